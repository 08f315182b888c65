"""The tab that draws the margin itself as an attractor: each piece is a copy of a longer stretch."""

from typing import Any

import numpy as np
from napari.layers import Layer
from qtpy.QtWidgets import QLabel, QWidget

from ...errors import InputError
from ...fif.curve import Curve, CurveAttractor
from ...fif.curve_fit import CurveFit
from ...fif.loading import from_dict
from ...geometry.contours import side_lengths
from ...progress import Progress
from ..controls import button, paragraph, row, stack
from ..dock import Dock
from ..fif.sources import fit_picked, tolerance_box
from ..layers import is_open, slider_index
from ..picker import ObjectPicker, Picked
from ..planes import Index, fit_planes
from .layers import MARGIN, MarginLayer, map_at, points_each
from .selection import ColorTable

_POINTS = 8000


class MarginPanel(QWidget):
    def __init__(self, dock: Dock, objects: ObjectPicker) -> None:
        super().__init__()
        self._dock, self._viewer, self._objects = dock, dock.viewer, objects
        self.drawing = MarginLayer(self._viewer)
        self._subject: Any = None
        self._shown: Curve | None = None
        self.tolerance, self.answer, self.detail = tolerance_box(), paragraph(), paragraph()
        self.table = ColorTable("Each piece of the margin, from end to end, and the pieces that it is a copy of.")
        fit = button("Fit", "Find, for each piece of the margin, the longer stretch that it resembles.", self.fit)
        body = stack(self, row(QLabel("Tolerance"), self.tolerance, fit), self.answer, self.detail, self.table)
        body.setContentsMargins(2, 4, 2, 0)
        body.setStretchFactor(self.table, 1)
        self.table.picked.connect(self.select)
        dock.listen(self._viewer.dims.events.current_step, self._follow_slider)
        dock.listen(self._viewer.layers.events.removed, self._follow_slider)
        self._describe()

    @property
    def index(self) -> Index:
        layer = self.drawing.output.layer
        return () if layer is None else slider_index(self._viewer, layer)

    @property
    def curve(self) -> Curve | None:
        return None if self.drawing.output.layer is None else self.drawing.curves.get(self.index)

    def fit(self) -> None:
        """Frames of the same object that were fitted before are kept. Another object gets a layer of its own."""
        with self._dock.tasks.reporting():
            picks, options = self._objects.picks(), {"tolerance": self.tolerance.value() or None}
            layer, subject = picks[0].layer, (picks[0].layer.unique_id, picks[0].label)
            earlier = self.drawing.curves if subject == self._subject and self.drawing.output.layer else {}

            def fit_one(picked: Picked, progress: Progress) -> Curve:
                return fit_picked(picked, options, progress)[0]

            def work(progress: Progress) -> tuple[dict[Index, CurveAttractor], str]:
                curves, problem = fit_planes({picked.index: picked for picked in picks}, fit_one, progress)
                count = points_each(_POINTS, len(curves := earlier | curves))
                return {index: curve.attractor(count) for index, curve in curves.items()}, problem

            def show(result: tuple[dict[Index, CurveAttractor], str]) -> None:
                if not is_open(self._viewer, layer):
                    raise InputError("The layer was deleted during the fit. Choose another.")
                if subject != self._subject:
                    self.drawing.output.adopt(None)
                self._subject = subject
                self.drawing.show(result[0], layer)
                self._describe()
                self._dock.tasks.say(result[1], problem=True)

            self._dock.tasks.run(work, show)

    def take_up(self, layer: Layer) -> None:
        self.drawing.curves = {tuple(index): from_dict(model) for index, model in layer.metadata[MARGIN]}
        self.drawing.output.adopt(layer)
        self._subject = None
        self._describe()

    def click(self, position: Any) -> None:
        self.select(map_at(self._viewer, self.drawing.output.layer, position))

    def select(self, selected: int | None) -> None:
        self.table.select(selected)
        self.drawing.select(self.index, selected)
        if selected is None or self.curve is None:
            self.detail.setText("" if self.curve is None else "Click a piece to see the stretch that it copies.")
        elif self.curve.factor_sizes[selected]:
            source = self.table.item(selected, 2).text()
            self.detail.setText(f"Piece {selected + 1}, drawn thick, copies the stretch in the same colour ({source}).")
        else:
            self.detail.setText(f"Piece {selected + 1} is straight: no copy followed it better.")

    def _follow_slider(self) -> None:
        if self.curve is not self._shown:
            if self.table.selected is not None:
                self.select(None)
            self._describe()

    def _describe(self) -> None:
        self._shown = curve = self.curve
        self.table.select(None)
        self.detail.setText("" if curve is None else "Click a piece to see the stretch that it copies.")
        if curve is None:
            self.answer.setText("Press Fit to rebuild this frame's margin from copies of its own stretches.")
            self.table.setRowCount(0)
            return
        ends = np.vstack([curve.knots, curve.knots[:1]])[: len(curve.scaling) + 1]
        lengths = side_lengths(ends * getattr(curve, "spacing", 1.0))
        sources = np.tile([0, len(lengths)], (len(lengths), 1)) if curve.sources is None else np.sort(curve.sources)
        rows = [
            (f"{length:.3g}", f"{first + 1}–{last}" if size else "straight", f"{size:.2f}")
            for length, (first, last), size in zip(lengths, sources, curve.factor_sizes, strict=True)
        ]
        self.table.show_rows([f"span ({getattr(curve, 'unit', 'pixel')})", "copy of", "factor"], rows)
        self.answer.setText(_answer(curve))


def _answer(curve: Curve) -> str:
    pieces, copies = len(curve.scaling), np.count_nonzero(curve.factor_sizes)
    text = f"{pieces} pieces, {'all' if copies == pieces else copies} of them copies of longer stretches"
    if not isinstance(curve, CurveFit):
        return f"{text}."
    verdict = (
        "so the margin does repeat itself" if curve.repeats else "so there is no clear sign that it repeats itself"
    )
    return (
        f"{text}, rebuild the margin to within {curve.hausdorff:.3g} {curve.unit}. A polygon with as many numbers "
        f"comes within {curve.polygon_hausdorff:.3g} {curve.unit} and a spline {curve.spline_hausdorff:.3g}, {verdict}."
    )
