"""The input of a study that is open in the viewer, and the saving of what the user does to it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ...analysis.analysis import Analysis
from ...errors import InputError
from ...progress import Progress, silent
from ...report.cards import doubtful
from ...study.review import Entry, Review, Verdict, judged
from ..dock import Dock
from ..measure.edits import catch_up, edited_layer
from ..measure.workbench import Workbench
from ..results import Results
from ..tasks import TaskBar

_POLL_MILLISECONDS = 150


class Editor(QObject):
    """Saves go through a queue of their own and are never cancelled, so that no click can lose a correction.

    `saved` fires with the input's new Entry when a change is on disk.
    """

    saved = Signal(object)

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self._dock, self._viewer = dock, dock.viewer
        self.bench, self.loading = Workbench(dock), TaskBar()
        self._open: tuple[Review, str, Results] | None = None
        self._kept: Analysis | None = None
        self._has_failed = False  # then closing the input tries once more
        self._queue = ThreadPoolExecutor(1, "tumor-fractal-review")
        self._saves: list[Future[Entry | None]] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MILLISECONDS)

    @property
    def source(self) -> str | None:
        return self._open and self._open[1]

    @property
    def results(self) -> Results | None:
        return self._open and self._open[2]

    @property
    def has_unsaved(self) -> bool:
        return bool(self._saves) or (self.results is not None and self.results.analysis is not self._kept)

    def wait_for_saves(self) -> None:
        """Call this off the GUI thread."""
        self._queue.submit(int).result()

    def open(self, review: Review, source: str) -> None:
        """Show this input in place of the last, at its first doubtful outline."""
        self.close()

        def load(_: Progress) -> tuple[Results, Any]:
            self.wait_for_saves()
            results = Results.over(review.analysis(source), None)
            return results, results.labels_data() if results.has_own_labels else None

        def show(loaded: tuple[Results, Any]) -> Iterator[object]:
            results, labels = loaded
            self._open, self._kept = (review, source, results), results.analysis
            yield from results.drawing(self._viewer, labels)
            self._viewer.layers.selection.active = edited_layer(self._viewer, results)
            self._viewer.reset_view()
            bench = self._bench_in_charge()
            bench.attach(results)  # it may have taken them up before all the layers were there
            for frame, result in doubtful(results.analysis.frames)[:1]:
                bench.go_to(frame.index, result.label)

        self.loading.run(load, show)

    def close(self, remove_layers: bool = True) -> None:
        """Save the open input, with any stroke that was not measured yet."""
        self.loading.cancel()
        if self._open is None:
            return
        review, source, results = self._open
        is_unsure = self._has_failed or bool(self._saves)
        self._save(review, source, catch_up(self._viewer, results), None if is_unsure else self._kept)
        self._open = None
        self.bench.detach()
        for role in ("contours", "labels", "input") if remove_layers else ():
            if (layer := results.layer(self._viewer, role)) is not None:
                self._viewer.layers.remove(layer)

    def finish(self, last: Callable[[], object], remove_layers: bool) -> None:
        """Close, and do `last` after the saves. Python waits for both before it ends."""
        self.close(remove_layers)
        self._timer.stop()
        self._queue.submit(last)

    def judge(self, review: Review, source: str, verdict: Verdict) -> None:
        """Give a verdict on a whole input, whether or not it is open."""
        if source == self.source:
            self.judge_on_view(verdict, "input")
        else:
            self._save(review, source, lambda _: judged(review.analysis(source), verdict))
            if self.loading.busy and not self._open:  # it may be this input, as it was before the verdict
                self.loading.cancel()

    def judge_on_view(self, verdict: Verdict, scope: str) -> None:
        """`scope` is the open "input", or the "frame" or "object" on view."""
        if (results := self.results) is None:
            raise InputError("Click one thumbnail first, to open it.")
        bench = self._bench_in_charge()
        frame, result = bench.current
        where = {"input": (), "frame": (frame.index,), "object": (frame.index, result.label)}[scope]
        results.analysis = judged(results.analysis, verdict, *where)
        bench.attach(results)

    def _bench_in_charge(self) -> Workbench:
        """The Measure widget's, if that shows the open input: two would each apply a moved contour. Or else ours."""
        benches = (bench for bench in self._dock.window().findChildren(Workbench) if bench is not self.bench)
        other = next((bench for bench in benches if bench.results is self.results), None)
        if self.bench.results is not (wanted := None if other else self.results):
            self.bench.attach(wanted)
        return other or self.bench

    def _save(
        self, review: Review, source: str, analysis: Callable[[Progress], Analysis], unchanged: Analysis | None = None
    ) -> None:
        def save() -> Entry | None:
            return None if (latest := analysis(silent)) is unchanged else review.keep(source, latest)

        self._saves.append(self._queue.submit(save))

    def _poll(self) -> None:
        while self._saves and self._saves[0].done():
            self._has_failed = self._saves[0].exception() is not None
            with self._dock.tasks.reporting():
                if entry := self._saves.pop(0).result():
                    self.saved.emit(entry)
        if self._open is None:
            return
        review, source, results = self._open
        self._bench_in_charge()
        if (analysis := results.analysis) is not self._kept and not self._saves:
            self._kept = analysis
            self._save(review, source, lambda _: analysis)
