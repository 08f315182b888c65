"""Growth exponents and the universality class of a time series."""

from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtWidgets import QFileDialog, QMessageBox

from ...progress import Progress
from ...report.growth_plots import colors_by_time, growth_plots
from ...report.plots import Plot
from ...study.growth import GrowthStudy, export_growth, growth_files
from ..controls import button, folded, row
from ..dock import Dock
from ..layers import Output, Placement
from .inputs import Inputs
from .planner import Planner
from .results import GrowthPanel

_MOST_VERTICES = 100_000  # drawing more would stall the viewer


class GrowthWidget(Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.inputs, self.results, self.planner = Inputs(self), GrowthPanel(self), Planner(self)
        self.contours = Output(napari_viewer, "shapes", "contours by time")
        self._placements: list[Placement] = []
        self._watched: list[Any] = []
        self.run_button = button("Measure growth", "Fit the exponents, and test the universality classes.", self.run)
        self.export_button = button("Export…", "Write the verdict, tables and figures to a folder.", self._ask_folder)
        self.export_button.setEnabled(False)
        actions = row(self.run_button, self.export_button)
        for part in self.inputs, actions, self.tasks, self.results, folded("Plan an experiment", self.planner):
            self.body.addWidget(part)
        self.body.addStretch()
        self.results.replicate_chosen.connect(self._draw_contours)
        self.listen(napari_viewer.layers.events.removed, self._outdate)
        self.planner.simulated.connect(self._measure_simulated)

    @property
    def study(self) -> GrowthStudy | None:
        return self.results.study

    def run(self) -> None:
        self.tasks.cancel()
        self._forget()
        with self.tasks.reporting():
            request = self.inputs.request()
            self._watch(request.layers)

            def work(progress: Progress) -> tuple[GrowthStudy, list[Placement], dict[str, Plot]]:
                study, placements = request.run(progress)
                progress(0, 0)
                return study, placements, growth_plots(study.pooled, study.unit, study.time_unit)

            self.tasks.run(work, lambda done: self._show(*done))

    def export(self, folder: Path, *, overwrite: bool = False) -> None:
        study, collapse = self.study, self.results.collapse
        if study is not None:
            self.tasks.run(
                lambda progress: export_growth(
                    study, folder, collapse=collapse, overwrite=overwrite, progress=progress
                ),
                lambda paths: self.tasks.say(f"Wrote {len(paths)} files to {folder}."),
            )

    def _ask_folder(self) -> None:
        if not (name := QFileDialog.getExistingDirectory(self, "Export to a folder")):
            return
        taken = [path.name for path in growth_files(name) if path.exists()]
        question = f"Replace {', '.join(taken)}?"
        if not taken or QMessageBox.question(self, "Export", question) == QMessageBox.StandardButton.Yes:
            self.export(Path(name), overwrite=bool(taken))

    def _watch(self, layers: list[Any]) -> None:
        self._watched = layers
        for layer in layers:
            self.listen(layer.events.data, self._outdate)
            if hasattr(layer.events, "paint"):
                self.listen(layer.events.paint, self._outdate)

    def _outdate(self, event: Any) -> None:
        """A verdict must not stand beside outlines other than its own."""
        layer = event.value if event.type == "removed" else event.source
        if self.study is None or all(layer.unique_id != watched.unique_id for watched in self._watched):
            return
        if event.type == "removed":
            self.tasks.say(f"The results below are those of {layer.name}, which has been deleted.", problem=True)
        else:
            self._forget()
            self.tasks.say(f"{layer.name} has changed. Press Measure growth again.")

    def _forget(self) -> None:
        """An earlier verdict must not stand under the settings of a run that failed."""
        self.results.study = None
        self.results.hide()
        self.export_button.setEnabled(False)

    def _show(self, study: GrowthStudy, placements: list[Placement], plots: dict[str, Plot]) -> None:
        self._placements = placements
        self.results.show_study(study, plots)
        self.export_button.setEnabled(True)
        self._draw_contours(0)

    def _draw_contours(self, replicate: int) -> None:
        """All objects of the series that this replicate is in."""
        if (study := self.study) is None:
            return
        drawn = [
            (edge.contour.path, label, frame, time)
            for series, label, tracks in zip(study.series, study.labels, study.pooled.replicates, strict=True)
            if series is study.series[replicate]
            for track in tracks
            for edge, frame, time in zip(track.interfaces, track.frames, track.times, strict=True)
        ]
        paths, labels, frames, times = zip(*drawn, strict=True)
        stride = 1 + sum(map(len, paths)) // _MOST_VERTICES
        extent = max(np.ptp(path, axis=0).max() for path in paths)
        self.contours.show(
            [np.concatenate([path[:-1:stride], path[-1:]]) for path in paths],
            self._placements[replicate],
            ndim=2,
            features={"label": np.array(labels), "frame": np.array(frames), "time": np.array(times)},
            edge_color=colors_by_time(np.array(times)),
            edge_width=max(1.0, float(extent) / 400),
            opacity=1.0,
        )

    def _measure_simulated(self, layer: Any) -> None:
        self.inputs.reset()
        self.inputs.layer.layer = layer
        self.run()
        self.verticalScrollBar().setValue(0)
