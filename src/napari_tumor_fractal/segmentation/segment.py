"""From one image to labelled objects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from ..errors import InputError
from .automatic import find
from .frame import Finding, Frame, as_pixels, fill_missing
from .given import given_mask
from .objects import as_bytes, border, filled, grow, label_by_size
from .settings import SegmentationSettings

if TYPE_CHECKING:
    from .classifier import PixelClassifier

_MIN_SIDE = 6
_CLICK_REACH = 5
Window = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Labels, and how they were made.

    The outline is smoothed below `resolution` pixels, so measure only above it. `notes` holds doubts. `settings` has
    the automatic choices pinned: pass it on, and later frames of a series are treated alike.
    """

    labels: np.ndarray
    method: str
    resolution: float
    notes: tuple[str, ...]
    settings: SegmentationSettings


def segment(
    image: Any,
    *,
    box: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
    classifier: "PixelClassifier | None" = None,
    settings: SegmentationSettings | None = None,
    **overrides: Any,
) -> np.ndarray:
    """Find the tumours in a (Y, X) or (Y, X, C) image.

    Returns (Y, X) int32 labels: 0 is background, 1 the largest object, and the rest follow by size. In a scratch assay
    the sheets of cells are the objects. All labels are 0 if nothing stands out; `segment_in_detail` says why.

    `box` (top, left, bottom, right; the last two excluded) or `point` (row, column) picks one object. A trained
    `classifier` takes the place of the method. Keywords such as `method="dark"` override the fields of `settings`.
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
    """As `segment`, with the method used, its resolution and its doubts."""
    settings = (settings or SegmentationSettings()).updated(**overrides)
    pixels, known = fill_missing(as_pixels(image, settings.channel if classifier is None else None))
    shape = pixels.shape[:2]
    window = _box_window(box, shape)
    click = None if point is None else _click(point, window)

    if known is not None and not known[window].any():
        return _nothing(shape, settings, "every pixel is NaN or infinite")
    if classifier is not None:
        method, finding = "classifier", classifier.find(pixels, settings)
    elif (mask := _given(pixels, settings)) is not None:
        method, finding = "mask", Finding(mask)
    elif min(pixels[window].shape[:2]) < _MIN_SIDE:
        return _nothing(
            shape, settings, f"the {'box' if box is not None else 'image'} is under {_MIN_SIDE} pixels wide"
        )
    elif (pixels[window][::8, ::8] == pixels[window][0, 0]).all() and (pixels[window] == pixels[window][0, 0]).all():
        return _nothing(shape, settings, "the image is the same everywhere")
    else:
        method, found = _find_near(pixels, known, window, click, settings, in_box=box is not None)
        if found is None:
            reason = "nothing stands out from the background" + ("" if click is None else " at the point")
            return _nothing(shape, settings, f"{reason}. Draw a box, choose a method or train a classifier")
        finding = found

    labels, notes = _label(finding, method, known, window, click, settings, in_box=box is not None)
    if not labels.any():
        return _nothing(shape, settings, "none is left at this place, threshold and minimum area")
    if method != "mask":
        settings = settings.updated(scale=finding.scale, method=settings.method if classifier else method)
    return Segmentation(labels, method, float(finding.resolution), notes, settings)


def _nothing(shape: tuple[int, ...], settings: SegmentationSettings, reason: str) -> Segmentation:
    return Segmentation(np.zeros(shape, np.int32), settings.method, 1.0, (f"No object was found: {reason}.",), settings)


def _given(pixels: np.ndarray, settings: SegmentationSettings) -> np.ndarray | None:
    if settings.threshold is not None or settings.method not in ("auto", "mask", "dark", "bright"):
        return None
    mask = given_mask(pixels, settings.method)
    if mask is None and settings.method == "mask":
        grey = pixels.mean(axis=2)
        return np.asarray(grey > (grey.min() + grey.max()) / 2)
    return mask


def _find_near(
    pixels: np.ndarray,
    known: np.ndarray | None,
    window: Window,
    click: tuple[int, int] | None,
    settings: SegmentationSettings,
    in_box: bool,
) -> tuple[str, Finding | None]:
    """Search the whole image. If that misses the object meant, search the box, or ever closer round the click."""
    if in_box and settings.method != "lesion":
        method, finding = _find_in(pixels, known, _box_window(None, pixels.shape[:2]), settings, in_box=False)
        if finding is not None and _fits_box(finding.mask, window):
            return method, finding
    method, finding = _find_in(pixels, known, window, settings, in_box)
    if click is None or in_box or (finding is not None and _holds(finding, click)):
        return method, finding
    methods = ("auto", "dark", "bright", "texture") if settings.method == "auto" else (settings.method,)
    for half in max(pixels.shape[:2]) // 2 ** np.arange(6):
        closer = _clipped(np.r_[np.subtract(click, half), np.add(click, half)], pixels.shape)
        for name in methods if half >= 16 else ():
            if name == "texture" and settings.threshold is not None:
                continue
            method, finding = _find_in(pixels, known, closer, settings.updated(method=name), in_box=False)
            if finding is not None and _holds(finding, click):
                body = _at_click(label_by_size(filled(finding.mask)), click)
                if not border(body[closer]).any():
                    return method, finding
    return method, None


def _find_in(
    pixels: np.ndarray, known: np.ndarray | None, window: Window, settings: SegmentationSettings, in_box: bool
) -> tuple[str, Finding | None]:
    frame = Frame.of(pixels[window], None if known is None else known[window])
    if np.count_nonzero(frame.valid) < _MIN_SIDE**2:
        return settings.method, None
    method, finding = find(frame, settings, in_box)
    if finding is None or finding.mask.shape == pixels.shape[:2]:
        return method, finding
    mask = np.zeros(pixels.shape[:2], bool)
    mask[window] = finding.mask
    return method, replace(finding, mask=mask)


def _label(
    finding: Finding,
    method: str,
    known: np.ndarray | None,
    window: Window,
    click: tuple[int, int] | None,
    settings: SegmentationSettings,
    in_box: bool,
) -> tuple[np.ndarray, tuple[str, ...]]:
    mask, notes = finding.mask[window], finding.notes
    exact = method == "mask"
    if known is not None:
        mask = mask & ~grow(grow(~known[window], -2), 2)
    if settings.fill_holes and not exact:
        mask = filled(mask)
    keep_all = exact or click is not None
    labels = label_by_size(mask, 0 if keep_all and settings.min_area is None else settings.min_area)
    if labels.shape != finding.mask.shape:
        labels = np.pad(labels, [(a.start, side - a.stop) for a, side in zip(window, finding.mask.shape, strict=True)])
    if click is not None:
        labels = _at_click(labels, click).astype(np.int32)
    elif in_box:
        labels[window] = label_by_size(_in_box(labels[window], keep_parts=method == "lesion"))
    if in_box and _cut_by(labels > 0, window):
        notes += ("The box cuts the object, so part of the outline is the box. Draw a wider one.",)
    if known is not None:
        notes += (_missing_note(labels > 0, known),)
    return labels, notes


def _in_box(labels: np.ndarray, keep_parts: bool) -> np.ndarray:
    """The object that fills most of the middle of the box."""
    if keep_parts or labels.max() < 2:
        return np.asarray(labels > 0)
    weights = np.outer(*(np.hanning(side) ** 2 for side in labels.shape))
    return np.asarray(labels == 1 + np.bincount(labels.ravel(), weights.ravel())[1:].argmax())


def _fits_box(mask: np.ndarray, window: Window) -> bool:
    """Whether an object lies within the box, and takes up enough of it to be the one meant."""
    labels = label_by_size(filled(mask))
    chosen = labels[window][_in_box(labels[window], keep_parts=False)]
    if not chosen.size:
        return False
    body = labels == chosen[0]
    _, _, width, height = cv2.boundingRect(as_bytes(body))
    return bool(chosen.size > 0.95 * np.count_nonzero(body) and width * height > 0.25 * labels[window].size)


def _cut_by(mask: np.ndarray, window: Window) -> bool:
    rows, columns = window
    inside = mask[window]
    sides = (inside[0], inside[-1], inside[:, 0], inside[:, -1])
    inner = (rows.start > 0, rows.stop < mask.shape[0], columns.start > 0, columns.stop < mask.shape[1])
    return any(is_inner and side.any() for side, is_inner in zip(sides, inner, strict=True))


def _missing_note(mask: np.ndarray, known: np.ndarray) -> str:
    edge = cv2.morphologyEx(as_bytes(mask), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).view(bool)
    share = np.count_nonzero(edge & grow(~known, 1.5)) / max(np.count_nonzero(edge), 1)
    return (
        f"{np.count_nonzero(~known)} pixels are NaN or infinite. Specks of them took their neighbours' values and "
        f"patches count as background; {share:.0%} of the outline runs beside them."
    )


def _holds(finding: Finding, click: tuple[int, int]) -> bool:
    return bool(filled(finding.mask)[_around(click)].any())


def _around(click: tuple[int, int]) -> Window:
    row, column = click
    return np.s_[
        max(row - _CLICK_REACH, 0) : row + _CLICK_REACH + 1, max(column - _CLICK_REACH, 0) : column + _CLICK_REACH + 1
    ]


def _at_click(labels: np.ndarray, click: tuple[int, int]) -> np.ndarray:
    """The object under the click, or else the largest one within a few pixels of it."""
    near = labels[_around(click)]
    label = labels[click] or (near[near > 0].min() if near.any() else -1)
    return np.asarray(labels == label)


def _numbers(values: Any, count: int, form: str) -> np.ndarray:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise InputError(f"Give {form} as {count} numbers, in pixels; got {values!r}.")
    return np.rint(numbers.clip(-(2**31), 2**31)).astype(int)


def _clipped(box: np.ndarray, shape: tuple[int, ...]) -> Window:
    (top, left), (bottom, right) = np.sort(box.reshape(2, 2), axis=0).clip(0, shape[:2]).tolist()
    return np.s_[top:bottom, left:right]


def _box_window(box: Sequence[float] | None, shape: tuple[int, ...]) -> Window:
    window = _clipped(_numbers((0, 0, *shape) if box is None else box, 4, "the box (top, left, bottom, right)"), shape)
    if any(axis.start == axis.stop for axis in window):
        raise InputError(
            f"The box {box!r} holds no pixel of the {shape[0]}×{shape[1]} image. Draw it round the object."
        )
    return window


def _click(point: Sequence[float], window: Window) -> tuple[int, int]:
    row, column = _numbers(point, 2, "the point (row, column)").tolist()
    if not (window[0].start <= row < window[0].stop and window[1].start <= column < window[1].stop):
        raise InputError(f"The point {point!r} lies outside the image or the box. Place it on the object.")
    return row, column
