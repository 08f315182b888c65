"""The whole job: from an image, labels or outlines to a table."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.source import Source
from ..progress import Progress, silent
from ..segmentation.tracking import Tracker
from .frames import WHOLE_FRAME, Frame, edited, find_objects, measured, with_earlier_work
from .layers import as_source
from .measurement import Measurement
from .regions import Region
from .runs import Runs
from .sensitivity import with_sensitivity
from .settings import Settings
from .tables import measurement_table, width_table


@dataclass(frozen=True, eq=False)
class Analysis:
    """One source, measured. The methods that change something return a new Analysis."""

    subject: Source = field(repr=False)
    settings: Settings
    frames: tuple[Frame, ...] = field(repr=False)

    @property
    def source(self) -> Source:
        return self.subject

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each object in each frame, less those that were excluded."""
        return measurement_table(self.source, self.settings, self.frames)

    @cached_property
    def width(self) -> pd.DataFrame:
        """The width functions: source, frame, time, label, l, w and unit."""
        return width_table(self.source, self.frames)

    @property
    def labels(self) -> np.ndarray:
        """The labels with their corrections, with the source's axes less C."""
        return (
            np.array([frame.labels() for frame in self.frames]) if "T" in self.source.axes else self.frames[0].labels()
        )

    def measurement(self, frame: int = 0, label: int | None = None) -> Measurement:
        """Return the contours and numbers of one object; by default, of the largest that is not excluded."""
        chosen = self._frame(frame)
        found = {result.label: result for result in chosen.measurements}
        if label is None:
            kept = [result for result in found.values() if not chosen.is_excluded(result.label)]
            if not kept:
                raise InputError(f"Frame {frame} has no object. Choose another frame, or check the segmentation.")
            return max(kept, key=lambda result: result.size if result.size > 0 else result.contours[0].length)
        if label not in found:
            raise InputError(f"Frame {frame} has no object {label}. Its labels are {sorted(found)[:12]}.")
        return found[label]

    def region(self, frame: int = 0, label: int | None = None) -> Region:
        """Return the mask from which `measurement(frame, label)` was measured."""
        for region in self._frame(frame).regions({self.measurement(frame, label).label}):
            return region
        raise InputError("The mask is too large to load, so it has no separate objects. Crop it.")

    def corrected(self, labels: np.ndarray, frame: int = 0) -> "Analysis":
        """With one frame's labels edited. Only the objects that changed are measured again."""
        old, labels = self._frame(frame), np.asarray(labels)
        if old.automatic and labels.shape != old.automatic.shape:
            raise InputError(f"The labels have shape {labels.shape}, but a frame has {old.automatic.shape}.")
        new, changed = edited(old, labels)
        return self.with_frame(measured(new, self.source, self.settings, only=changed)) if changed else self

    def excluding(self, frame: int, label: int | None = None, *, excluded: bool = True) -> "Analysis":
        """With an object left out of the tables, or without `label` a whole frame. `excluded=False` takes it back."""
        old, marks = self._frame(frame), {label or WHOLE_FRAME}
        return self.with_frame(replace(old, excluded=old.excluded | marks if excluded else old.excluded - marks))

    def remeasured(self, settings: Settings, progress: Progress = silent) -> "Analysis":
        """The same outlines, measured with other ranges, measures or roughness settings."""
        frames = []
        for frame in self.frames:
            step = partial(_report, progress, frame.index, len(self.frames))
            frames.append(_finished(frame, None, self.source, settings, step))
        return Analysis(self.source, settings, tuple(frames))

    def with_frame(self, frame: Frame) -> "Analysis":
        return replace(self, frames=(*self.frames[: frame.index], frame, *self.frames[frame.index + 1 :]))

    def save(self, path: str | Path) -> None:
        """Write everything to one .tfa file, which `ntf.load_analysis` and napari open."""
        from .archive import save_analysis

        save_analysis(self, path)

    def _frame(self, index: int) -> Frame:
        if not 0 <= index < len(self.frames):
            raise InputError(f"There is no frame {index}. The frames are 0 to {len(self.frames) - 1}.")
        return self.frames[index]


def analyze(
    source: Any,
    settings: Settings | str | Path | None = None,
    *,
    earlier: Analysis | None = None,
    progress: Progress = silent,
    **overrides: Any,
) -> Analysis:
    """Find and measure every object in every frame.

    `source` is a path (image, folder of frames, or outline file), a Source, an array, or a napari Image, Labels or
    Shapes layer. `settings` is a Settings or the path of a saved one, and `overrides` change single fields of it, such
    as `spacing=0.5` or `method="dark"`. The corrections and exclusions of an `earlier` analysis of the same source are
    kept. Frames are read one at a time.

    >>> disc = np.hypot(*np.ogrid[-99:100, -99:100]) < 80
    >>> analyze(disc, spacing=0.5, unit="µm").table.mean_radius.round().tolist()
    [40.0]
    """
    settings = (Settings.load(settings) if isinstance(settings, str | Path) else settings or Settings()).updated(
        **overrides
    )
    return analyze_source(as_source(source, settings), settings, earlier=earlier, progress=progress)


def analyze_source(
    source: Source, settings: Settings, *, earlier: Analysis | None = None, progress: Progress = silent
) -> Analysis:
    """Do what `analyze` does, for a Source to which the settings' axes and calibration have been applied."""
    count, axes = source.n_frames, source.axes
    if earlier and any(frame.corrections for frame in earlier.frames) and _layout(earlier.source) != _layout(source):
        raise InputError("The corrections were made with other axes or frames. Go back to those, or start afresh.")
    tracker, chosen, frames = Tracker(), settings.segmentation, []
    for index in range(count):
        progress(index, count)
        frame, labels = find_objects(source, index, settings, chosen)
        if labels is not None and frame.segmentation:
            chosen = frame.segmentation if labels.any() else chosen
            if count > 1 and "Z" not in axes:
                labels, events = tracker.follow(labels)
                frame = replace(frame, automatic=Runs.pack(labels), doubts=frame.doubts | events)
        if earlier and len(earlier.frames) == count:
            frame = with_earlier_work(frame, earlier.frames[index])
        step = partial(_report, progress, index, count)
        frames.append(_finished(frame, None if frame.corrections else labels, source, settings, step))
    return Analysis(source, settings, tuple(frames))


def _finished(frame: Frame, labels: np.ndarray | None, source: Source, settings: Settings, step: Progress) -> Frame:
    frame = measured(frame, source, settings, labels=labels, progress=step)
    if settings.sensitivity and frame.segmentation and frame.segmentation.method != "mask":
        return with_sensitivity(frame, source, settings, step)
    return frame


def _report(progress: Progress, frame: int, count: int, done: int, total: int) -> None:
    """Steps within a frame only give the chance to cancel."""
    progress(frame, count)


def _layout(source: Source) -> list[tuple[str, int]]:
    return [(axis, n) for axis, n in zip(source.axes, source.data.shape, strict=True) if axis != "C"]
