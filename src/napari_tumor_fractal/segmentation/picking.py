"""The one object that a box or a click means."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from .objects import as_bytes

Window = tuple[slice, slice]
Click = tuple[int, int] | None
_CLICK_REACH = 0.03  # of the image
_SPILL = 0.05  # of an object's area may lie outside its box


def whole(shape: tuple[int, ...]) -> Window:
    return np.s_[0 : shape[0], 0 : shape[1]]


def clipped(corners: np.ndarray, shape: tuple[int, ...]) -> Window:
    """The part of the image between two opposite corners."""
    (top, left), (bottom, right) = np.sort(corners.reshape(2, 2), axis=0).clip(0, shape[:2]).tolist()
    return np.s_[top:bottom, left:right]


def box_window(box: Sequence[float], shape: tuple[int, ...]) -> Window:
    window = clipped(whole_numbers(box, 4, "the box (top, left, bottom, right)"), shape)
    if any(axis.start == axis.stop for axis in window):
        raise InputError(
            f"The box {box!r} holds no pixel of the {shape[0]}×{shape[1]} image. Draw it round the object."
        )
    return window


def as_click(point: Sequence[float], window: Window) -> Click:
    row, column = whole_numbers(point, 2, "the point (row, column)").tolist()
    if not (window[0].start <= row < window[0].stop and window[1].start <= column < window[1].stop):
        raise InputError(f"The point {point!r} lies outside the image or the box. Place it on the object.")
    return row, column


def at_click(labels: np.ndarray, click: tuple[int, int]) -> np.ndarray:
    """The object under the click, or else the nearest one close by: in a series it may have moved."""
    reach = max(5, int(_CLICK_REACH * max(labels.shape)))
    window = clipped(np.r_[np.subtract(click, reach), np.add(click, reach + 1)], labels.shape)
    spots = np.argwhere(labels[window]) + [axis.start for axis in window]
    return np.asarray(labels == (labels[*spots[np.square(spots - click).sum(axis=1).argmin()]] if len(spots) else -1))


def in_box(labels: np.ndarray, box: Window) -> np.ndarray:
    """The object that fills most of the middle of the box."""
    inside = labels[box]
    weights = np.outer(*(np.hanning(side + 2)[1:-1] ** 2 for side in inside.shape))
    return np.asarray(labels == (1 + np.bincount(inside.ravel(), weights.ravel())[1:].argmax() if inside.any() else -1))


def fits_box(body: np.ndarray, box: Window) -> bool:
    """Whether the object lies within the box, and takes up enough of it to be the one meant."""
    _, _, width, height = cv2.boundingRect(as_bytes(body))
    return _share_outside(body, box) < _SPILL and width * height > 0.25 * body[box].size


def spills_a_little(body: np.ndarray, box: Window) -> bool:
    """Whether the box was drawn just too tight, so that the object is better left whole."""
    return 0 < _share_outside(body, box) < _SPILL


def cropped(body: np.ndarray, box: Window) -> np.ndarray:
    result = np.zeros_like(body)
    result[box] = body[box]
    return result


def reaches_sides(body: np.ndarray, box: Window) -> bool:
    """Whether the object touches a side of the box that is not the image's border."""
    rows, columns = box
    inside = body[box]
    sides = (inside[0], inside[-1], inside[:, 0], inside[:, -1])
    inner = (rows.start > 0, rows.stop < body.shape[0], columns.start > 0, columns.stop < body.shape[1])
    return any(is_inner and side.any() for side, is_inner in zip(sides, inner, strict=True))


def _share_outside(body: np.ndarray, box: Window) -> float:
    return float(1 - np.count_nonzero(body[box]) / (np.count_nonzero(body) or 1))


def whole_numbers(values: Any, count: int, form: str) -> np.ndarray:
    """Return `count` coordinates as integers. `form` describes them in the error."""
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise InputError(f"Give {form} as {count} numbers, in pixels; got {values!r}.")
    return np.rint(numbers.clip(-(2**31), 2**31)).astype(int)
