"""Where a curve's knots come from: a fit to a contour, a Points layer, or a table."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Points
from qtpy.QtWidgets import QWidget

from ...analysis.analysis import Analysis
from ...errors import InputError
from ...fif.curve_fit import CurveFit
from ...fif.fitting import MAX_KNOTS, fit_curve
from ...fif.measured_outline import longest_contour
from ...geometry.contours import Contour
from ...io.tables import read_table
from ...progress import Progress
from ..controls import combo, form, row, stack
from ..dock import Dock
from ..picker import LayerPicker, ObjectPicker, Picked
from .factors import number_box

FAMILY_NAMES = {
    "Parametric (follows overhangs)": "parametric",
    "Recurrent": "recurrent",
    "Polar r(θ)": "polar",
    "Affine": "affine",
    "α-fractal": "alpha_fractal",
    "Hidden variable": "hidden_variable",
    "Hermite, C¹": "hermite",
    "By moments, C²": "moments",
    "Rational 3/1, C¹": "rational_31",
    "Rational 3/2, C¹": "rational_32",
}


class SourceChooser(QWidget):
    """Shows the object and the tolerance. The caller places `mathematics`, which holds the rarer choices."""

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        sources = {"Fit to a contour": "contour", "A Points layer": "points", "A CSV file of x, y": "table"}
        self.source = combo("Where the knots come from.", sources)
        self.family = combo("The kind of curve. Parametric suits most contours.", FAMILY_NAMES)
        self.objects = ObjectPicker(dock)
        goals = {"Tolerance": "tolerance", "Number of knots": "n_knots"}
        self.goal = combo("Fit to within a Hausdorff distance, or with a set number of knots.", goals)
        self.tolerance = tolerance_box()
        self.n_knots = number_box(3, MAX_KNOTS, 1, "The number of knots.", 24, decimals=0)
        self.points = LayerPicker(dock, (Points,), "Its points in the frame on view become the knots.")
        forms = {"Closed curve": "closed", "Open curve": "open", "Graph, left to right": "graph"}
        self.form = combo("Curves pass through the points in the order that they were placed.", forms)

        goal = row(self.goal, self.tolerance, self.n_knots)
        self._parts = {"contour": [self.objects, goal], "points": [form({"Points": self.points, "Form": self.form})]}
        stack(self, self.objects, goal, *self._parts["points"])
        self.mathematics = form({"Knots": self.source, "Family": self.family})
        self.source.currentIndexChanged.connect(self._arrange)
        self.goal.currentIndexChanged.connect(self._arrange)
        self._arrange()

    def fit_options(self) -> dict[str, Any]:
        goal = self.goal.currentData()
        return {"family": self.family.currentData(), goal: getattr(self, goal).value() or None}

    def family_for(self, curve_form: str) -> str:
        """The chosen family. The default one cannot draw a graph, so there it gives way to the affine one."""
        if curve_form == "graph" and self.family.currentData() == "parametric":
            self.family.setCurrentIndex(self.family.findData("affine"))
        return str(self.family.currentData())

    def _arrange(self) -> None:
        for source, widgets in self._parts.items():
            for widget in widgets:
                widget.setVisible(source == self.source.currentData())
        self.tolerance.setVisible(self.goal.currentData() == "tolerance")
        self.n_knots.setVisible(self.goal.currentData() == "n_knots")


def outline_of(picked: Picked) -> Contour:
    analysis = picked.included()
    return longest_contour(analysis, picked.frame, analysis.region(picked.frame, picked.label))


def fit_picked(picked: Picked, options: dict[str, Any], progress: Progress) -> tuple[CurveFit, Analysis]:
    analysis = picked.included()
    return fit_curve(analysis, frame=picked.frame, label=picked.label, progress=progress, **options), analysis


def tolerance_box() -> Any:
    box = number_box(
        0, 1e5, 0.5, "How far the curve may stray, in the layer's unit. Automatic is 1% of the size.", 0, 3
    )
    box.setSpecialValueText("automatic")
    return box


def read_knots(path: Path) -> np.ndarray:
    """(y, x) rows from the columns x and y, or else from the first two columns of numbers."""
    table = read_table(path, expect=("x", "y"), numeric=("x", "y"))
    numbers = table[["x", "y"]] if {"x", "y"} <= set(table) else table.select_dtypes("number").iloc[:, :2]
    if numbers.shape[1] < 2:
        raise InputError(f"{path.name} has fewer than two columns of numbers. Give it a column x and a column y.")
    if len(numbers) > MAX_KNOTS:
        raise InputError(f"{path.name} has over {MAX_KNOTS:,} rows. Keep only the rows that should be knots.")
    return np.asarray(numbers.to_numpy()[:, ::-1])
