"""Rebuild an object, or its margin, from smaller copies of itself."""

from typing import Any

from qtpy.QtWidgets import QTabWidget

from ..dock import Dock
from ..picker import ObjectPicker
from ..question import question
from ..tasks import deferred
from .copies import CopiesPanel, holds_code
from .layers import MARGIN
from .margin import MarginPanel
from .selection import on_click


class AttractorWidget(Dock):
    """Selecting a layer that holds an attractor, from a script or a saved analysis, takes it up again."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.objects = ObjectPicker(self)
        self.copies, self.margin = CopiesPanel(self, self.objects), MarginPanel(self, self.objects)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.copies, "Whole object")
        self.tabs.addTab(self.margin, "Margin")
        for part in question("Is the tumour made of smaller copies of itself?"), self.objects, self.tasks:
            self.body.addWidget(part)
        self.body.addWidget(self.tabs, 1)

        self._mouse_callback = on_click(self._click)
        self.viewer.mouse_drag_callbacks.append(self._mouse_callback)
        # A layer is selected as it is added, which is before its maker has finished with it.
        self._selected = deferred(self, lambda: self._take_up(self.viewer.layers.selection.active))
        self.listen(self.viewer.layers.selection.events.active, self._on_selection)
        for holds in lambda layer: MARGIN in layer.metadata, holds_code:
            self._take_up(next(filter(holds, reversed(self.viewer.layers)), None))

    def release(self) -> None:
        if self._mouse_callback in self.viewer.mouse_drag_callbacks:
            self.viewer.mouse_drag_callbacks.remove(self._mouse_callback)
        self._selected.stop()
        self.copies.shapes.release()
        super().release()

    def _take_up(self, layer: Any) -> None:
        own = self.copies.display.layers.attractor, self.margin.drawing.output.layer
        if layer is None or any(one is not None and one.unique_id == layer.unique_id for one in own):
            return
        with self.tasks.reporting():
            if MARGIN in layer.metadata:
                self.margin.take_up(layer)
                self.tabs.setCurrentWidget(self.margin)
            elif holds_code(layer) and not self.tasks.busy:
                self.copies.take_up(layer)
                self.tabs.setCurrentWidget(self.copies)

    def _on_selection(self) -> None:
        self._selected.start()

    def _click(self, position: Any) -> None:
        if not self.visibleRegion().isEmpty():  # not while another dock's tab covers this one
            with self.tasks.reporting():
                self.tabs.currentWidget().click(position)
