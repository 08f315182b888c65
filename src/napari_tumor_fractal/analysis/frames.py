"""One frame: its labels, the corrections to them, and its measurements."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..dimension import box_dimension
from ..errors import InputError
from ..io.outline import Outline
from ..io.source import Source
from ..progress import Progress, silent
from ..segmentation.confidence import Verdict
from ..segmentation.label_images import as_labels, looks_like_labels
from ..segmentation.objects import dice
from ..segmentation.prepared_image import as_pixels, fill_missing
from ..segmentation.search import Scene
from ..segmentation.segment import Segmentation, segment_in_detail
from ..segmentation.settings import SegmentationSettings
from ..segmentation.subpixel import follows_grey_level
from ..segmentation.volumes import assess_volume, segment_volume
from . import corrections
from .measurement import Measurement, measure, without_roughness
from .regions import Region, region_of, regions_in
from .runs import Runs, aligned
from .settings import Settings

WHOLE_FRAME = 0
"""In `Frame.excluded`, stands for every object."""
MOST_PIXELS = 2**28
"""Above this, a lazy frame is not loaded whole."""
_REDRAWN = 0.5  # Dice overlap with the automatic outline, below which the notes on that no longer apply
_SAME_OUTLINE = 0.9  # Dice overlap below which a new outline is no longer the one that was accepted
# Strokes come many to a frame, and preparing its image takes a third of each one's time.
_LAST_ASSESSED: WeakKeyDictionary[Source, tuple[object, list[Scene]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Frame:
    """`automatic` holds the labels before `corrections`; a frame of outlines has `outlines` in their place.

    `segmentation` holds the settings that made the labels, or None if they were given. `doubts` holds what the
    segmentation and the tracking had to say, by label, with WHOLE_FRAME for all. `confidence` and `warnings` are those
    of the automatic outlines, by label; a corrected object gets its own when it is measured. `accepted` holds the
    labels whose outline the user has checked, or WHOLE_FRAME.
    """

    index: int
    automatic: Runs | None = field(default=None, repr=False)
    corrections: Runs | None = field(default=None, repr=False)
    outlines: tuple[Outline, ...] = field(default=(), repr=False)
    segmentation: SegmentationSettings | None = None
    resolution: float = 0.0
    doubts: dict[int, tuple[str, ...]] = field(default_factory=dict)
    measurements: tuple[Measurement, ...] = ()
    excluded: frozenset[int] = frozenset()
    confidence: dict[int, float] = field(default_factory=dict)
    warnings: dict[int, tuple[str, ...]] = field(default_factory=dict)
    accepted: frozenset[int] = frozenset()

    def labels(self) -> np.ndarray:
        return self.runs().unpack()

    def runs(self) -> Runs:
        if self.automatic is None:
            raise InputError("This analysis has no label image: it measured outlines, or a mask too large to load.")
        return corrections.apply(self.corrections, self.automatic)

    def regions(self, only: Collection[int] | None = None, labels: np.ndarray | None = None) -> Iterator[Region]:
        """The objects. Pass `labels` if they are unpacked already."""
        if self.automatic is not None:
            yield from regions_in(self.labels() if labels is None else labels, self.resolution, only)
        for label, outline in enumerate(self.outlines, 1):
            if only is None or label in only:
                yield region_of(outline, label, self.resolution)

    def is_excluded(self, label: int) -> bool:
        return not self.excluded.isdisjoint((WHOLE_FRAME, label))

    def is_accepted(self, label: int) -> bool:
        return not self.accepted.isdisjoint((WHOLE_FRAME, label))


def segmented(image: np.ndarray, is_volume: bool, settings: Settings, chosen: SegmentationSettings) -> Segmentation:
    """Segment a frame with the `chosen` settings, and the box, click or classifier of the others."""
    segment = segment_volume if is_volume else segment_in_detail
    return segment(image, box=settings.box, point=settings.point, classifier=settings.classifier, settings=chosen)


def asks_for_segmentation(settings: Settings) -> bool:
    """Return whether any setting for segmenting differs from its default."""
    guides = settings.box, settings.point, settings.classifier
    chosen = settings.segmentation
    asked = chosen.updated(method="auto", may_switch=False) if chosen.may_switch else chosen
    return asked != SegmentationSettings() or any(guide is not None for guide in guides)


def with_usual_method(settings: Settings, sources: Iterable[Source]) -> Settings:
    """The settings for a study: "auto" becomes the method that most of these sources' first frames get.

    An image that clearly needs another method still gets it, and is flagged.
    """
    if settings.segmentation.method != "auto" or settings.classifier is not None:
        return settings
    votes: Counter[str] = Counter()
    for source in sources:
        if "Z" not in source.axes:
            frame, labels = find_objects(source, 0, settings, settings.segmentation)
            if frame.segmentation and frame.segmentation.may_switch and labels is not None and labels.any():
                votes[frame.segmentation.method] += 1
    return settings.updated(method=votes.most_common(1)[0][0], may_switch=True) if votes else settings


def find_objects(
    source: Source, index: int, settings: Settings, chosen: SegmentationSettings
) -> tuple[Frame, np.ndarray | None]:
    """A frame with its objects found but not measured, and its unpacked labels."""
    resolution = source.resolutions[index] if index < len(source.resolutions) else 0.0
    if source.content == "outlines":
        return Frame(index, outlines=source.outlines_in(index), resolution=resolution), None
    shape = [n for axis, n in zip(source.axes, source.data.shape, strict=True) if axis in "ZYX"]
    if not isinstance(source.data, np.ndarray) and math.prod(shape) > MOST_PIXELS:
        return Frame(index), None
    image, is_volume = source.frame(index), "Z" in source.axes
    if source.content == "labels" and "C" in source.axes:
        raise InputError(f"{source.name} has channels, so it is not a label image. Analyse it as an image.")
    if source.content == "labels" or (
        source.content == "auto"
        and "C" not in source.axes
        and not asks_for_segmentation(settings)
        and looks_like_labels(image, fewest=1 if is_volume else 2)
    ):
        labels = as_labels(image)
        return Frame(index, Runs.pack(labels), resolution=resolution), labels
    found = segmented(image, is_volume, settings, chosen)
    doubts = {WHOLE_FRAME: found.general_notes} if found.general_notes else {}
    frame = Frame(index, Runs.pack(found.labels), None, (), found.settings, max(found.resolution, resolution), doubts)
    return replace(frame, confidence=found.confidence, warnings=found.warnings), found.labels


def tracked(frame: Frame, labels: np.ndarray, events: dict[int, tuple[str, ...]]) -> Frame:
    """The frame with its automatic objects numbered as in `labels`, and with the tracker's notes on them."""
    renumbered = Runs.pack(labels)
    old, new = (runs.values.tolist() for runs in aligned(frame.automatic or renumbered, renumbered))
    names = dict(zip(old, new, strict=True))
    return replace(
        frame,
        automatic=renumbered,
        doubts=frame.doubts | events,
        confidence={names[label]: value for label, value in frame.confidence.items()},
        warnings={names[label]: notes for label, notes in frame.warnings.items()},
    )


def measured(
    frame: Frame,
    source: Source,
    settings: Settings,
    *,
    only: Collection[int] | None = None,
    labels: np.ndarray | None = None,
    progress: Progress = silent,
) -> Frame:
    """The frame with its objects measured, or `only` some of them measured again."""
    if frame.automatic is None and source.content != "outlines":
        return replace(frame, measurements=(_by_tile(source, frame.index, settings, progress),))
    needs_pixels = settings.measures or follows_grey_level(frame.segmentation) or frame.corrections
    pixels = source.frame(frame.index) if frame.automatic and needs_pixels else None
    corrected, drawn = _corrected(frame)
    corrected = corrected if only is None else corrected & set(only)
    is_given = frame.automatic is not None and frame.automatic.values.any() and not frame.confidence
    verdicts = _assessed_again(frame, source, pixels, corrected) if corrected and not is_given else {}
    results = [old for old in frame.measurements if only is not None and old.label not in only]
    for region in frame.regions(only, labels):
        progress(0, 0)
        label, result = region.label, measure(region, source.spacing, settings, pixels, frame.segmentation)
        confidence, own = frame.confidence.get(label, math.nan), frame.warnings.get(label, ())
        if label in verdicts:
            confidence, own = verdicts[label].confidence, verdicts[label].warnings
        general = () if label in drawn else frame.doubts.get(WHOLE_FRAME, ())
        doubts = (*general, *own, *frame.doubts.get(label, ()), *result.doubts)
        results.append(replace(result, doubts=doubts, outline_confidence=confidence))
    return replace(frame, measurements=tuple(sorted(results, key=lambda result: result.label)))


def _corrected(frame: Frame) -> tuple[set[int], set[int]]:
    """Return the objects that differ from the automatic ones, and those of them that the user has mostly drawn."""
    if frame.corrections is None or frame.automatic is None:
        return set(), set()
    before, after = aligned(frame.automatic, frame.runs())
    differs = before.values != after.values
    corrected = set(np.r_[before.values[differs], after.values[differs]].tolist()) & set(after.values.tolist()) - {0}

    def overlap(label: int) -> float:
        old, new = before.values == label, after.values == label
        return float(2 * after.lengths[old & new].sum() / (after.lengths[old].sum() + after.lengths[new].sum()))

    return corrected, {label for label in corrected if overlap(label) < _REDRAWN}


def _assessed_again(frame: Frame, source: Source, pixels: Any, only: set[int]) -> dict[int, Verdict]:
    labels, channel = frame.labels(), frame.segmentation.channel if frame.segmentation else None
    if labels.ndim == 2:
        labels, pixels = labels[None], [pixels]
    key, scenes = _LAST_ASSESSED.get(source, (None, []))
    if key != (frame.index, channel):
        scenes = [Scene(fill_missing(as_pixels(plane, channel))[0]) for plane in pixels]
        _LAST_ASSESSED[source] = (frame.index, channel), scenes
    is_lesion = frame.segmentation and frame.segmentation.method == "lesion"
    return assess_volume(scenes, labels, "lesion" if is_lesion else None, only)


def edited(frame: Frame, labels: np.ndarray) -> tuple[Frame, set[int]]:
    """The frame with these labels as the user left them, and the objects that changed. It is not measured yet."""
    new = Runs.pack(as_labels(labels))
    before, after = (runs.values for runs in aligned(frame.runs(), new))
    changed = set(np.r_[before[before != after], after[before != after]].tolist()) - {0}
    if not changed:
        return frame, changed
    if frame.segmentation is None or frame.automatic is None:
        return replace(frame, automatic=new), changed
    return replace(frame, corrections=corrections.record(frame.corrections, frame.automatic, new)), changed


def redrawn(frame: Frame, outlines: tuple[Outline, ...]) -> tuple[Frame, set[int]]:
    """The frame with these outlines, and the labels of those that are new or moved. They are not measured yet."""

    def identity(outline: Outline) -> tuple[object, ...]:
        return outline.name, outline.kind, *(ring.tobytes() for ring in outline.rings)

    earlier = {identity(outline): label for label, outline in enumerate(frame.outlines, 1)}
    was = {label: earlier.get(identity(outline)) for label, outline in enumerate(outlines, 1)}
    results = {result.label: result for result in frame.measurements}
    kept = tuple(replace(results[old], label=label) for label, old in was.items() if old in results)
    excluded = frame.excluded
    if len(outlines) != len(frame.outlines):  # labels follow the order, so deleting one outline renumbers the rest
        excluded = frozenset(label for label, old in (was | {WHOLE_FRAME: WHOLE_FRAME}).items() if old in excluded)
    changed = {label for label, old in was.items() if old is None}
    accepted = frozenset(label for label, old in was.items() if old is not None and frame.is_accepted(old))
    return replace(frame, outlines=outlines, measurements=kept, excluded=excluded, accepted=accepted), changed


def with_earlier_work(frame: Frame, earlier: Frame) -> Frame:
    """A newly segmented frame, with the corrections, exclusions and acceptances made on an earlier segmentation."""
    if not (earlier.corrections or earlier.excluded or earlier.accepted):
        return frame
    if not (frame.automatic and earlier.automatic and earlier.segmentation):
        return replace(frame, excluded=earlier.excluded, accepted=earlier.accepted)
    if earlier.corrections:
        marks = corrections.carry_over(earlier.corrections, earlier.automatic.unpack(), frame.automatic.unpack())
        frame = replace(frame, corrections=marks)
    old, new = earlier.labels(), frame.labels()
    names = corrections.successors(old, new)
    checked = {label: heir for label, heir in names.items() if earlier.is_accepted(label)}
    accepted = {heir for label, heir in checked.items() if dice(old == label, new == heir) >= _SAME_OUTLINE}
    if WHOLE_FRAME in earlier.accepted and accepted == set(frame.runs().values.tolist()) - {0}:
        accepted = {WHOLE_FRAME}
    names[WHOLE_FRAME] = WHOLE_FRAME
    excluded = frozenset(names[label] for label in earlier.excluded if label in names)
    return replace(frame, excluded=excluded, accepted=frozenset(accepted))


def _by_tile(source: Source, index: int, settings: Settings, progress: Progress) -> Measurement:
    mask = source.data[index] if "T" in source.axes else source.data
    try:
        if "C" in source.axes:
            raise InputError("It has channels.")
        found = box_dimension(mask, spacing=source.spacing, scale_range=settings.ranges.get("box"), progress=progress)
    except InputError as error:
        raise InputError(
            f"{source.name} has more than {MOST_PIXELS:,} pixels in a frame, so only a two-valued mask can be "
            f"measured, tile by tile. Crop it, or segment it elsewhere. {error}"
        ) from None
    reason = "The mask is too large to load, so only the box dimension of its whole outline is measured."
    return Measurement(1, without_roughness(found, reason))
