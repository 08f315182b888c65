"""Work off the GUI thread, with progress, cancel and a line for messages."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from ..errors import InputError
from ..progress import Cancelled, Progress
from .launch import compile_layers

_SECONDS_BEFORE_BAR = 0.25  # live updates end sooner, and would make the bar flicker


def deferred(parent: QObject, action: Callable[[], object], milliseconds: int = 0) -> QTimer:
    """A timer that runs `action` once, however often it was started meanwhile."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)
    return timer


@dataclass
class _Task:
    work: Callable[[Progress], Any]
    on_done: Callable[[Any], Iterator[object] | None]
    stop: threading.Event = field(default_factory=threading.Event)
    steps: tuple[int, int] = (0, 0)
    started: float = field(default_factory=time.monotonic)

    def run(self) -> Any:
        result = self.work(self.progress)
        compile_layers()  # or drawing the result would freeze the window
        return result

    def progress(self, done: int, total: int) -> None:
        if self.stop.is_set():
            raise Cancelled
        self.steps = done, total


class TaskBar(QWidget):
    """Runs one task at a time. The worker never touches Qt: a timer that dies with the widget collects its result."""

    def __init__(self, *, names_replaced: bool = False) -> None:
        super().__init__()
        self._names_replaced = names_replaced  # live updates replace each other all the time
        self._executor = ThreadPoolExecutor(1, "tumor-fractal")
        self._running: tuple[_Task, Future[Any]] | None = None
        self._waiting: _Task | None = None
        self._steps: Iterator[object] | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(5)
        self._timer.timeout.connect(self._poll)

        self._bar, self.cancel_button, self._label = QProgressBar(), QPushButton("Cancel"), QLabel()
        self.cancel_button.clicked.connect(self._cancel_by_hand)
        self._label.setWordWrap(True)
        self._label.setTextFormat(Qt.TextFormat.PlainText)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._bar, 0, 0)
        layout.addWidget(self.cancel_button, 0, 1)
        layout.addWidget(self._label, 1, 0, 1, 2)
        self._show_bar(False)
        self.say("")

    @property
    def busy(self) -> bool:
        return self._running is not None or self._steps is not None

    @property
    def message(self) -> str:
        return str(self._label.text())

    def run(self, work: Callable[[Progress], Any], on_done: Callable[[Any], Iterator[object] | None]) -> None:
        """Call `work(progress)` on a thread, then `on_done(result)` here. A newer task replaces an unfinished one.

        napari takes up to half a second to add and paint a layer. So `on_done` may be a generator, and the window
        answers at each `yield`. Cancelling drops its remaining steps.
        """
        long_run = self._running and not self._running[0].stop.is_set() and self._bar.isVisible()
        self.cancel()
        self.say("The earlier run was stopped for this one." if long_run and self._names_replaced else "")
        self._waiting = _Task(work, on_done)
        if not self.busy:
            self._start_waiting()

    def prepare(self) -> None:
        """Use the wait for the user's first action."""
        self._executor.submit(compile_layers)

    def cancel(self) -> None:
        self._waiting = self._steps = None
        if self._running:
            self._running[0].stop.set()

    def say(self, text: str, *, problem: bool = False) -> None:
        self._label.setText(text)
        self._label.setStyleSheet("border-left: 3px solid #e8710a; padding-left: 4px" if problem else "")
        self._label.setVisible(bool(text))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show an error in the block as a message. Faults of our own are also logged in full."""
        try:
            yield
        except (InputError, OSError) as error:
            self.say(str(error), problem=True)
        except MemoryError:
            self.say("There is not enough memory for this. Crop the image, or use the command line.", problem=True)
        except Exception as error:
            logging.getLogger(__name__).exception("Unexpected error")
            self.say(f"Unexpected {type(error).__name__}: {error}. Details are in napari's log.", problem=True)

    def _cancel_by_hand(self) -> None:
        self.cancel()
        self.say("Cancelled.")

    def _start_waiting(self) -> None:
        task, self._waiting = self._waiting, None
        if task:
            self._running = task, self._executor.submit(task.run)
            self._timer.start()

    def _poll(self) -> None:
        if self._steps:
            self._take_step(self._steps)
            return
        if not self._running:
            self._timer.stop()
            return
        task, future = self._running
        if not future.done():
            self._bar.setMaximum(task.steps[1])
            self._bar.setValue(task.steps[0])
            self._show_bar(time.monotonic() - task.started > _SECONDS_BEFORE_BAR)
            return
        self._running = None
        self._show_bar(False)
        self._start_waiting()
        if not task.stop.is_set():
            with self.reporting():
                if isinstance(steps := task.on_done(future.result()), Iterator):
                    self._take_step(steps)

    def _take_step(self, steps: Iterator[object]) -> None:
        self._steps = None
        with self.reporting(), suppress(StopIteration):
            next(steps)
            if not self._running:  # the step may have started another task
                self._steps = steps
                self._timer.start()  # what is overdue goes first

    def _show_bar(self, shown: bool) -> None:
        self._bar.setVisible(shown)
        self.cancel_button.setVisible(shown)
