"""The frames of a source, segmented, tracked and measured in that order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..io.source import Source
from ..progress import Progress, silent
from ..segmentation.settings import SegmentationSettings
from ..segmentation.tracking import Tracker
from .frames import Frame, find_objects, measured, tracked, with_earlier_work
from .sensitivity import with_sensitivity
from .settings import Settings

Spread = Callable[[Callable[..., Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, on other processes: yields ``function(source, item)`` for each item, in order."""
Share = Callable[[Source], AbstractContextManager[Spread | None]]
"""Starts the processes for a source, if it is worth them."""
Found = tuple[Frame, np.ndarray | None]
"""A frame, and its labels if they are at hand unpacked."""


def analysed_frames(
    source: Source, settings: Settings, earlier: Sequence[Frame], progress: Progress, spread: Spread | None
) -> tuple[Frame, ...]:
    """Return every frame, measured, with the user's work on the `earlier` frames kept.

    The first frame that shows an object pins the automatic choices for the rest. Only tracking depends on the frame
    before, so `spread` gives the same frames as one process does.
    """
    count, first, chosen, frames = source.n_frames, list[Found](), settings.segmentation, list[Frame]()
    for index in range(count):
        progress(0, count)
        frame, labels = find_objects(source, index, settings, chosen)
        if frame.segmentation and labels is not None and not labels.any():
            first.append((frame, None))
            continue
        first.append((frame, labels))
        chosen = frame.segmentation or chosen
        break
    rest = range(len(first), count)
    found: Iterable[Found]
    if spread:
        found = spread(partial(_found_packed, settings=settings, chosen=chosen), rest)
    else:
        found = (find_objects(source, index, settings, chosen) for index in rest)
    followed = _tracked(chain(first, found), count > 1 and "Z" not in source.axes, earlier)
    if spread:
        done = spread(partial(finished, settings=settings), (frame for frame, _ in followed))
    else:
        done = (
            finished(source, frame, settings, labels, lambda *_: progress(len(frames), count))
            for frame, labels in followed
        )
    for frame in done:
        frames.append(frame)
        progress(len(frames), count)
    return tuple(frames)


def finished(
    source: Source, frame: Frame, settings: Settings, labels: np.ndarray | None = None, progress: Progress = silent
) -> Frame:
    """Return the frame measured, with the sensitivity check if the settings ask for it."""
    frame = measured(frame, source, settings, labels=labels, progress=progress)
    if settings.sensitivity and frame.segmentation and frame.segmentation.method != "mask":
        return with_sensitivity(frame, source, settings, progress)
    return frame


def _found_packed(source: Source, index: int, settings: Settings, chosen: SegmentationSettings) -> Found:
    return find_objects(source, index, settings, chosen)[0], None


def _tracked(found: Iterable[Found], is_series: bool, earlier: Sequence[Frame]) -> Iterator[Found]:
    tracker = Tracker()
    for frame, labels in found:
        if is_series and frame.segmentation:
            labels, events = tracker.follow(frame.labels() if labels is None else labels)
            frame = tracked(frame, labels, events)
        if earlier:
            frame = with_earlier_work(frame, earlier[frame.index])
        yield frame, None if frame.corrections else labels
