"""Simulating a planned experiment, to see whether it is large and long enough."""

from typing import Any

import numpy as np
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QSpinBox, QVBoxLayout, QWidget

from ...analysis.layers import METADATA, calibration_record
from ...io.source import Source
from ...simulate.growth import MODELS, SimulatedGrowth, simulate_growth
from ...simulate.growth_plan import ExperimentPlan, plan_experiment
from ...study.growth import QUANTITIES
from ..controls import button, combo, form, row
from ..dock import Dock
from ..tasks import TaskBar


class Planner(QWidget):
    """`simulated` gives the layer of a new example series."""

    simulated = Signal(object)

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._viewer, self._seed = dock.viewer, 0
        self.tasks = TaskBar()
        self.model = combo("The kind of growth to suppose. Eden adds whole cells, and is of the KPZ class.")
        self.model.addItems(MODELS)
        self.shape = combo("A round colony, or a sheet with a straight front.", {"colony": "radial", "front": "flat"})
        self.side = _count(64, 8192, 1024, " px", "The side of a colony's image, or the length of a front.")
        self.cell = _count(0, 64, 0, " px", "The width of a cell. Nothing finer carries information.")
        self.cell.setSpecialValueText("automatic")
        self.advance = _count(0, 100_000, 0, " cells", "How many layers of cells the edge advances by in all.")
        self.advance.setSpecialValueText("until it fills the image")
        self.frames = _count(2, 200, 12, "", "How many pictures are taken, more often early than late.")
        self.replicates = _count(1, 24, 3, "", "How many colonies or fronts are pooled in one experiment.")
        self.check = button("Would it work?", "Simulate and analyse the experiment several times.", self._plan)
        self.example = button("Show an example", "Add one simulated series as a layer, and measure it.", self._simulate)
        fields = {
            "Growth": row(self.model, self.shape),
            "Image size": self.side,
            "Cell size": self.cell,
            "Advance": self.advance,
            "Frames": self.frames,
            "Replicates": self.replicates,
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in form(fields), row(self.check, self.example), self.tasks:
            layout.addWidget(part)

    def _design(self) -> dict[str, Any]:
        return {
            "model": self.model.currentText(),
            "geometry": self.shape.currentData(),
            "size": self.side.value(),
            "cell_size": self.cell.value() or None,
            "duration": self.advance.value() or None,
            "n_frames": self.frames.value(),
        }

    def _plan(self) -> None:
        design = self._design() | {"replicates": self.replicates.value()}
        self.tasks.run(lambda progress: plan_experiment(**design, progress=progress), self._advise)

    def _advise(self, plan: ExperimentPlan) -> None:
        margins = [f"{QUANTITIES[name]} ± {half:.2f}" for name, half in plan.margins.items() if np.isfinite(half)]
        expected = f" Expect {', '.join(margins)}." if margins else ""
        self.tasks.say(f"{plan.advice}{expected} Real images add errors, so plan for more.")

    def _simulate(self) -> None:
        self._seed += 1
        design: dict[str, Any] = self._design() | {"seed": self._seed}
        name = f"simulated {design['model']} {self.shape.currentText()}"
        self.tasks.run(lambda progress: simulate_growth(**design), lambda series: self._add(series, name))

    def _add(self, series: SimulatedGrowth, name: str) -> None:
        source = Source(series.masks, "TYX", times=series.times, time_unit="a.u.")
        record = calibration_record(source, (1, 1, 1), "TYX", [0.0] * len(series.times))
        self.simulated.emit(
            self._viewer.add_labels(series.masks.view(np.uint8), name=name, metadata={METADATA: record})
        )


def _count(low: int, high: int, value: int, suffix: str, tooltip: str) -> QSpinBox:
    box = QSpinBox()
    box.setRange(low, high)
    box.setValue(value)
    box.setSuffix(suffix)
    box.setToolTip(tooltip)
    return box
