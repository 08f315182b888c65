"""The results of a batch as thumbnails to check, with the comparison that follows from them."""

import threading
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QWidget

from ...errors import InputError
from ...progress import Progress, silent
from ...report.condition_plots import moment_of
from ...report.conditions import QUANTITIES, Group, number
from ...study.batch import Batch, batch_of
from ...study.review import Entry, Review, Verdict
from ..controls import ask_save_path, button, combo, paragraph, row, stack
from ..dock import Dock
from ..tasks import TaskBar
from .editor import Editor
from .thumbnails import Entries, Thumbnails

WRITING = threading.Lock()
"""Held by the thread that writes a study's tables and report."""
_MAX_CONDITIONS = 3  # compared in the dock, so that it fits a small screen
_HINT = "Erase or paint in its labels layer. All that you do is saved as you go."
_VERDICTS: dict[Verdict, str] = {
    "accept": "The outline is right: let it enter the comparisons. Select several to accept them all.",
    "exclude": "Leave it out of the tables and the comparisons.",
    "undo": "Take back an acceptance or an exclusion. Ctrl+Z takes back a stroke.",
}


class ReviewTab(QWidget):
    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._tasks = dock.tasks
        self.review: Review | None = None
        self.batch: Batch | None = None
        self.updating, self.editor = TaskBar(), Editor(dock)
        self.model = Entries()
        self.list = Thumbnails(self.model)
        self.counts, self.concern, self.outcome = (
            paragraph(),
            paragraph(),
            paragraph(),
        )
        self.buttons = {name: button(name.title(), tip, partial(self.judge, name)) for name, tip in _VERDICTS.items()}
        scopes = {"whole input": "input", "this frame": "frame", "this object": "object"}
        self.scope = combo("What these buttons apply to. Pick an object by its label or its contour.", scopes)
        self.next_button = button("Next ›", "Open the next doubtful input.", self.open_next)
        self.measure = combo("The measure whose comparison is shown.")
        figure = button("Figure…", "Save the plots of the conditions, for a paper.", self._save_figure)
        self._verdicts = row(*self.buttons.values(), self.scope, self.next_button)
        self.heading, self._compared = row(self.counts), row(self.measure, figure)
        for line, wide in (self.heading, self.counts), (self._verdicts, self.scope), (self._compared, self.measure):
            line.layout().setStretchFactor(wide, 1)
        above, below = (self.heading, self.list, self._verdicts), (self._compared, self.outcome, self.updating)
        layout = stack(self, *above, self.concern, self.editor.loading, self.editor.bench.live, *below)
        layout.setContentsMargins(2, 4, 2, 0)
        layout.setStretchFactor(self.list, 1)

        self.list.selectionModel().selectionChanged.connect(self._open_selected)
        self.measure.currentIndexChanged.connect(self._show_outcome)
        self.editor.saved.connect(self._take_saved)
        self.show_review(None)

    def show_review(self, review: Review | None, batch: Batch | None = None) -> None:
        """List a study. Without `batch`, its comparison is worked out meanwhile."""
        self.editor.close()
        self.updating.cancel()
        self.review = review
        self.model.show_review(review)
        self._verdicts.setEnabled(review is not None)
        self._show_state()
        self._show_batch(batch)
        if batch is None:
            self._update()

    def finish(self, remove_layers: bool = True) -> None:
        """Leave the report up to date, though the dock or napari closes."""
        review, self.review = self.review, None
        self.updating.cancel()
        self.editor.finish(lambda: review and _summary(review.store.out), remove_layers)

    def judge(self, verdict: Verdict) -> None:
        self._tasks.say("")
        with self._tasks.reporting():
            if (scope := self.scope.currentData()) != "input":
                return self.editor.judge_on_view(verdict, scope)
            if not (self.review and (selected := self._selected())):
                raise InputError("Click a thumbnail first.")
            for entry in selected:
                self.editor.judge(self.review, entry.source, verdict)
            if verdict != "undo" and len(selected) == 1 and selected[0].doubtful:
                self.open_next()

    def open_next(self) -> None:
        """Open the next doubtful input; or, when none is left, the next of all."""
        entries, here = self.model.entries, self.list.currentIndex().row() if self._selected() else -1
        others = [*range(here + 1, len(entries)), *range(here)]
        if others:
            self.list.setCurrentIndex(self.model.index(next((i for i in others if entries[i].doubtful), others[0])))

    def _selected(self) -> list[Entry]:
        return [self.model.entries[index.row()] for index in self.list.selectedIndexes()]

    def _open_selected(self) -> None:
        selected = self._selected()
        if self.review and len(selected) == 1 and selected[0].source != self.editor.source:
            self.editor.open(self.review, selected[0].source)
        self._show_state()

    def _take_saved(self, entry: Entry) -> None:
        self.model.replace(entry)
        self._show_state()
        self._update()

    def _update(self) -> None:
        if self.review is not None:
            self.updating.run(partial(self._summarise, self.review.store.out), self._show_batch)

    def _summarise(self, out: Path, progress: Progress) -> Batch:
        self.editor.wait_for_saves()
        return _summary(out, progress)

    def _show_state(self) -> None:
        entries, selected = self.model.entries, self._selected()
        doubtful = sum(bool(entry.doubtful) for entry in entries)
        counts = f"{doubtful or 'None'} of {len(entries)} inputs in doubt. Click one to open it."
        self.counts.setText(counts if self.review else "Run a batch, or open its results.")
        if len(selected) == 1:
            name = f"{selected[0].source} ({selected[0].condition})".removesuffix(" ()")
            self.concern.setText(f"{name}. {selected[0].concern or _HINT}")
        self.concern.setVisible(len(selected) == 1)

    def _show_batch(self, batch: Batch | None) -> None:
        self.batch, chosen = batch, self.measure.currentData()
        measures = batch.comparison.measures if batch and batch.comparison else []
        self.measure.clear()
        for name in measures:
            self.measure.addItem(QUANTITIES[name].title, name)
        self.measure.setCurrentIndex(max(self.measure.findData(chosen), 0))
        for widget in self._compared, self.outcome:
            widget.setVisible(bool(measures))

    def _show_outcome(self) -> None:
        if not (self.batch and (comparison := self.batch.comparison) and (measure := self.measure.currentData())):
            return
        first, *others = comparison.groups(measure)
        mean = f"{number(first.mean)} ± {number(first.margin)}"
        lines = [f"{first.condition}{moment_of(comparison)}: {mean}, n = {len(first.replicates)}"]
        for group, whole in list(zip(others, comparison.groups(measure, True)[1:], strict=True))[:_MAX_CONDITIONS]:
            lines.append(f"{group.condition} − {first.condition}: {_difference(group)}")
            lines += [f"    with doubtful: {_difference(whole).partition(' (')[0]}"] * bool(comparison.doubtful)
        if not all(group.reliable for group in (first, *others) if group.replicates):
            lines.append("Not reliable: the outlines do not support this measure. See the report.")
        lines += ["The report has the other conditions."] * (len(others) > _MAX_CONDITIONS)
        self.outcome.setText("\n".join(lines).replace(" ± –", ""))
        self.outcome.setToolTip(f"The first condition's mean, and each other's difference from it. {comparison.scales}")

    def _save_figure(self) -> None:
        if (batch := self.batch) and (
            path := ask_save_path(self, "conditions", "SVG (*.svg);;PDF (*.pdf);;PNG (*.png)")
        ):
            self._tasks.run(lambda _: batch.plot(path), lambda _: self._tasks.say(f"Saved {path.name}."))


def _summary(out: Path, progress: Progress = silent) -> Batch:
    with WRITING:
        return batch_of(Review(out), progress)  # read anew, since saves may change the list's own meanwhile


def _difference(group: Group) -> str:
    test_name = f"{group.pairs} pairs" if group.pairs else f"n\N{NBSP}=\N{NBSP}{len(group.replicates)}"
    test = f"p = {group.p:.2g} ({test_name})" if group.test else "no test"
    return f"{number(group.difference, '+')} ± {number(group.difference_margin)}, {test}"
