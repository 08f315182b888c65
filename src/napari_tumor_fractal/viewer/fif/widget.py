"""Fractal curves and surfaces, drawn over the image."""

from pathlib import Path
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QTabWidget

from ...errors import InputError
from ...fif.curve import Curve
from ...fif.loading import load
from ...fif.surfaces import Surface
from ..controls import ask_open_path, ask_save_path, button, row
from ..dock import Dock
from ..question import question
from ..tasks import deferred
from .curves import CurvePanel
from .drawing import MODEL
from .surfaces import SurfacePanel

_QUESTIONS = "What does a fractal keep that a polygon loses?", "What relief could lie between a grid of knots?"
_FILES = "Interpolation model (*.json)"


class InterpolationWidget(Dock):
    """Selecting a layer that holds a model, from this analysis or a saved one, takes up its editing again."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.curves, self.surfaces = CurvePanel(self), SurfacePanel(self)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.curves, "Curve")
        self.tabs.addTab(self.surfaces, "Surface")
        save = button("Save model…", "Save this tab's model, for the frame on view, as JSON.", self._ask_save)
        asked = question(_QUESTIONS[0])
        self.tabs.currentChanged.connect(lambda tab: asked.setText(_QUESTIONS[tab]))
        self.body.addWidget(asked)
        self.body.addWidget(self.tasks)
        self.body.addWidget(self.tabs, 1)
        self.body.addWidget(row(save, button("Load model…", "Draw a saved curve or surface.", self._ask_load)))

        # A layer is selected as it is added, which is before its maker has finished with it.
        self._selected = deferred(self, self._follow_selection)
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        for layer in [one for one in self.viewer.layers if MODEL in one.metadata]:  # the topmost is taken up last
            self.take_up(layer)
        self._active: Any = None
        self._follow_selection()

    def take_up(self, layer: Layer | None) -> None:
        with self.tasks.reporting():
            for panel in self.curves, self.surfaces:
                if layer is not None and panel.take_up(layer):
                    self.tabs.setCurrentWidget(panel)

    def save(self, path: Path) -> None:
        self._model().save(path)
        self.tasks.say(f"Saved {path.name}.")

    def load(self, path: Path) -> None:
        model = load(path)
        self.tasks.say("")
        if isinstance(model, Curve):
            self.tabs.setCurrentWidget(self.curves)
            self.curves.show_curve(model)
        elif isinstance(model, Surface):
            self.tabs.setCurrentWidget(self.surfaces)
            self.surfaces.show_surface(model)
        else:
            raise InputError(f"{path.name} holds a function, not a curve or a surface. Read it with ntf.fif.load.")

    def release(self) -> None:
        super().release()
        self.curves.release()

    def _model(self) -> Curve | Surface:
        model = self.curves.curve if self.tabs.currentWidget() is self.curves else self.surfaces.surface
        if model is None:
            raise InputError("There is nothing to save in this tab and frame. Make a curve or a surface first.")
        return model

    def _ask_save(self) -> None:
        with self.tasks.reporting():
            self._model()
            if path := ask_save_path(self, "model.json", _FILES):
                self.save(path)

    def _ask_load(self) -> None:
        with self.tasks.reporting():
            if path := ask_open_path(self, _FILES):
                self.load(path)

    def _on_selection(self) -> None:
        self._selected.start()

    def _follow_selection(self) -> None:
        layer = self.viewer.layers.selection.active
        before, self._active = self._active, None if layer is None else layer.unique_id
        if self._active != before:
            self.take_up(layer)
