"""Curves as a Shapes layer, with their knots as a Points layer."""

import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from napari.layers import Layer, Points, Shapes

from ...errors import InputError
from ...fif.curve import Curve
from ...fif.loading import from_dict
from ...geometry.contours import Contour
from ...ifs.checks import finite
from ...io.source import Source
from ...report.plots import PALETTE
from ..layers import Output, at_index, is_open, slider_index

MODEL = "tumor_fractal_model"
"""The metadata key of an output layer's model, as `to_dict` gives it. In a series it is the frame last worked on."""
DRAWING = "tumor_fractal_drawing"
KNOTS = "tumor_fractal_knots"
QUICK_POINTS, FINE_POINTS = 2_500, 20_000
Index = tuple[int, ...]


@dataclass(eq=False)
class CurveLayers:
    """One curve for each plane that has one, by the plane's index along the leading axes.

    The layers show (point − `origin`) · `gain`, which fits a plot of (x, y) data on the canvas. `subject` stands for
    what was fitted: another subject gets layers of its own.
    """

    viewer: Any
    origin: np.ndarray = field(default_factory=lambda: np.zeros(2))
    gain: np.ndarray = field(default_factory=lambda: np.ones(2))
    depth: int | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    users_knots: Layer | None = None
    subject: Any = None

    def __post_init__(self) -> None:
        self.curves: dict[Index, Curve] = {}
        self.contours: dict[Index, tuple[Contour, Source]] = {}
        self.output = Output(self.viewer, "shapes", "FIF curve")
        self._saved: dict[Index, dict[str, Any]] = {}
        self._knots_seen: dict[Index, np.ndarray] = {}

    @classmethod
    def of_plot(cls, viewer: Any, curve: Curve) -> "CurveLayers":
        """For a graph in units of its own, with y pointing up."""
        extent = np.ptp(curve.knots, axis=0)
        corner = np.array([curve.knots[:, 0].max(), curve.knots[:, 1].min()])
        return cls(viewer, corner, np.array([-300, 500]) / np.where(extent > 0, extent, 1))

    @classmethod
    def resumed(cls, viewer: Any, layer: Shapes) -> "CurveLayers":
        """The drawing that made this layer."""
        try:
            kept = layer.metadata[DRAWING]
            origin, gain = (finite(kept[name], name).reshape(2) for name in ("origin", "gain"))
            drawing = cls(viewer, origin, gain, kept["depth"], str(kept["token"]))
            drawing._saved = {tuple(index): model for index, model in kept["frames"]}
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"The model in {layer.name} is damaged. Fit it again.") from error
        drawing.curves = {index: from_dict(model) for index, model in drawing._saved.items()}
        drawing.output.adopt(layer)
        return drawing

    @property
    def knots_layer(self) -> Layer | None:
        if self.users_knots is not None:
            return self.users_knots if is_open(self.viewer, self.users_knots) else None
        mine = (one for one in self.viewer.layers if isinstance(one, Points) and one.metadata.get(KNOTS) == self.token)
        return next(mine, None)

    @property
    def index(self) -> Index:
        """The plane on view."""
        layer = self.output.layer
        return () if layer is None else slider_index(self.viewer, layer)

    @property
    def curve(self) -> Curve | None:
        return self.curves.get(self.index) if self.output.layer is not None else None

    def holds(self, layer: Layer) -> bool:
        return any(
            own is not None and own.unique_id == layer.unique_id for own in (self.output.layer, self.knots_layer)
        )

    def show(
        self, curves: dict[Index, Curve], over: Layer | None, paths: dict[Index, np.ndarray] | None = None
    ) -> None:
        """Put these curves and their knots in place of any in the same planes."""
        if self.output.layer is None:
            ndim = len(next(iter(curves))) + 2
            layer = self.output.show([], over, ndim=ndim, opacity=1.0)
            layer.current_edge_color, layer.current_edge_width = PALETTE[1], self._line_width(curves)
        self._draw(curves, paths or {index: self._path(curve, FINE_POINTS) for index, curve in curves.items()})
        if self.users_knots is None:
            self.show_knots()
        self._knots_seen = {}

    def show_knots(self) -> None:
        """Make or refill the plugin's own layer of knots."""
        self.users_knots = None
        output = Output(self.viewer, "points", "FIF knots")
        output.adopt(self.knots_layer)
        data = np.concatenate([at_index(self._placed(curve.knots), index) for index, curve in self.curves.items()])
        style: dict[str, Any] = {"face_color": "cyan", "border_color": "black", "metadata": {KNOTS: self.token}}
        style["size"] = 4.5 * self._line_width(self.curves)
        layer = output.show(data, self.output.layer, **(style if output.layer is None else {}))
        layer.selected_data = set()
        self._label_knots()
        self.viewer.layers.selection.active = layer
        layer.mode = "select"

    def replace(self, curve: Curve) -> None:
        """Redraw the plane on view with this curve."""
        self.draw_path(self.index, curve, self._path(curve, QUICK_POINTS))

    def draw_path(self, index: Index, curve: Curve, path: np.ndarray) -> None:
        self._draw({index: curve}, {index: path})

    def follow_knots(self) -> bool:
        """Redraw the curves whose knots were edited, and say if there were any."""
        layer = self.knots_layer
        if layer is None or self.output.layer is None:
            return False
        edited = {}
        for index, curve in self.curves.items():
            shown = knots_in_plane(layer, index)
            seen = self._knots_seen.get(index)
            if seen is not None and np.array_equal(shown, seen):
                continue
            # Saved layers hold rounded points, and the user's come in any order.
            if seen is not None or not _same_points(shown, self._placed(curve.knots)):
                edited[index] = curve.with_knots(shown / self.gain + self.origin)
            self._knots_seen[index] = shown
        if edited:
            self._draw(edited, {index: self._path(curve, QUICK_POINTS) for index, curve in edited.items()})
            self._label_knots()
        return bool(edited)

    def selected_interval(self) -> int | None:
        """The interval that starts at the one selected knot."""
        layer, curve = self.knots_layer, self.curve
        if layer is None or curve is None or len(layer.selected_data) != 1:
            return None
        point = layer.data[min(next(iter(layer.selected_data)), len(layer.data) - 1), -2:]
        return min(int(np.hypot(*(self._placed(curve.knots) - point).T).argmin()), len(curve.scaling) - 1)

    def _draw(self, curves: dict[Index, Curve], paths: dict[Index, np.ndarray]) -> None:
        layer: Any = self.output.layer
        self.curves |= curves
        self._saved |= {index: curve.to_dict() for index, curve in curves.items()}
        if layer.ndim == 2:
            self.viewer.dims.ndisplay = 2  # napari cannot refill a 2-D Shapes layer in the 3-D view
        shapes = [at_index(self._placed(path), index) for index, path in paths.items()]
        stale = [number for number, shape in enumerate(layer.data) if tuple(shape[0, :-2].round()) in curves]
        if len(stale) == layer.nshapes == len(shapes):
            layer.selected_data = set()
            layer.data = shapes
        else:  # other frames keep their triangles
            style = {name: getattr(layer, name)[stale[0]] for name in ("edge_color", "edge_width") if stale}
            layer.remove(stale)
            layer.add(shapes, shape_type="path", **style)
        layer.metadata[MODEL] = self._saved[self.index if self.index in curves else next(iter(curves))]
        layer.metadata[DRAWING] = {
            "token": self.token,
            "origin": self.origin.tolist(),
            "gain": self.gain.tolist(),
            "depth": self.depth,
            "frames": [[list(index), model] for index, model in self._saved.items()],
        }

    def _label_knots(self) -> None:
        """A plot has no axes, so its knots show their (x, y)."""
        layer = self.knots_layer
        if layer is not None and self.gain[0] < 0:
            y, x = (layer.data[:, -2:] / self.gain + self.origin).T
            layer.features = {"x": x, "y": y}
            text = {"string": "{x:.4g}, {y:.4g}", "size": 9, "color": "gray", "translation": [-14, 0]}
            layer.text = {**text, "visible": len(x) <= 30}

    def _path(self, curve: Curve, most: int) -> np.ndarray:
        return curve.path(most, depth=self.depth)

    def _placed(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((points - self.origin) * self.gain)

    def _line_width(self, curves: dict[Index, Curve]) -> float:
        """About two screen pixels at the present zoom, but in proportion to the curves."""
        layer: Any = self.output.layer
        extent = max(np.ptp(self._placed(curve.knots), axis=0).max() for curve in curves.values())
        zoom = getattr(self.viewer, "scene", self.viewer).camera.zoom  # napari before 0.9 has no scene
        return float(np.clip(1.8 / abs(zoom * layer.scale[-1]), extent / 500, extent / 120))


def knots_in_plane(layer: Layer, index: Index) -> np.ndarray:
    return np.array(layer.data[(layer.data[:, :-2].round() == index).all(axis=1), -2:], float)


def _same_points(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and np.allclose(np.sort(one, axis=0), np.sort(other, axis=0), rtol=1e-6, atol=1e-6)
