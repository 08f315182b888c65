"""A time series in any of its forms, as objects that keep their identity from frame to frame."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.contours import Contour
from ..geometry.interface import interfaces
from ..io import units
from ..io.outlines.outline import Outline, ring_area
from ..io.source import Source
from ..io.times import as_times
from ..progress import Progress, silent
from ..segmentation.nested_outlines import nested_masks
from ..segmentation.objects import label_by_size
from ..segmentation.tracking import Tracker
from .analysis import Analysis
from .frames import WHOLE_FRAME, Frame, find_objects
from .layers import as_source
from .measurement import smallest_window
from .runs import Runs
from .settings import Settings

_NEGLIGIBLE = 0.05  # of an object's area: debris and shed cells, not another colony
_NOTHING = np.zeros((1, 1), bool)


@dataclass(frozen=True, eq=False)
class Followed:
    """One object's mask or Contour in each frame, unpacked when asked for. It stops short at a merge."""

    label: int
    frames: Sequence[Any] = field(repr=False)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Frames of tracked labels or of outlines, with their calibration. `areas` holds each frame's {label: pixels}."""

    name: str
    frames: tuple[Frame, ...] = field(repr=False)
    areas: tuple[dict[int, int], ...] = field(repr=False)
    times: np.ndarray
    time_unit: str
    spacing: tuple[float, ...]
    unit: str
    notes: tuple[str, ...] = ()

    @property
    def min_scale(self) -> float:
        """The length below which segmentation smoothed."""
        return smallest_window(max(frame.resolution for frame in self.frames)) * max(self.spacing)

    def timed(self, times: Any = None, *, interval: float | None = None, unit: str | None = None) -> "TimeSeries":
        """The same frames at these `times`, or at an `interval` from 0 that keeps any gaps in their numbers."""
        if times is None and interval is not None:
            if not interval > 0:
                raise InputError(f"The interval between frames must be positive; got {interval:g}.")
            times = interval * (self.times if self.time_unit == units.FRAME else np.arange(len(self.frames)))
        if times is None:
            return self
        unit = unit or ("a.u." if self.time_unit == units.FRAME else self.time_unit)
        return replace(self, times=as_times(times, len(self.frames)), time_unit=unit)

    def objects(self, which: int | str = "largest") -> list[Followed]:
        """The "largest" object, "all" that last for half the series, or the one with this label in the first frame.

        The two sheets of a scratch count as one object with two fronts, unless one is asked for by its label.
        """
        totals: dict[int, list[int]] = defaultdict(list)
        for areas in self.areas:
            for label, area in areas.items():
                totals[label].append(area)
        ranked = sorted(totals, key=lambda label: -sum(totals[label]))
        if not ranked:
            raise InputError(f"{self.name} shows no object in any frame. Check the segmentation.")
        if not isinstance(which, str):
            if which not in totals:
                raise InputError(f"{self.name} has no object {which}. Its largest are {sorted(ranked[:8])}.")
            return [self._follow(which)]
        if which not in ("largest", "all"):
            raise InputError(f"Choose the objects by 'largest', 'all' or a label; got {which!r}.")
        main = self._follow(ranked[0])
        first = next(index for index, areas in enumerate(self.areas) if ranked[0] in areas)
        if self.frames[first].automatic and [edge.kind for edge in interfaces(main.frames[first])][:1] == ["front"]:
            return [Followed(ranked[0], _Masks(self.frames, None))]
        lasting = [
            label
            for label in ranked[1:]
            if 2 * len(totals[label]) >= len(self.frames) and max(totals[label]) > _NEGLIGIBLE * max(totals[ranked[0]])
        ]
        if which == "all":
            return [main, *map(self._follow, lasting)]
        others = (f"Only the largest of {len(lasting) + 1} objects was followed.",) if lasting else ()
        return [replace(main, notes=main.notes + others)]

    def _follow(self, label: int) -> Followed:
        notes, stop = [], len(self.frames)
        for index, (frame, now) in enumerate(zip(self.frames, self.areas, strict=True)):
            if not (index and label in now and label in self.areas[index - 1] and frame.doubts.get(label)):
                continue
            before = self.areas[index - 1]
            if any(area > _NEGLIGIBLE * before[label] for other, area in before.items() if other not in now):
                notes.append(f"Object {label} merged with another in frame {index}, so it is followed only until then.")
                stop = index
                break
            if any(area > _NEGLIGIBLE * now[label] for other, area in now.items() if other not in before):
                notes.append(f"Object {label} split in frame {index}. Its larger part is followed.")
        return Followed(label, _Masks(self.frames[:stop], label), tuple(notes))


class _Masks(Sequence[Any]):
    """One label's mask or outline in each frame, or with None all the objects together."""

    def __init__(self, frames: Sequence[Frame], label: int | None) -> None:
        self._frames, self._label = frames, label

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        frame = self._frames[index]
        if frame.automatic is not None:
            return frame.labels() > 0 if self._label is None else frame.labels() == self._label
        found = [outline for outline in frame.outlines if outline.name == str(self._label)]
        return Contour(found[0].rings[0], found[0].kind == "closed") if found else _NOTHING


def series_of(source: Any, settings: Settings | None = None, *, progress: Progress = silent) -> TimeSeries:
    """From whatever `ntf.analyze` takes, with a time axis, or from an Analysis. Images are segmented first."""
    source = _subject(source.source if isinstance(source, Analysis) else source, settings or Settings())
    if source.n_frames < 2:
        raise InputError(
            f"{source.name} has only one frame. Choose a time series, several pictures as frames, or read this "
            "one as nested outlines."
        )
    if isinstance(source, Analysis):
        return _tracked(source.source, source.frames)
    planes = [(source, index) for index in range(source.n_frames)]
    return _tracked(source, _found(planes, settings or Settings(), progress))


def series_of_frames(
    pictures: Sequence[Any], settings: Settings | None = None, *, progress: Progress = silent
) -> TimeSeries:
    """From 2-D arrays, files or layers, one for each time point and in that order."""
    sources = [_subject(picture, settings or Settings()) for picture in pictures]
    if len(sources) < 2:
        raise InputError("Choose at least two pictures as frames.")
    first = sources[0]
    for source in (source for source in sources):
        if source.n_frames > 1:
            raise InputError(f"{source.name} is a series itself. Choose 2-D pictures, or use it as a replicate.")
        if source.unit != first.unit or not np.allclose(source.spacing, first.spacing, rtol=1e-3):
            raise InputError(f"{source.name} and {first.name} differ in pixel size. Give all frames the same one.")
    frames = list(_found([(source, 0) for source in sources], settings or Settings(), progress))
    if len({frame.automatic is None for frame in frames}) > 1:
        raise InputError("Some frames are outlines and some are pixels. Choose frames of one kind.")
    return _tracked(_counted(first, len(frames)), _same_size(frames))


def series_of_nested(picture: Any, settings: Settings | None = None, *, progress: Progress = silent) -> TimeSeries:
    """From one picture, or one set of drawn outlines, that holds all time points inside one another."""
    source = _subject(picture, settings or Settings())
    if source.n_frames > 1:
        raise InputError(f"{source.name} has several frames. Nested outlines are one 2-D picture.")
    if source.content == "outlines":
        drawn = [outline for outline in source.outlines if outline.kind != "point"]
        if len(drawn) < 2:
            raise InputError(f"{source.name} needs an outline for each time point, and at least two.")
        if all(outline.kind == "closed" for outline in drawn):
            drawn.sort(key=_size)
        frames, notes = [Frame(i, outlines=(outline,)) for i, outline in enumerate(drawn)], source.notes
    else:
        masks, notes = nested_masks(source.frame(0), progress=progress)
        frames = [Frame(i, Runs.pack(mask.astype(np.int32))) for i, mask in enumerate(masks)]
    return _tracked(replace(_counted(source, len(frames)), notes=notes), frames, track=False)


def _subject(thing: Any, settings: Settings) -> Source:
    source = as_source(thing, settings)
    if "Z" in source.axes:
        raise InputError(f"{source.name} has depth, and growth is measured in 2-D. If that axis is time, say so.")
    return source


def _counted(source: Source, frames: int) -> Source:
    return replace(source, times=np.arange(frames, dtype=float), time_unit=units.FRAME)


def _found(planes: Sequence[tuple[Source, int]], settings: Settings, progress: Progress) -> Iterator[Frame]:
    chosen = settings.segmentation
    for position, (source, index) in enumerate(planes):
        progress(position, len(planes))
        frame, labels = find_objects(source, index, settings, chosen)
        if labels is None and source.content != "outlines":
            raise InputError(f"The frames of {source.name} are too large to load. Crop them.")
        if labels is not None and frame.segmentation and labels.any():
            chosen = frame.segmentation
        yield replace(frame, index=position)


def _same_size(frames: list[Frame]) -> Iterator[Frame]:
    """Pictures taken on different days may be cropped differently. Padding is harmless unless it uncovers an edge."""
    shape = np.max([frame.automatic.shape if frame.automatic else (0, 0) for frame in frames], axis=0)
    for frame in frames:
        if frame.automatic and (extra := shape - frame.automatic.shape).any():
            labels = frame.labels()
            if (extra[0] and labels[-1].any()) or (extra[1] and labels[:, -1].any()):
                raise InputError("The frames differ in size, and objects touch their borders. Crop them alike.")
            frame = replace(frame, automatic=Runs.pack(np.pad(labels, [(0, side) for side in extra])))
        yield frame


def _tracked(source: Source, frames: Iterable[Frame], *, track: bool = True) -> TimeSeries:
    """The frames with lasting labels, less what the user excluded."""
    tracker, last_seen = Tracker(), dict[int, Outline]()
    kept, areas, notes = [], [], list(source.notes)
    for frame in frames:
        notes += frame.doubts.get(WHOLE_FRAME, ())
        notes += ["What was excluded from the analysis counts as empty."] * bool(frame.excluded)
        if frame.automatic is None:
            kept.append(Frame(frame.index, outlines=_named_by_nearness(frame, last_seen), resolution=frame.resolution))
            areas.append({int(outline.name): _size(outline) for outline in kept[-1].outlines})
            continue
        labels, events = frame.labels(), dict[int, tuple[str, ...]]()
        if frame.excluded:
            labels = labels * ~(np.isin(labels, list(frame.excluded)) | (WHOLE_FRAME in frame.excluded))
        if track:
            labels, events = tracker.follow(label_by_size(labels > 0) if labels.max() == 1 else labels)
        kept.append(Frame(frame.index, Runs.pack(labels), resolution=frame.resolution, doubts=events))
        values, counts = np.unique(labels[labels > 0], return_counts=True)
        areas.append(dict(zip(values.tolist(), counts.tolist(), strict=True)))
    calibration = source.times, source.time_unit, source.spacing[-2:], source.unit
    return TimeSeries(source.name, tuple(kept), tuple(areas), *calibration, tuple(dict.fromkeys(notes)))


def _size(outline: Outline) -> int:
    """The area in pixels, or for a line the square of its reach."""
    ring = outline.rings[0]
    return int((np.ptp(ring, axis=0) ** 2).sum() if outline.kind == "open" else ring_area(ring))


def _named_by_nearness(frame: Frame, last_seen: dict[int, Outline]) -> tuple[Outline, ...]:
    """The frame's outlines, each named with the number of the nearest one seen before. Updates `last_seen`."""
    outlines = [o for label, o in enumerate(frame.outlines, 1) if o.kind != "point" and not frame.is_excluded(label)]
    pairs = [
        (float(np.hypot(*(outline.rings[0].mean(axis=0) - old.rings[0].mean(axis=0)))), position, label)
        for position, outline in enumerate(outlines)
        for label, old in last_seen.items()
    ]
    labels: dict[int, int] = {}
    for _, position, label in sorted(pairs):
        if position not in labels and label not in labels.values():
            labels[position] = label
    for position, outline in enumerate(outlines):
        last_seen[labels.setdefault(position, len(last_seen) + 1)] = outline
    return tuple(replace(outline, name=str(labels[position])) for position, outline in enumerate(outlines))
