"""The widget's groups of settings."""

from collections.abc import Callable
from functools import partial

import numpy as np
from napari.layers import Image, Points
from qtpy.QtCore import QObject, Qt, Signal
from qtpy.QtWidgets import QLabel, QSlider

from ...analysis.layers import full_resolution
from ...errors import InputError
from ...ifs.fit import MAX_FITTED_MAPS
from ...ifs.target import TargetPoints, as_target
from ..controls import combo
from ..dock import Dock
from ..fif.factors import number_box
from ..layers import Placement, placement, slider_index
from ..picker import LayerPicker, ObjectPicker, holds_objects
from .drawing import Style
from .placed_ifs import NO_IMAGE

_LAST_STOP = 17


class TargetChoice:
    """The object to draw over and to fit."""

    def __init__(self, dock: Dock) -> None:
        self._viewer = dock.viewer
        self.objects = ObjectPicker(dock)
        tooltip = "A Points layer or a black-and-white picture, to use in place of the object above."
        self.other = LayerPicker(dock, (Points, Image), tooltip, optional=True, accept=holds_objects)
        self.part = combo(
            "Match all of the object, or the line around it.", {"Whole object": "set", "Outline": "outline"}
        )

    def pick(self) -> tuple[Callable[[], TargetPoints], Placement]:
        """How to load the target, off the GUI thread, and where its plane lies. Loading says if there is none."""
        try:
            return self._pick()
        except InputError as error:
            return partial(_refuse, error), NO_IMAGE

    def _pick(self) -> tuple[Callable[[], TargetPoints], Placement]:
        part, layer = self.part.currentData(), self.other.layer
        if layer is not None:
            index = slider_index(self._viewer, layer)
            if isinstance(layer, Points):
                points = layer.data[(np.round(layer.data[:, :-2]) == index).all(axis=1), -2:]
                return lambda: as_target(points, part), placement(layer, 2)
            if layer.rgb:
                raise InputError(f"{layer.name} is a colour image. Run Measure on it, and choose its labels.")
            pixels = full_resolution(layer)
            return lambda: as_target(pixels[index], part), placement(layer, 2)
        if self.objects.layers.layer is None:
            raise InputError("There is no object. Run Measure on an image, or draw an outline, to fit or compare.")
        picked = self.objects.pick()
        return lambda: as_target(picked.analysis(), part, picked.frame, picked.label), placement(picked.layer, 2)


def _refuse(error: InputError) -> TargetPoints:
    raise error


class FitSettings:
    def __init__(self) -> None:
        self.n_maps = number_box(2, MAX_FITTED_MAPS, 1, "More maps follow a shape better. Try 16 for a tumour.", 8, 0)
        self.n_maps.setSuffix(" maps")
        kinds = {"Affine": "affine", "Similitudes": "similitude"}
        self.kind = combo("Similitudes only turn, mirror and shrink. Affine maps may also squash and shear.", kinds)
        self.effort = combo("How long to search when nothing matches.", {"Normal": 1.0, "Quick": 0.2, "Thorough": 5.0})


class StyleSettings(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        kinds = {"Points": "points", "Shapes": "shapes", "Density image": "image"}
        self.kind = combo("The type of layer. Points and shapes are coloured by map.", kinds)
        self.iterations, self.stop = QSlider(Qt.Orientation.Horizontal), QLabel("∞")
        self.iterations.setRange(0, _LAST_STOP)
        self.iterations.setValue(_LAST_STOP)
        self.iterations.setPageStep(1)
        self.iterations.setToolTip("Steps of set iteration. The last stop is the attractor, by random iteration.")
        self.stop.setMinimumWidth(18)
        tooltip = "Points of random iteration. A density image takes at least a million."
        self.n_points = number_box(1, 10**9, 10_000, tooltip, 30_000, 0)
        self.n_points.setGroupSeparatorShown(True)
        self.seed = number_box(0, 10**6, 1, "The same seed gives the same points and the same fit.", 0, 0)
        self.kind.currentIndexChanged.connect(self._announce)
        for control in self.iterations, self.n_points, self.seed:
            control.valueChanged.connect(self._announce)

    @property
    def style(self) -> Style:
        steps = self.iterations.value()
        return Style(
            self.kind.currentData(), None if steps == _LAST_STOP else steps, self.n_points.value(), self.seed.value()
        )

    def _announce(self) -> None:
        self.stop.setText("∞" if self.style.iterations is None else str(self.style.iterations))
        self.changed.emit()
