"""From one image to labelled objects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from .artefacts import within_margins
from .masks import given_mask
from .method_choice import MethodAndDetection, find
from .objects import as_bytes, border, filled, grow, label_by_size, ranked_by_size
from .picking import (
    Click,
    Window,
    as_click,
    at_click,
    box_window,
    clipped,
    cropped,
    fits_box,
    in_box,
    reaches_sides,
    spills_a_little,
    whole,
)
from .prepared_image import Detection, PreparedImage, as_pixels, fill_missing
from .settings import SegmentationSettings
from .shape_warnings import shape_warnings

if TYPE_CHECKING:
    from .classifier import PixelClassifier

_MIN_SIDE = 6
_WIDE_MARGIN = 0.03  # of the image's side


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
    pixels, known = fill_missing(as_pixels(image, settings.channel if classifier is None else None))
    shape = pixels.shape[:2]
    window = None if box is None else box_window(box, shape)
    click = None if point is None else as_click(point, window or whole(shape))
    searched = pixels[window or whole(shape)]
    view = within_margins(pixels)

    detection: Detection | None
    if known is not None and not known[window or whole(shape)].any():
        return _nothing(shape, settings, "every pixel is NaN or infinite")
    if classifier is not None:
        method, detection = "classifier", _placed(classifier.find(pixels[view], settings), view, shape)
    elif detection := _as_mask(pixels, settings):
        method = "mask"
    elif min(searched.shape[:2]) < _MIN_SIDE:
        return _nothing(shape, settings, f"the {'box' if window else 'image'} is under {_MIN_SIDE} pixels wide")
    elif (searched[::8, ::8] == searched[0, 0]).all() and (searched == searched[0, 0]).all():
        return _nothing(shape, settings, f"the {'box' if window else 'image'} is the same everywhere")
    else:
        method, detection = _find_near(pixels, known, view, window, click, settings)
        # Colours of equal brightness, or one faint channel among noisy ones, vanish in the mean.
        for channel in range(pixels.shape[2]) if pixels.shape[2] > 1 and click is None else ():
            if detection is None:
                method, detection = _find_near(pixels[..., channel : channel + 1], known, view, window, click, settings)
                settings = settings if detection is None else settings.updated(channel=channel)
    if detection is None:
        reason = "nothing stands out from the background" + ("" if click is None else " at the point")
        return _nothing(shape, settings, f"{reason}. Draw a box, choose a method or train a classifier")

    if method != "mask" and view != whole(shape):
        detection = _across_margins(detection, view)
    labels, notes = _label(detection, method, known, window, click, settings)
    if not labels.any():
        return _nothing(shape, settings, "none is left at this place, threshold and minimum area")
    if method != "mask":
        notes += shape_warnings(labels > 0, pixels)
        settings = settings.updated(scale=detection.scale)
        if classifier is None and settings.method == "auto":
            settings = settings.updated(method=method, may_switch=True)
    return Segmentation(labels, method, float(detection.resolution), notes, settings)


def _nothing(shape: tuple[int, ...], settings: SegmentationSettings, reason: str) -> Segmentation:
    return Segmentation(np.zeros(shape, np.int32), settings.method, 1.0, (f"No object was found: {reason}.",), settings)


def _as_mask(pixels: np.ndarray, settings: SegmentationSettings) -> Detection | None:
    if settings.threshold is not None or settings.method not in ("auto", "mask", "dark", "bright"):
        return None
    mask = given_mask(pixels, settings.method)
    if mask is None and settings.method == "mask":
        grey = pixels.mean(axis=2)
        return Detection(grey > (grey.min() + grey.max()) / 2)
    return mask


def _find_near(
    pixels: np.ndarray,
    known: np.ndarray | None,
    view: Window,
    box: Window | None,
    click: Click,
    settings: SegmentationSettings,
) -> MethodAndDetection:
    """Search the whole view. If that misses the object meant, search the box, or ever closer round the click."""
    shape = pixels.shape[:2]
    method, detection = settings.method, None
    if box is None or method != "lesion":
        method, detection = _find_in(pixels, known, view, settings)
    if box is not None:
        if detection is not None and fits_box(in_box(label_by_size(filled(detection.mask)), box), box):
            return method, detection
        return _find_in(pixels, known, box, settings, boxed=True)
    if click is None or (detection is not None and at_click(label_by_size(filled(detection.mask)), click).any()):
        return method, detection
    methods = ("dark", "bright", "texture") if settings.method == "auto" else (settings.method,)
    for half in max(shape) // 2 ** np.arange(6):
        closer = clipped(np.r_[np.subtract(click, half), np.add(click, half)], shape)
        for name in methods if half >= 16 and settings.threshold is None else ():
            method, detection = _find_in(pixels, known, closer, settings.updated(method=name))
            if detection is not None:
                body = at_click(label_by_size(filled(detection.mask)), click)
                if body.any() and not border(body[closer]).any():
                    return method, detection
    return method, None


def _find_in(
    pixels: np.ndarray, known: np.ndarray | None, window: Window, settings: SegmentationSettings, boxed: bool = False
) -> MethodAndDetection:
    image = PreparedImage.of(pixels[window], None if known is None else known[window])
    if np.count_nonzero(image.valid) < _MIN_SIDE**2:
        return settings.method, None
    method, detection = find(image, settings, boxed)
    return method, _placed(detection, window, pixels.shape[:2])


def _placed(detection: Detection | None, window: Window, shape: tuple[int, ...]) -> Detection | None:
    if detection is None or detection.mask.shape == shape:
        return detection
    return _padded(detection, _margins(window, shape), "constant")


def _margins(window: Window, shape: tuple[int, ...]) -> np.ndarray:
    return np.array([(axis.start, side - axis.stop) for axis, side in zip(window, shape, strict=True)])


def _padded(detection: Detection, widths: np.ndarray, mode: Any, window: Any = ...) -> Detection:
    planes = {name: getattr(detection, name) for name in ("mask", "labels", "strokes")}
    padded = {name: np.pad(plane[window], widths, mode) for name, plane in planes.items() if plane is not None}
    return replace(detection, **padded)


def _across_margins(detection: Detection, view: Window) -> Detection:
    """Objects that reach a blank margin go straight on to the border, so that the margin is not their outline."""
    shape = detection.mask.shape
    widths = _margins(view, shape)
    detection = _padded(detection, widths, "edge", view)
    mask = detection.mask
    crossed = np.array([[mask[0].any(), mask[-1].any()], [mask[:, 0].any(), mask[:, -1].any()]])
    notes = detection.notes
    if (crossed * widths > _WIDE_MARGIN * np.array(shape)[:, None] + 1).any():
        notes += ("An outline was continued straight across a wide blank margin. Crop the margin off.",)
    return replace(detection, notes=notes)


def _label(
    detection: Detection,
    method: str,
    known: np.ndarray | None,
    box: Window | None,
    click: Click,
    settings: SegmentationSettings,
) -> tuple[np.ndarray, tuple[str, ...]]:
    mask, notes = detection.mask, detection.notes
    if known is not None:
        mask = mask & ~grow(grow(~known, -2), 2)
    if settings.fill_holes and method != "mask" and detection.labels is None:
        mask = filled(mask)
    keep_debris = method == "mask" or click is not None or box is not None
    if detection.labels is None:
        labels = label_by_size(mask, 0 if keep_debris and settings.min_area is None else settings.min_area)
    else:
        labels = ranked_by_size(detection.labels * mask, settings.min_area or 0)
    if click is not None or box is not None:
        if click is not None:
            body = at_click(labels, click)
        else:
            assert box is not None
            body = labels > 0 if method == "lesion" else in_box(labels, box)
        if box is not None and not spills_a_little(body, box):
            body = cropped(body, box)
            if reaches_sides(body, box):
                notes += ("The object reaches the box, so part of its outline may be the box. Draw a wider one.",)
        labels = label_by_size(body)
    if known is not None:
        notes += (_missing_note(labels > 0, known),)
    return labels, notes


def _missing_note(mask: np.ndarray, known: np.ndarray) -> str:
    edge = cv2.morphologyEx(as_bytes(mask), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).view(bool)
    share = np.count_nonzero(edge & grow(~known, 1.5)) / (np.count_nonzero(edge) or 1)
    return (
        f"{np.count_nonzero(~known)} pixels are NaN or infinite. Specks of them took their neighbours' values and "
        f"patches count as background; {share:.0%} of the outline runs beside them."
    )
