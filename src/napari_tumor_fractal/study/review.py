"""A finished batch, open for review: its inputs with the doubtful first, and the keeping of what the user decides."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..analysis.analysis import Analysis
from ..analysis.frames import WHOLE_FRAME, Frame
from ..analysis.learning import is_checked, learn_segmentation
from ..analysis.settings import Settings
from ..analysis.tfa import write_tfa
from ..errors import InputError
from ..io.names.series import listing
from ..progress import Progress, silent
from ..segmentation.classifier import PixelClassifier
from .job import result_of, run_job
from .record import Record
from .saved import as_saved, fingerprint, is_of, is_saved_analysis, measured_again, outline_choices
from .store import Store

Verdict = Literal["accept", "exclude"]
Marks = list[tuple[frozenset[int], frozenset[int]]]
"""Each frame's excluded and accepted labels."""
STATES = ("doubtful", "excluded", "corrected", "accepted", "")
"""In the order of the list."""


@dataclass(frozen=True)
class Entry:
    """One input in the list. `doubtful` and `excluded` count outlines, and `confidence` is that of the worst."""

    source: str
    condition: str
    state: str
    outlines: int
    doubtful: int
    excluded: int
    confidence: float
    concern: str


class Review:
    """The results in a folder. Opening reads no pixels, pictures or outlines."""

    def __init__(self, out: Path) -> None:
        self.store, self.record = Store(out), Record.read(out)
        self.jobs = self.store.with_corrections(self.record.jobs)
        self.parts: dict[str, dict[str, Any]] = {}
        for key, job in self.jobs.items():
            with suppress(InputError):  # the run was stopped before it
                if job.input.name not in self.record.failures:
                    self.parts[key] = self.store.load(key)
        self._keys = {self.jobs[key].input.name: key for key in self.parts}

    @property
    def is_current(self) -> bool:
        """False for results of format version 1, which hold tables and pictures but no analyses."""
        return self.record.digest is None

    @property
    def settings(self) -> Settings:
        """As the inputs were analysed, with the method that was chosen for the study."""
        return Settings.from_dict(json.loads(self.record.job_settings))

    @property
    def notes(self) -> list[str]:
        waiting = sum(
            self.parts[key].get("review", []) != job.review_stamps()
            if key in self.parts
            else job.input.name not in self.record.failures
            for key, job in self.jobs.items()
        )
        notes = [f"{waiting} input(s) are missing or out of date. Run the batch again."] * bool(waiting)
        if unused := self.store.unused_corrections(self.jobs):
            notes.append(
                f"The saved review of {listing(unused)} is not applied, since no input has that name now. "
                "If the files are grouped into series otherwise than before, review them again."
            )
        return notes + self.record.notes

    def entries(self) -> list[Entry]:
        """The doubtful inputs first, from the least confident; then those that were reviewed; then the rest."""

        def place(entry: Entry) -> tuple[int, float]:
            return STATES.index(entry.state), np.nan_to_num(entry.confidence, nan=1.0)

        return sorted(map(self.entry, self._keys), key=place)

    def entry(self, source: str) -> Entry:
        key = self.key(source)
        part = self.parts[key]
        rows, excluded = part["measurements"], part.get("excluded", 0)
        doubtful = part.get("doubtful", sum(rows["flagged"]))
        holds = doubtful, excluded, any(rows["corrected"]), any(rows.get("accepted", ())), True
        state = next(state for state, is_so in zip(STATES, holds, strict=True) if is_so)
        confidence = min((one for one in rows.get("outline_confidence", ()) if one == one), default=math.nan)
        counts = len(rows["label"]) + excluded, doubtful, excluded
        return Entry(source, self.jobs[key].sample.condition, state, *counts, confidence, part.get("concern", ""))

    def picture(self, source: str) -> dict[str, Any] | None:
        """The thumbnail and outlines of the frame that most needs a look."""
        return next((card["picture"] for card in self.store.cards(self.key(source))), None)

    def analysis(self, source: str) -> Analysis:
        """An input's analysis as it stands, with its pixels. Nothing is segmented or measured."""
        key = self.key(source)
        job = self.jobs[key]
        if not self.is_current:
            raise InputError("These results are of an earlier version. Run the batch again to review its outlines.")
        opened, _ = job.open()
        saved = self.store.analysis(key)
        if (fingerprint(job.input, opened), opened.n_frames) != (self.parts[key]["fingerprint"], len(saved.frames)):
            raise InputError(f"{source} has changed since it was analysed. Run the batch again.")
        return replace(saved, subject=replace(saved.source, data=opened.data, path=opened.path))

    def keep(self, source: str, analysis: Analysis, progress: Progress = silent) -> Entry:
        """Save an input's analysis as the user left it. Its numbers are those of the batch's settings."""
        key, before = self.key(source), self.analysis(source)
        job, mark = self.jobs[key], self.parts[key]["fingerprint"]
        if not is_of(analysis, before.source):
            raise InputError(f"This analysis is not of {source}: its image, axes or frames differ.")
        if _work(analysis.frames) == _work(before.frames):
            return self.entry(source)
        kept = as_saved(analysis, before.source, before.settings)
        if _measured_with(kept) != _measured_with(analysis):
            kept = measured_again(kept, progress)
        is_own = is_saved_analysis(job.input) or bool(job.input.saved)
        is_own |= outline_choices(kept.settings) != outline_choices(job.chosen)
        path = self.store.correction(source, mark, is_own)
        write_tfa(path, kept.source, kept.settings, kept.frames, embed=False)
        self.store.correction(source, mark, not is_own).unlink(missing_ok=True)
        self.jobs[key] = job = self.store.with_corrections(self.jobs)[key]
        self.store.save(key, job, result_of(job, kept, mark))
        self.parts[key] = self.store.load(key)
        return self.entry(source)

    def discard(self, source: str) -> Entry:
        """Delete an input's strokes and verdicts, and analyse it again."""
        key = self.key(source)
        job, mark = self.jobs[key], self.parts[key]["fingerprint"]
        own = [path for path in job.corrections if f".{mark}." in path.name]  # others are of other images of this name
        job = replace(job, corrections=tuple(path for path in job.corrections if path not in own))
        if isinstance(result := run_job(job), str):
            raise InputError(f"{source} could not be analysed again, so its review is kept. {result}")
        for path in own:
            path.unlink()
        self.jobs[key] = job
        self.store.save(key, job, result)
        self.parts[key] = self.store.load(key)
        return self.entry(source)

    def learn(self, progress: Progress = silent) -> PixelClassifier:
        """Train a classifier on the frames that were corrected or accepted."""
        checked = [job.input.name for key, job in self.jobs.items() if job.corrections and key in self.parts]
        analyses = [one for one in map(self.analysis, checked) if any(map(is_checked, one.frames))]
        if not analyses:
            raise InputError("There is nothing to learn from yet. Correct or accept about three images first.")
        return learn_segmentation(analyses, progress=progress)

    def key(self, source: str) -> str:
        if source not in self._keys:
            raise InputError(
                f"The batch has no result for {source!r}. Its sources are {', '.join([*self._keys][:5])}, …"
            )
        return self._keys[source]


def judged(analysis: Analysis, verdict: Verdict, frame: int | None = None, label: int | None = None) -> Analysis:
    """The analysis with a verdict on one object, one frame or, by default, everything. It replaces the last verdict."""
    if frame is not None:
        analysis.excluding(frame)  # refuses a frame that is not there
    if label:
        holders = analysis.frames if frame is None else [analysis.frames[frame]]
        if not any(result.label == label for one in holders for result in one.measurements):
            raise InputError(f"{analysis.name} has no object {label}{'' if frame is None else f' in frame {frame}'}.")

    def marks(one: Frame, old: frozenset[int], is_set: bool) -> frozenset[int]:
        if not label:
            return frozenset({WHOLE_FRAME} if is_set else ())
        each = {result.label for result in one.measurements} if WHOLE_FRAME in old else old
        return frozenset(each | {label} if is_set else each - {label})

    def changed(one: Frame) -> Frame:
        # Accepting a frame as it is shown must not bring back the debris that was excluded from it.
        excluded = one.excluded - {WHOLE_FRAME} if verdict == "accept" and not label else None
        excluded = marks(one, one.excluded, verdict == "exclude") if excluded is None else excluded
        return replace(one, excluded=excluded, accepted=marks(one, one.accepted, verdict == "accept"))

    return replace(
        analysis, frames=tuple(changed(one) if frame in (None, one.index) else one for one in analysis.frames)
    )


def marks_of(analysis: Analysis) -> Marks:
    return [(frame.excluded, frame.accepted) for frame in analysis.frames]


def with_marks(analysis: Analysis, marks: Marks) -> Analysis:
    pairs = zip(analysis.frames, marks, strict=True)
    return replace(analysis, frames=tuple(replace(frame, excluded=out, accepted=ok) for frame, (out, ok) in pairs))


def _work(frames: Iterable[Frame]) -> list[object]:
    """The outlines and verdicts, in a form that can be compared."""
    work: list[object] = []
    for frame in frames:
        runs = frame.automatic and frame.runs()
        work += [frame.excluded, frame.accepted, runs and (runs.values.tolist(), runs.lengths.tolist())]
        work += [ring.tolist() for outline in frame.outlines for ring in outline.rings]
    return work


def _measured_with(analysis: Analysis) -> list[object]:
    return [analysis.settings.to_dict(), analysis.spacing, analysis.unit]
