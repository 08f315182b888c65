"""Stepping through objects, frames and flagged results, by button and by key."""

from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QHBoxLayout, QMenu, QPushButton, QWidget

from ...errors import InputError
from ..controls import button
from .table import ObjectTable
from .workbench import Workbench


class Navigation(QWidget):
    def __init__(self, bench: Workbench, table: ObjectTable) -> None:
        super().__init__()
        self._bench, self._table = bench, table
        steps = {
            "N": ("Object", "Next object (N; Shift+N goes back)", self.next_object),
            "J": ("Frame", "Next frame (J; Shift+J goes back)", self.next_frame),
            "K": ("Flagged", "Next result to check (K; Shift+K goes back)", self.next_flagged),
        }
        actions: dict[str, Callable[[], None]] = {}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for key, (text, tooltip, step) in steps.items():
            actions |= {key: partial(step, 1), f"Shift-{key}": partial(step, -1)}
            layout.addWidget(button(f"{text} ›", tooltip, partial(self._do, actions[key])))
        actions["U"] = bench.toggle_accepted
        tooltip = "The outline is right: clear its flag (U). Press again to take that back."
        layout.addWidget(button("Accept", tooltip, partial(self._do, actions["U"])))
        exclude, menu = QPushButton("Exclude"), QMenu(self)
        exclude.setToolTip("Leave a result out of the table and exports. Choose it again to take it back.")
        exclude.setMenu(menu)
        layout.addWidget(exclude)
        for key, what in ("H", "object"), ("Shift-H", "frame"):
            actions[key] = partial(bench.toggle_excluded, what == "frame")
            entry = menu.addAction(f"This {what} ({key.replace('-', '+')})")
            entry.triggered.connect(lambda _=False, key=key: self._do(actions[key]))
        self._bound = []
        for key, action in actions.items():
            try:
                bench.viewer.bind_key(key, lambda _, action=action: self._do(action))
                self._bound.append(key)
            except ValueError:  # the user's own binding comes first
                continue

    def unbind(self) -> None:
        while self._bound:
            self._bench.viewer.bind_key(self._bound.pop(), None, overwrite=True)

    def next_object(self, step: int) -> None:
        frame, result = self._bench.current
        labels = [other.label for other in frame.measurements] or [result.label]
        self._bench.go_to(frame.index, labels[(labels.index(result.label) + step) % len(labels)])

    def next_frame(self, step: int) -> None:
        frame, result = self._bench.current
        self._bench.go_to((frame.index + step) % len(self._bench.require().analysis.frames), result.label)

    def next_flagged(self, step: int) -> None:
        frame, result = self._bench.current
        rows, here = self._table.rows, self._table.position(frame.index, result.label)
        for offset in range(1, len(rows) + 1):
            frame, result = rows[(here + step * offset) % len(rows)]
            if result.flagged and not (frame.is_excluded(result.label) or frame.is_accepted(result.label)):
                return self._bench.go_to(frame.index, result.label)
        raise InputError("No result is flagged.")

    def _do(self, action: Callable[[], None]) -> None:
        self._bench.tasks.say("")
        with self._bench.tasks.reporting():
            action()
