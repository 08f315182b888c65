"""The tab that makes a curve and keeps it in step with its knots and factors."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer
from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QWidget

from ...errors import InputError
from ...fif.curve import Curve, CurveFit
from ...geometry.contours import resample
from ...geometry.distance import hausdorff
from ...progress import Progress
from ...scaling.estimate import Estimate
from ..controls import ask_open_path, button, paragraph, row, stack
from ..dock import Dock
from ..layers import is_open, slider_index
from ..tasks import TaskBar, deferred
from .drawing import DRAWING, FINE_POINTS, KNOTS, CurveLayers, Index, knots_in_plane
from .factors import FactorEditor
from .sources import Fits, SourceChooser, fit_frames, read_knots

_ACTIONS = {"contour": "Fit", "points": "Draw", "table": "Open CSV…"}


class CurvePanel(QWidget):
    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._dock, self._viewer = dock, dock.viewer
        self.drawing: CurveLayers | None = None
        self._drawings: list[CurveLayers] = []
        self._watched: list[tuple[Any, Any]] = []

        self.chooser, self.editor, self.report = SourceChooser(dock), FactorEditor(), paragraph()
        self.run_button = button("Fit", "Make the curve, and show its knots for editing.", self.run)
        self.knots_button = button("Show knots", "Bring back the layer of knots.", self._show_knots)
        self._polishing = TaskBar()
        buttons = row(self.run_button, self.knots_button)
        stack(self, self.chooser, buttons, self.editor, self.report, self._polishing, page=True)

        # Bursts of events cause one redraw. It is coarse, and refined when the edits pause.
        self._soon, self._idle = deferred(self, self.follow_knots, 0), deferred(self, self._polish, 300)
        self.chooser.source.currentIndexChanged.connect(self._name_action)
        self.chooser.family.activated.connect(self._change_family)
        self.editor.edited.connect(self._edit)
        self.editor.depth.valueChanged.connect(lambda: self._edit({}))
        dock.listen(self._viewer.dims.events.current_step, self._on_frame)
        dock.listen(self._viewer.layers.events.removed, self.refresh)
        self._shown_index: Index | None = None
        self.refresh()

    @property
    def curve(self) -> Curve | None:
        return self.drawing.curve if self.drawing else None

    def run(self) -> None:
        source = self.chooser.source.currentData()
        with self._dock.tasks.reporting():
            self._dock.tasks.say("")
            if source == "contour":
                self._fit()
            elif source == "points":
                self._through_points()
            elif path := ask_open_path(self, "Tables (*.csv *.tsv *.txt)"):
                self.open_table(path)

    def open_table(self, path: Path) -> None:
        self.show_curve(Curve(read_knots(path), self.chooser.family_for("graph"), 0.1, "graph"))

    def show_curve(self, curve: Curve) -> None:
        """A graph as a plot of its own, and any other curve over the chosen layer."""
        over = None if curve.form == "graph" else self.chooser.objects.layers.layer
        drawing = CurveLayers.of_plot(self._viewer, curve) if curve.form == "graph" else CurveLayers(self._viewer)
        self._start(drawing).show({() if over is None else slider_index(self._viewer, over): curve}, over)
        self.refresh()
        if over is None:
            self._viewer.reset_view()

    def take_up(self, layer: Layer) -> bool:
        """Go on editing the curve that this layer shows, or whose knots it holds. False if there is none."""
        drawing = next((one for one in reversed(self._drawings) if one.holds(layer)), None)
        if drawing is None:
            if (token := layer.metadata.get(KNOTS)) is not None:
                curves = (one for one in self._viewer.layers if isinstance(one.metadata.get(DRAWING), dict))
                layer = next((one for one in curves if one.metadata[DRAWING].get("token") == token), layer)
            if DRAWING not in layer.metadata:
                return False
            drawing = CurveLayers.resumed(self._viewer, layer)
            self._drawings.append(drawing)
        self.drawing = drawing
        with QSignalBlocker(self.editor.depth):
            self.editor.depth.setValue(-1 if drawing.depth is None else drawing.depth)
        self.refresh()
        return True

    def follow_knots(self) -> None:
        with self._dock.tasks.reporting():
            if self.drawing and self.drawing.follow_knots():
                self.editor.display(self.curve)
                self._after_edit()

    def refresh(self) -> None:
        self.release()
        self._drawings = [one for one in self._drawings if one.output.layer is not None]
        knots = self.drawing.knots_layer if self.drawing else None
        if knots is not None:
            # While a point is dragged, napari holds back `data` and sends only `set_data`.
            self._watched = [(knots.events.data, self._on_knots), (knots.events.set_data, self._on_knots)]
            self._watched.append((knots.selected_data.events.items_changed, self._on_selection))
            for event, callback in self._watched:
                event.connect(callback)
        self._shown_index = self.drawing.index if self.drawing else None
        self.knots_button.setVisible(self.curve is not None and knots is None)
        self.editor.display(self.curve)
        self.report.setText(describe(self.curve))

    def release(self) -> None:
        while self._watched:
            event, callback = self._watched.pop()
            event.disconnect(callback)

    def _start(self, drawing: CurveLayers) -> CurveLayers:
        """Work on `drawing` from now on, or on an earlier one of the same subject."""
        self._polishing.cancel()
        same = [one for one in self._drawings if drawing.subject is not None and one.subject == drawing.subject]
        self.drawing = same[0] if same else drawing
        self.drawing.depth = self._depth
        self._drawings += [] if same else [drawing]
        return self.drawing

    @property
    def _depth(self) -> int | None:
        return None if self.editor.depth.value() < 0 else int(self.editor.depth.value())

    def _fit(self) -> None:
        picker, options, depth = self.chooser.objects, self.chooser.fit_options(), self._depth
        chosen = picker.layers.layer
        frames = picker.pick_all_frames() if self.chooser.all_frames.isChecked() else [picker.pick()]

        def show(result: tuple[Fits, list[str]]) -> None:
            fits, problems = result
            if not is_open(self._viewer, chosen):
                raise InputError("The layer was deleted during the fit. Choose another.")
            drawing = self._start(CurveLayers(self._viewer, subject=(frames[0].layer.unique_id, frames[0].label)))
            drawing.contours |= {index: fit[1] for index, fit in fits.items()}
            curves, paths = ({index: fit[part] for index, fit in fits.items()} for part in (0, 2))
            drawing.show(curves, chosen, paths)  # type: ignore[arg-type]
            self.refresh()
            if problems:
                self._dock.tasks.say(
                    f"{len(problems)} of {len(frames)} frames have no fit. {problems[0]}", problem=True
                )

        self._dock.tasks.run(lambda progress: fit_frames(frames, options, depth, progress), show)

    def _through_points(self) -> None:
        layer, form = self.chooser.points.layer, self.chooser.form.currentData()
        if layer is None:
            raise InputError("There is no Points layer. Add one, and place at least three points.")
        index = slider_index(self._viewer, layer)
        knots = knots_in_plane(layer, index)
        if len(knots) < 3:
            raise InputError(f"{layer.name} has {len(knots)} points in this frame. Place at least three.")
        knots = knots[np.argsort(knots[:, 1])] if form == "graph" else knots
        curve = Curve(knots, self.chooser.family_for(form), min(0.2, 1 / len(knots)), form)
        drawing = self._start(CurveLayers(self._viewer, subject=layer.unique_id))
        drawing.users_knots = layer
        drawing.show({index: curve}, layer)
        self._viewer.layers.selection.active = layer
        self.refresh()

    def _change_family(self) -> None:
        """A fitted curve waits for the next fit. Any other keeps its knots."""
        curve = self.curve
        if curve and self.chooser.source.currentData() != "contour":
            with self._dock.tasks.reporting():
                family, factor = self.chooser.family.currentData(), self.editor.factor.value()
                self._replace(Curve(curve.knots, family, factor, curve.form, profile=curve.profile))
                self.editor.display(self.curve)

    def _edit(self, changes: dict[str, Any]) -> None:
        with self._dock.tasks.reporting():
            if (curve := self.curve) is not None:
                self._replace(curve.changed(**changes) if changes else curve)

    def _replace(self, curve: Curve) -> None:
        if self.drawing:
            self.drawing.depth = self._depth
            self.drawing.replace(curve)
            self._after_edit()

    def _after_edit(self) -> None:
        self._polishing.cancel()
        if not self._dock.tasks.busy:
            self._dock.tasks.say("")
        if not isinstance(self.curve, CurveFit):
            self.report.setText(describe(self.curve, with_dimension=False))
        self._idle.start()

    def _polish(self) -> None:
        drawing, curve = self.drawing, self.curve
        if drawing is None or curve is None:
            return
        index, depth = drawing.index, drawing.depth
        fitted = drawing.contours.get(index)

        def work(progress: Progress) -> tuple[np.ndarray, str]:
            distance = ""
            if fitted is not None and not isinstance(curve, CurveFit):
                contour, source = fitted
                paths = curve.path(5 * FINE_POINTS), resample(contour, 0.25)
                distance = f"{hausdorff(*(path * source.spacing for path in paths)):.3g} {source.unit}"
            return curve.path(FINE_POINTS, depth=depth), describe(curve, distance)

        def show(result: tuple[np.ndarray, str]) -> None:
            if drawing.output.layer is not None and drawing.curves[index] is curve:
                drawing.draw_path(index, curve, result[0])
            if self.curve is curve:
                self.report.setText(result[1])

        self._polishing.run(work, show)

    def _show_knots(self) -> None:
        if self.drawing and self.curve:
            self.drawing.show_knots()
            self.refresh()

    def _on_knots(self) -> None:
        self._soon.start()

    def _on_selection(self) -> None:
        interval = self.drawing.selected_interval() if self.drawing else None
        self.editor.interval.setValue(0 if interval is None else interval + 1)

    def _on_frame(self) -> None:
        if self.drawing and self.drawing.index != self._shown_index:
            self.refresh()

    def _name_action(self) -> None:
        self.run_button.setText(_ACTIONS[self.chooser.source.currentData()])


def describe(curve: Curve | None, distance: str = "", *, with_dimension: bool = True) -> str:
    if curve is None:
        return "No curve in this frame yet."
    lines = [f"{len(curve.knots)} knots, {curve.n_parameters} parameters"]
    if isinstance(curve, CurveFit):
        own, polygon, spline = (
            "not possible" if math.isnan(value) else f"{value:.3g} {curve.unit}"
            for value in (curve.hausdorff, curve.polygon_hausdorff, curve.spline_hausdorff)
        )
        lines.append(
            f"Hausdorff distance: {own}\nWith as many parameters:\n    polygon {polygon}, cubic spline {spline}"
        )
        lines.append(f"Box dimension, contour: {_brief(curve.measured_dimension)}")
        lines.append(f"Box dimension, this curve: {_brief(curve.redrawn_dimension)}")
    elif distance:
        lines.append(f"Hausdorff distance after your edits: {distance}")
    if with_dimension:
        lines.append(f"Model dimension: {curve.dimension:.3f}".replace("nan", "none by theory"))
        lines += getattr(curve, "notes", None) or getattr(curve.function, "notes", ())
    if isinstance(curve, CurveFit) and not curve.measured_dimension.reliable:
        lines += curve.measured_dimension.notes
    return "\n".join(lines)


def _brief(estimate: Estimate) -> str:
    return str(estimate).partition(" (")[0] + ("" if estimate.reliable else ", not reliable")
