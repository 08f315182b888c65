"""What all the plugin's docks share."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtWidgets import QApplication, QFrame, QMainWindow, QScrollArea, QVBoxLayout, QWidget

from .launch import offer_in_context_menu
from .tasks import TaskBar


class Dock(QScrollArea):
    """A scrolling column, `body`, that lets go of the viewer when it is closed. Subclasses place `tasks` in it."""

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer = viewer
        self.tasks = TaskBar(names_replaced=True)
        self._connections: list[tuple[Any, Callable[..., None]]] = []
        content = QWidget()
        self.body = QVBoxLayout(content)
        self.body.setContentsMargins(4, 2, 4, 2)
        self.body.setSpacing(4)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.setMinimumWidth(380)
        QApplication.instance().aboutToQuit.connect(self.tasks.cancel)
        self._is_placed = False
        self.tasks.prepare()
        offer_in_context_menu()
        self.listen(viewer.layers.events.removing, self._use_canvas_context)

    def listen(self, event: Any, callback: Callable[..., None]) -> None:
        """Connect to a napari event for as long as the dock is open."""
        event.connect(callback)
        self._connections.append((event, callback))

    def release(self) -> None:
        """Stop work and callbacks. Called when the dock is closed, but not when it is merely hidden."""
        for tasks in self.findChildren(TaskBar):
            tasks.cancel()
        while self._connections:
            event, callback = self._connections.pop()
            event.disconnect(callback)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.release()
        return bool(super().event(event))

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        if not self._is_placed:
            self._is_placed = True
            QTimer.singleShot(0, self._join_tabs)

    def sizeHint(self) -> QSize:
        return QSize(400, 700)

    def _join_tabs(self) -> None:
        """Share a tab bar with the plugin's other docks: on a small screen, stacked docks are too short to use."""
        window, own = self.window(), self.parentWidget()
        others = [dock.parentWidget() for dock in window.findChildren(Dock) if dock is not self and dock.isVisible()]
        if isinstance(window, QMainWindow) and others and not others[0].isFloating():
            window.tabifyDockWidget(others[0], own)
            own.show()
            own.raise_()

    def _use_canvas_context(self) -> None:
        """napari frees a removed layer's buffers in the current OpenGL context, and can crash if that is another."""
        for canvas in self.window().findChildren(QOpenGLWidget):
            canvas.makeCurrent()
