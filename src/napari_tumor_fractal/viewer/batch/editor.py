"""The input of a study that is open in the viewer, and the saving of what the user does to it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ...analysis.analysis import Analysis
from ...errors import InputError
from ...progress import Progress, silent
from ...report.cards import doubtful
from ...study.review import Entry, Review
from ..dock import Dock
from ..measure.edits import catch_up, edited_layer
from ..measure.workbench import Workbench
from ..results import Results
from ..tasks import TaskBar

_POLL_MILLISECONDS = 150


class Editor(QObject):
    """Saves go through a queue of their own and are never cancelled, so that no click can lose a correction.

    `saved` fires with the input's new Entry when a change is on disk. `afterwards` follows the saves that may be the
    last, and Python waits for it before it ends.
    """

    saved = Signal(object)

    def __init__(self, dock: Dock, afterwards: Callable[[Review], object]) -> None:
        super().__init__(dock)
        self._dock, self._viewer, self._afterwards = dock, dock.viewer, afterwards
        self.bench, self.loading = Workbench(dock), TaskBar()
        self._open: tuple[Review, str, Results] | None = None
        self._kept: Analysis | None = None
        self._has_failed = False  # then closing the input tries once more
        self._queue = ThreadPoolExecutor(1, "tumor-fractal-review")
        self._saves: list[Future[Entry | None]] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MILLISECONDS)
        dock.listen(self._viewer.layers.events.removing, self._keep_last_strokes)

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

    def finish(self, review: Review | None, remove_layers: bool) -> None:
        self.close(remove_layers)
        self._timer.stop()
        if review:
            self._queue.submit(self._afterwards, review)

    def change(self, review: Review, source: str, change: Callable[[Analysis], Analysis]) -> None:
        """Change the verdicts on an input, whether or not it is open."""
        if source == self.source and (results := self.results):
            results.analysis = change(results.analysis)
            self._bench_in_charge().attach(results)
        else:
            self._save(review, source, lambda _: change(review.analysis(source)))
            if not self._open:  # this input may be loading, as it was before the change
                self.loading.cancel()

    def discard(self, review: Review, source: str) -> None:
        """Drop all that was done to an input, and show it as the batch finds it."""
        self.close()
        self._saves.append(self._queue.submit(review.discard, source))
        self.open(review, source)

    def on_view(self) -> tuple[int, int]:
        """The frame and the label of the selected object."""
        if self.results is None:
            raise InputError("Click one thumbnail first, to open it.")
        frame, result = self._bench_in_charge().current
        return frame.index, result.label

    def _keep_last_strokes(self, event: Any) -> None:
        """Strokes are read from their layer, and napari removes that before it closes any dock."""
        if self._open is None:
            return
        review, source, results = self._open
        layer = edited_layer(self._viewer, results)
        if layer is not None and layer.unique_id == self._viewer.layers[event.index].unique_id:
            with self._dock.tasks.reporting():
                latest = self._kept = results.analysis = catch_up(self._viewer, results)(silent)
                self._save(review, source, lambda _: latest)
                self._queue.submit(self._afterwards, review)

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
