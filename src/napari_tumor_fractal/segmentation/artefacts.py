"""What is in the picture but not in the specimen: blank margins, black bars, scale bars and text."""

from dataclasses import replace

import cv2
import numpy as np

from .objects import as_bytes, components, grow
from .prepared_image import PreparedImage, shrink

_MARGIN = 0.2  # of each side: where scale bars and text are looked for
_FRAME = 3  # pixels; the widest line round a picture that is taken for a frame


def within_margins(pixels: np.ndarray) -> tuple[slice, slice]:
    """The part of a (Y, X, C) image within the blank margins that drift correction leaves, or a drawn frame."""
    rows, columns = (
        slice(_margin(lines) or _frame(lines), len(lines) - (_margin(lines[::-1]) or _frame(lines[::-1])))
        for lines in (pixels, pixels.swapaxes(0, 1))
    )
    return rows, columns


def without_overlays(image: PreparedImage) -> PreparedImage:
    """Return the image with bars along its sides, scale bars and burned-in text marked as not valid."""
    low, high, _, _ = cv2.minMaxLoc(image.grey)
    tolerance = 0.04 * (high - low)
    hidden = _side_bars(image.small, low + tolerance, high - tolerance)
    for extreme, pixels in ((high, image.grey >= high - tolerance), (low, image.grey <= low + tolerance)):
        hidden |= _annotations(image, pixels, extreme, high - low)
    return replace(image, valid=image.valid & ~hidden) if hidden.any() and (image.valid & ~hidden).any() else image


def _margin(lines: np.ndarray) -> int:
    """Count the leading lines of one constant value, plus the next, which a sub-pixel shift dims."""
    for count, line in enumerate(lines[: len(lines) // 4]):
        share = np.mean(line == lines[0, 0])
        if share < 1:
            # A margin ends at once along its length; a clipped background ends where the object begins.
            return count + 1 if count and share < 0.5 else 0
    return 0


def _frame(lines: np.ndarray) -> int:
    """Count the leading lines that end in a step along most of their length, as a border left by cropping does."""
    if min(lines.shape[:2]) < 64:
        return 0
    steps = np.diff(lines[: 3 * _FRAME].mean(axis=2, dtype=float), axis=0)
    found = np.flatnonzero(np.abs(np.median(steps[:_FRAME], axis=1)) > 4 * np.abs(steps[_FRAME + 1 :]).mean())
    return int(found[-1]) + 2 if len(found) else 0


def _side_bars(small: np.ndarray, black: float, white: float) -> np.ndarray:
    hidden = np.zeros(small.shape, bool)
    for turns in range(4):
        values = np.rot90(small, turns)[: np.rot90(small, turns).shape[0] // 4]
        if len(values) < 4:
            continue
        for extreme in (values < black, values > white):
            count = int(np.argmin(extreme.mean(axis=1) > 0.9))
            # A bar ends at once along its whole length; a background ends where the object begins.
            if count and extreme[count : count + 2].mean(axis=1).min() < 0.4 and _ends_in_a_step(values, count):
                np.rot90(hidden, turns)[: count + 2] = True
    return hidden


def _ends_in_a_step(lines: np.ndarray, count: int) -> bool:
    """Whether brightness jumps after `count` lines, where a ramp would go on changing as before."""
    steps = np.abs(np.diff(np.median(lines, axis=1)))
    return bool(steps[max(count - 2, 0) : count + 1].max() > 3 * np.median(steps))


def _annotations(image: PreparedImage, pixels: np.ndarray, extreme: float, span: float) -> np.ndarray:
    """Mask scale bars and text: thin marks near the sides, in an `extreme` value that is rare in the middle."""
    nothing = np.zeros(image.small.shape, bool)
    if not 12 <= np.count_nonzero(pixels) <= 0.1 * pixels.size:
        return nothing
    cover = shrink(as_bytes(pixels) * np.uint8(255), image.step)
    labels, stats = components(grow(cover > 0, 2))
    rows, columns = image.small.shape
    left, top, width, height, _ = stats[1:].T
    in_margin = (np.minimum(top + height, rows - top) < _MARGIN * rows) | (
        np.minimum(left + width, columns - left) < _MARGIN * columns
    )
    if np.count_nonzero(~in_margin) > 10 or len(stats) > 60:
        return nothing
    marks = np.zeros(len(stats), bool)
    for index in np.flatnonzero(in_margin & (np.minimum(width, height) < _MARGIN * min(rows, columns))):
        window = np.s_[
            max(top[index] - 2, 0) : top[index] + height[index] + 2,
            max(left[index] - 2, 0) : left[index] + width[index] + 2,
        ]
        around = image.small[window][labels[window] != index + 1]
        short, long = sorted((width[index], height[index]))
        thin = long > 3 * short or not grow(cover[window] > 240, -4).any()
        marks[index + 1] = thin and around.size and abs(np.median(around) - extreme) > 0.3 * span
    return np.asarray(marks.take(labels))
