"""One method's numbered objects with the evidence for them, and the choice between methods that disagree."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from . import colour, pigment
from .anatomy import ASK
from .confidence import DOUBTFUL, MISSED, WEAK_EDGE, Verdict, assess, leaves_out_edges
from .field_of_view import WALL
from .learning.examples import TUMOUR
from .objects import as_bytes, border, dice, filled, grow, label_by_size, ranked_by_size, touching
from .picking import at_click, cropped, in_box, reaches_sides, spills_a_little
from .prepared_image import Detection, PreparedImage, shrink
from .search import Scene, across_margins, search
from .settings import SegmentationSettings
from .strokes import obeying
from .touching import split_in_place

_SURE = 0.85  # confidence that another method needs to take over
_HOPELESS = 0.3  # confidence below which an outline is no rival to a sure one
_SAME, _DIFFERENT = 0.85, 0.5  # Dice overlaps at which two methods agree, and have found different things
_RIVAL_SIDE = 400  # pixels; other methods are tried on a copy of about this side
_SPECK = 0.002  # of the image; less is not worth changing the method for


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `method` found. `notes` concern every object, and `verdicts` are by label."""

    method: str
    detection: Detection
    labels: np.ndarray
    notes: tuple[str, ...] = ()
    verdicts: dict[int, Verdict] = field(default_factory=dict)

    @property
    def confidence(self) -> float:
        """The mean confidence of the objects, weighted by area."""
        step = 1 + max(self.labels.shape) // 512
        areas = np.bincount(self.labels[::step, ::step].ravel(), minlength=len(self.verdicts) + 1)[1:] + 1e-9
        values = [verdict.confidence for verdict in self.verdicts.values()]
        return float(np.average(values, weights=areas)) if values else 0.0

    def noting(self, note: str) -> "Outcome":
        return replace(self, notes=(*self.notes, note))


def best_outcome(scene: Scene, settings: SegmentationSettings) -> Outcome | None:
    """Run the method. If it was not the user's choice and its outline is doubtful, see what the others find."""
    first = outcome_of(scene, settings)
    if not settings.is_automatic or (first and (first.method == "lesion" or {ASK, WALL} & set(first.notes))):
        return first
    if settings.method == "auto":
        return first if first is None or first.confidence >= DOUBTFUL else _against_rivals(scene, settings, first)
    if first is not None and first.confidence >= _SURE:
        return first
    other = best_outcome(scene, settings.updated(method="auto", scale=None, may_switch=False))
    if other is None or other.method == settings.method or other.confidence < DOUBTFUL:
        return first
    if first is not None:
        same_thing = dice(first.labels > 0, other.labels > 0) >= _DIFFERENT
        if first.confidence >= DOUBTFUL and (same_thing or other.confidence < _SURE):
            return first
    return other.noting(
        f'This image needed the method "{other.method}", where the others have "{settings.method}". Its numbers may '
        "not be comparable with theirs."
    )


def outcome_of(scene: Scene, settings: SegmentationSettings) -> Outcome | None:
    """Run one method, or the one that suits the look of the image."""
    method, detection, image = search(scene, settings)
    return None if detection is None else numbered(scene, settings, method, detection, image)


def numbered(
    scene: Scene,
    settings: SegmentationSettings,
    method: str,
    detection: Detection,
    image: PreparedImage | None,
    strokes: np.ndarray | None = None,
) -> Outcome:
    """Label the objects, keep the one that was picked, and assess them against the `image`, unless it is None."""
    detection = detection if method == "mask" else across_margins(detection, scene.view)
    labels, notes = _labels(scene, settings, method, detection, strokes), detection.notes
    box, click = scene.box, scene.click
    if click is not None or box is not None:
        if method == "lesion":
            body = labels == 1
        elif click is not None:
            body = at_click(labels, click)
        elif box is not None:
            body = in_box(labels, box)
        if box is not None and not spills_a_little(body, box):
            body = cropped(body, box)
            if reaches_sides(body, box):
                notes += ("The object reaches the box, so part of its outline may be the box. Draw a wider one.",)
        labels = label_by_size(body)
    if scene.known is not None:
        notes += (_missing_note(labels > 0, scene.known),)
    if image is None:
        return Outcome(method, detection, labels, notes)
    drawn_by = None if method == "classifier" else method
    found = assess(image, labels[scene.view], drawn_by, probability=detection.probability)
    verdicts = {label: found.get(label, Verdict(0.0, (WEAK_EDGE,))) for label in range(1, int(labels.max()) + 1)}
    if ASK in notes or WALL in notes:  # a head or a wall has the clearest of edges, which says nothing
        verdicts = dict.fromkeys(verdicts, Verdict(0.0))
    elif drawn_by and box is None and click is None and leaves_out_edges(image, labels[scene.view]):
        notes += (MISSED,)
    return Outcome(method, detection, labels, notes, verdicts)


def _labels(
    scene: Scene, settings: SegmentationSettings, method: str, detection: Detection, strokes: np.ndarray | None
) -> np.ndarray:
    mask, apart = detection.mask, detection.labels
    if scene.known is not None:
        mask = mask & ~grow(grow(~scene.known, -2), 2)
    solid = filled(mask) if settings.fill_holes and method != "mask" and apart is None else mask
    if strokes is not None:
        solid = obeying(mask, solid, strokes)
    if apart is not None:
        added = label_by_size(solid & (apart == 0)) if strokes is not None else 0
        return ranked_by_size(
            np.where(apart > 0, apart, added + apart.max() * (added > 0)) * solid, settings.min_area or 0
        )
    keep_debris = method == "mask" or scene.click is not None or scene.box is not None
    labels = label_by_size(solid, 0 if keep_debris and settings.min_area is None else settings.min_area)
    if strokes is not None and (lost := (strokes == TUMOUR) & (labels == 0)).any():
        labels = label_by_size((labels > 0) | touching(solid, lost))
    if method in ("dark", "bright") and settings.is_automatic and split_in_place(labels, only_round=True):
        return ranked_by_size(labels)
    return labels


def _against_rivals(scene: Scene, settings: SegmentationSettings, first: Outcome) -> Outcome:
    """Trust a doubtful outline that another method confirms, and replace one if another finds something clear."""
    if scene.box is not None or scene.click is not None:
        return first
    step = max(1, min(round(np.sqrt(np.prod(scene.shape)) / _RIVAL_SIDE), min(scene.shape) // 64))
    known = None if scene.known is None else shrink(scene.known.astype(np.float32), step) > 0.5
    small = scene if step == 1 else Scene(np.atleast_3d(shrink(scene.pixels.astype(np.float32), step)), known)
    own = first.labels[step // 2 :: step, step // 2 :: step][: small.shape[0], : small.shape[1]] > 0
    methods = {"dark", "bright", "texture"} | ({"pigment"} if colour.is_colour(scene.image) else set())
    plain = settings.updated(scale=None, min_area=None)
    rivals = [
        found for name in sorted(methods - {first.method}) if (found := outcome_of(small, plain.updated(method=name)))
    ]
    rivals = sorted((each for each in rivals if each.confidence >= DOUBTFUL), key=lambda each: -each.confidence)
    overlaps = [dice(each.labels > 0, own) for each in rivals]
    for rival, overlap in zip(rivals, overlaps, strict=True):
        if overlap >= _SAME and len(first.verdicts) == len(rival.verdicts):
            raised = {label: old.confirmed(rival.confidence * overlap) for label, old in first.verdicts.items()}
            return replace(first, verdicts=raised)
    for rival, overlap in zip(rivals, overlaps, strict=True):
        mask = rival.labels > 0
        stands_free = (rival.method == "texture" and not pigment.is_hairy(scene.image)) or border(mask).mean() < 0.1
        least = max(_SPECK, 0.1 * own.mean()) if first.method == "pigment" else _SPECK  # hairs are clear, but small
        if rival.confidence >= _SURE and overlap < _DIFFERENT and stands_free and mask.mean() > least:
            other = outcome_of(scene, settings.updated(method=rival.method, may_switch=True))
            if other is not None and other.confidence >= _SURE:
                note = f'The methods "{other.method}" and "{first.method}" find different things. Check the outline.'
                return other if first.confidence < _HOPELESS else other.noting(note)
    return first


def _missing_note(mask: np.ndarray, known: np.ndarray) -> str:
    edge = cv2.morphologyEx(as_bytes(mask), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).view(bool)
    share = np.count_nonzero(edge & grow(~known, 1.5)) / (np.count_nonzero(edge) or 1)
    return (
        f"{np.count_nonzero(~known)} pixels are NaN or infinite. Specks of them took their neighbours' values and "
        f"patches count as background; {share:.0%} of the outline runs beside them."
    )
