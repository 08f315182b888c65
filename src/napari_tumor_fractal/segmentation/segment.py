"""From one image to labelled objects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from .blur import outline_resolution
from .confidence import Verdict
from .field_of_view import without_surround
from .masks import given_mask
from .outcome import Outcome, best_outcome, numbered
from .picking import as_click, box_window, whole
from .prepared_image import Detection, as_pixels, fill_missing
from .search import MIN_SIDE, Scene, placed, search
from .settings import SegmentationSettings

if TYPE_CHECKING:
    from .classifier import PixelClassifier


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Labels, and how they were made, as `segment_in_detail` returns them.

    Attributes
    ----------
    labels : (Y, X) ndarray of int32
        0 is background, 1 the largest object, and the rest follow by size.
    method : str
        The method that was used, or "classifier".
    resolution : float
        The length in pixels below which the outline is smoothed. Measure only above it.
    notes : tuple of str
        Warnings about the outline, or the reason why nothing was found.
    settings : SegmentationSettings
        The settings with the automatic choices filled in. Pass them on to treat later frames alike.
    confidence : dict of int to float
        For each label, the evidence for its outline, from 0 to 1. A mask's objects have none.
    warnings : dict of int to tuple of str
        Those of the `notes` that concern single objects, by label.

    Examples
    --------
    >>> ntf.segment_in_detail(np.zeros((32, 32))).notes
    ('No object was found: the image is the same everywhere.',)
    """

    labels: np.ndarray
    method: str
    resolution: float
    notes: tuple[str, ...]
    settings: SegmentationSettings
    confidence: dict[int, float] = field(default_factory=dict)
    warnings: dict[int, tuple[str, ...]] = field(default_factory=dict)

    @property
    def general_notes(self) -> tuple[str, ...]:
        """Those of the `notes` that concern every object."""
        own = {note for notes in self.warnings.values() for note in notes}
        return tuple(note for note in self.notes if note not in own)

    def judged(self, verdicts: dict[int, Verdict]) -> "Segmentation":
        """A copy with the confidence and the warnings of these verdicts, which are by label."""
        warnings = {label: verdict.warnings for label, verdict in verdicts.items() if verdict.warnings}
        notes = dict.fromkeys((*self.notes, *(note for own in warnings.values() for note in own)))
        confidence = {label: verdict.confidence for label, verdict in verdicts.items()}
        return replace(self, notes=tuple(notes), confidence=confidence, warnings=warnings)


def segment(
    image: Any,
    *,
    box: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
    classifier: "PixelClassifier | None" = None,
    settings: SegmentationSettings | None = None,
    **overrides: Any,
) -> np.ndarray:
    """Find the tumours in one image. In a scratch assay, the sheets of cells are the objects.

    Parameters
    ----------
    image : (Y, X) or (Y, X, C) array_like
        One frame, of any real type.
    box : (top, left, bottom, right), optional
        Keep only the object in this box. In pixels; bottom and right are excluded.
    point : (row, column), optional
        Keep only the object at this pixel.
    classifier : PixelClassifier, optional
        Takes the place of the method.
    settings : SegmentationSettings, optional
        The method and its options; automatic by default.
    **overrides
        Fields of `settings` to replace, such as ``method="dark"`` or ``threshold=120``. A threshold is a grey level
        in the image's own units, compared with the mean of the channels.

    Returns
    -------
    labels : (Y, X) ndarray of int32
        0 is background, 1 the largest object, and the rest follow by size. All are 0 if nothing stands out;
        `segment_in_detail` says why.

    Raises
    ------
    InputError
        If the array is not one frame, a setting is invalid, or the box or point lies outside the image.

    Examples
    --------
    >>> disc = np.hypot(*np.ogrid[-48:48, -48:48]) < 25
    >>> image = ntf.simulate.photograph(disc, contrast=-0.3)
    >>> labels = ntf.segment(image)
    >>> int(labels.max()), int(labels[48, 48]), int(labels[0, 0])
    (1, 1, 0)
    """
    return segment_in_detail(image, box=box, point=point, classifier=classifier, settings=settings, **overrides).labels


def segment_in_detail(
    image: Any,
    *,
    box: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
    classifier: "PixelClassifier | None" = None,
    settings: SegmentationSettings | None = None,
    **overrides: Any,
) -> Segmentation:
    """Segment one image, and report the method, its resolution and any warnings.

    Parameters
    ----------
    image, box, point, classifier, settings, **overrides
        As in `segment`.

    Returns
    -------
    Segmentation
        The labels, and how they were made.

    Examples
    --------
    >>> disc = np.hypot(*np.ogrid[-48:48, -48:48]) < 25
    >>> image = ntf.simulate.photograph(disc, contrast=-0.3)
    >>> found = ntf.segment_in_detail(image)
    >>> found.method, found.notes
    ('dark', ())
    >>> later = ntf.segment(image, settings=found.settings)  # the same method and smoothing
    """
    settings = (settings or SegmentationSettings()).updated(**overrides)
    scene = _scene(image, box, point, None if classifier else settings.channel)
    found = _given_or_learned(scene, classifier, settings, judge=True)
    if found is None:
        if reason := _why_blank(scene):
            return _nothing(scene, settings, reason)
        found = best_outcome(scene, settings)
        # Colours of equal brightness, or one faint channel among noisy ones, vanish in the mean.
        count = scene.pixels.shape[2]
        for channel in range(count) if count > 1 and scene.click is None else ():
            if found is None and (found := best_outcome(replace(scene, pixels=scene.pixels[..., [channel]]), settings)):
                settings = settings.updated(channel=channel)
    if found is None:
        reason = "nothing stands out from the background" + ("" if point is None else " at the point")
        return _nothing(scene, settings, f"{reason}. Draw a box, choose a method or train a classifier")
    if not found.labels.any():
        empty = _nothing(scene, settings, "none is left at this place, threshold and minimum area")
        return replace(empty, notes=empty.notes + found.detection.notes)
    if found.method != "mask" and (classifier or settings.method in ("auto", found.method)):
        settings = settings.updated(scale=found.detection.scale)
        if classifier is None and settings.method == "auto":
            settings = settings.updated(method=found.method, may_switch=settings.is_automatic)
    resolution = outline_resolution(found.method, float(found.detection.resolution))
    return Segmentation(found.labels, found.method, resolution, found.notes, settings).judged(found.verdicts)


def plane_mask(
    image: Any, classifier: "PixelClassifier | None", settings: SegmentationSettings, box: Any = None, point: Any = None
) -> np.ndarray:
    """Return the objects' pixels in one slice of a volume, without weighing the evidence for them."""
    scene = _scene(image, box, point, None if classifier else settings.channel)
    found = _given_or_learned(scene, classifier, settings, judge=False)
    if found is None and not _why_blank(scene):
        method, detection, _ = search(scene, settings)
        found = numbered(scene, settings, method, detection, None) if detection else None
    return found.labels > 0 if found else np.zeros(scene.shape, bool)


def _scene(image: Any, box: Any, point: Any, channel: int | None) -> Scene:
    pixels, known = fill_missing(as_pixels(image, channel))
    window = None if box is None else box_window(box, pixels.shape[:2])
    return Scene(pixels, known, window, None if point is None else as_click(point, window or whole(pixels.shape)))


def _nothing(scene: Scene, settings: SegmentationSettings, reason: str) -> Segmentation:
    labels = np.zeros(scene.shape, np.int32)
    return Segmentation(labels, settings.method, 1.0, (f"No object was found: {reason}.",), settings)


def _why_blank(scene: Scene) -> str | None:
    window, name = scene.box or whole(scene.shape), "box" if scene.box else "image"
    searched = scene.pixels[window]
    if scene.known is not None and not scene.known[window].any():
        return "every pixel is NaN or infinite"
    if min(searched.shape[:2]) < MIN_SIDE:
        return f"the {name} is under {MIN_SIDE} pixels wide"
    if (searched[::8, ::8] == searched[0, 0]).all() and (searched == searched[0, 0]).all():
        return f"the {name} is the same everywhere"
    return None


def _given_or_learned(
    scene: Scene, classifier: "PixelClassifier | None", settings: SegmentationSettings, judge: bool
) -> Outcome | None:
    """Return a classifier's objects, or those of an image that is a mask; None if a method is to search."""
    if scene.known is not None and not scene.known[scene.box or whole(scene.shape)].any():
        return None
    if classifier is not None:
        image, strokes = scene.prepared(scene.view) if judge else None, classifier.strokes_on(scene.pixels)
        learned = classifier.find(scene.pixels[scene.view], settings)
        detection = placed(without_surround(learned, image) if learned and image else learned, scene.view, scene.shape)
        return numbered(scene, settings, "classifier", detection, image, strokes) if detection else None
    detection = _as_mask(scene.pixels, settings)
    return numbered(scene, settings, "mask", detection, None) if detection else None


def _as_mask(pixels: np.ndarray, settings: SegmentationSettings) -> Detection | None:
    method = "auto" if settings.may_switch else settings.method
    if settings.threshold is not None or method not in ("auto", "mask", "dark", "bright"):
        return None
    mask = given_mask(pixels, method)
    if mask is None and method == "mask" and np.ptp(pixels.astype(float)):
        raise InputError(
            'This image has more than two values, so it is not a mask. Use the method "auto", or a fixed threshold.'
        )
    return mask
