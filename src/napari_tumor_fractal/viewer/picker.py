"""Choosing a layer, and an object in it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QSpinBox, QVBoxLayout, QWidget

from ..analysis.layers import METADATA, full_resolution
from ..analysis.shapes import drawn_contour
from ..errors import InputError
from ..geometry.contours import Contour
from .controls import combo, form
from .dock import Dock
from .layers import DRAWN, slider_index


class LayerPicker(QWidget):
    """A drop-down of the viewer's layers of some types, kept up to date. `changed` fires when the choice does."""

    changed = Signal()

    def __init__(
        self,
        dock: Dock,
        types: tuple[type[Layer], ...],
        tooltip: str,
        *,
        optional: bool = False,
        accept: Callable[[Layer], bool] = lambda layer: True,
    ) -> None:
        super().__init__()
        self._viewer, self._types, self._optional, self._accept = dock.viewer, types, optional, accept
        self._combo = combo(tooltip)
        self._combo.activated.connect(lambda: self.changed.emit())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._combo)
        events = self._viewer.layers.events
        for event in events.inserted, events.removed, events.renamed:
            dock.listen(event, self._refill)
        self._refill()

    @property
    def layer(self) -> Layer | None:
        chosen = self._combo.currentData()
        return next((layer for layer in self._viewer.layers if str(layer.unique_id) == chosen), None)

    @layer.setter
    def layer(self, layer: Layer | None) -> None:
        self._combo.setCurrentIndex(self._combo.findData("" if layer is None else str(layer.unique_id)))
        self.changed.emit()

    def offer(self, layer: Layer | None) -> None:
        """Choose this layer, if it is one of the choices."""
        if layer is not None and self._combo.findData(str(layer.unique_id)) >= 0:
            self.layer = layer

    def _refill(self) -> None:
        chosen = self._combo.currentData()
        self._combo.clear()
        if self._optional:
            self._combo.addItem("none", "")
        for kind in self._types:  # in order of preference, so the first is the default
            for layer in reversed(self._viewer.layers):
                if isinstance(layer, kind) and self._accept(layer):
                    self._combo.addItem(layer.name, str(layer.unique_id))
        self._combo.setCurrentIndex(max(self._combo.findData(chosen), 0))
        if self._combo.currentData() != chosen:
            self.changed.emit()


def holds_objects(layer: Layer) -> bool:
    """The user's layers and Measure's outputs, but not the plugin's strokes, previews or models."""
    return not layer.metadata.get(DRAWN) or METADATA in layer.metadata


@dataclass(frozen=True, eq=False)
class Picked:
    """One object in one plane of a layer; `index` is that plane's position along the leading axes."""

    layer: Layer
    index: tuple[int, ...]
    label: int
    data: Any

    def load(self) -> np.ndarray | Contour:
        """The object's mask, or the Contour that was drawn. It may read from disk, so call it off the GUI thread."""
        if isinstance(self.data, Contour):
            return self.data
        mask = np.asarray(self.data[self.index]) == self.label
        if not mask.any():
            raise InputError(f"There is no object {self.label} in this frame. Choose another object or frame.")
        return np.asarray(mask)


class ObjectPicker(QWidget):
    """A label of a Labels layer, or a shape of a Shapes layer, in the frame on view."""

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._viewer = dock.viewer
        self.layers = LayerPicker(
            dock, (Labels, Shapes), "Labels or Shapes. Measure makes them from an image.", accept=holds_objects
        )
        self.number = QSpinBox()
        self.number.setRange(1, 2**31 - 1)
        self.number.setToolTip("The label's value, or which of this frame's shapes. A selected shape comes first.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(form({"Layer": self.layers, "Object": self.number}))

    def pick(self) -> Picked:
        layer = self._layer()
        index = slider_index(self._viewer, layer)
        if isinstance(layer, Shapes) and len(layer.selected_data) == 1:
            shapes = self._shapes(layer, index)
            if (selected := next(iter(layer.selected_data))) in shapes:
                self.number.setValue(shapes.index(selected) + 1)
        picked = self._pick_at(layer, index)
        if picked is None:
            raise InputError(f"This frame of {layer.name} has no shape number {self.number.value()}.")
        return picked

    def pick_all_frames(self) -> list[Picked]:
        """The same object along the first axis. Loading a label that is absent from a frame raises InputError."""
        layer = self._layer()
        if layer.ndim == 2:
            return [self.pick()]
        others = slider_index(self._viewer, layer)[1:]
        count = int(np.nan_to_num(layer.extent.data[1, 0])) + 1
        return [picked for frame in range(count) if (picked := self._pick_at(layer, (frame, *others)))]

    def _layer(self) -> Layer:
        if self.layers.layer is None:
            raise InputError("There is no Labels or Shapes layer. Run Measure on an image first, or draw an outline.")
        return self.layers.layer

    def _pick_at(self, layer: Layer, index: tuple[int, ...]) -> Picked | None:
        number = self.number.value()
        if isinstance(layer, Labels):
            return Picked(layer, index, number, full_resolution(layer))
        shapes = self._shapes(layer, index)
        if number > len(shapes):
            return None
        shape = shapes[number - 1]
        return Picked(layer, index, number, drawn_contour(layer.data[shape], layer.shape_type[shape]))

    @staticmethod
    def _shapes(layer: Shapes, index: tuple[int, ...]) -> list[int]:
        return [number for number, shape in enumerate(layer.data) if tuple(np.round(shape[0, :-2])) == index]
