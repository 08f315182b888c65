"""Older ways to count boxes, to reproduce a published figure. Neither has an interval, or is `reliable`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import binary_erosion

from ..errors import InputError
from ..geometry.masks import Spacing, as_mask, as_spacing
from ..scaling.estimate import Estimate
from ..scaling.exponent import FitRange, Range, unfitted
from ..scaling.power_law import fit_power_law
from .counts import Part, check_part
from .pixels import NOTHING

IMAGEJ_SIZES = (2, 3, 4, 6, 8, 12, 16, 32, 64)


def one_grid_dimension(
    mask: Any,
    sizes: Sequence[int] = IMAGEJ_SIZES,
    *,
    of: Part = "set",
    origin: Sequence[int] | None = None,
    spacing: Spacing = None,
    scale_range: Range | None = None,
) -> Estimate:
    """The slope of plain counts on one grid that starts at the image's first pixel. `curve` holds the counts.

    `sizes` are in pixels, by default ImageJ's. `of="outline"` counts the object's pixels that share a side with the
    background. If `mask` is a crop, `origin` is its corner in the image. `spacing` only converts the reported scales.
    """
    pixels = _counted(mask, of)
    boxes = np.asarray(sizes)
    if (
        boxes.ndim != 1
        or boxes.dtype.kind not in "uif"
        or not len(boxes)
        or not np.all((boxes >= 1) & (boxes % 1 == 0))
    ):
        raise InputError(f"Box sizes are whole numbers of pixels, from 1 up; got {sizes!r}.")
    boxes = np.unique(boxes).astype(int)
    corner = (0,) * pixels.ndim if origin is None else origin
    if len(corner) != pixels.ndim:
        raise InputError(f"The origin needs one number for each of the mask's {pixels.ndim} axes; got {origin!r}.")
    chosen = FitRange.choose((0, math.inf), (0, math.inf), scale_range, None)
    scales = boxes * as_spacing(spacing, pixels.ndim).max()
    if not pixels.any():
        return Estimate.missing(NOTHING)
    counts = np.array([_count(pixels, size, corner) for size in boxes], float)
    fit = fit_power_law(scales, counts, chosen.ends)
    if fit is None:
        return Estimate.missing("Too few scales: give at least three box sizes.", unfitted(scales, counts))
    return Estimate(-fit.slope, scale_range=fit.scale_range, curve=fit.curve).flagged(
        "For comparison only: the count on one grid changes when the object is moved, and has no interval."
    )


def one_scale_ratio(mask: Any, *, of: Part = "set", canvas: Sequence[int] | None = None) -> Estimate:
    """log(number of pixels) / log(longest side of the image), or of `canvas` if `mask` is a crop from it."""
    pixels = _counted(mask, of)
    count, side = np.count_nonzero(pixels), max(pixels.shape if canvas is None else canvas)
    if not count or side < 2:
        return Estimate.missing(NOTHING if not count else "Too few scales: the image is a single pixel.")
    return Estimate(math.log(count) / math.log(side)).flagged(
        "For comparison only: this ratio changes with the size of the image, and has no interval."
    )


def _counted(mask: Any, of: Part) -> np.ndarray:
    check_part(of)
    pixels = as_mask(mask, (2, 3))
    return pixels if of == "set" else pixels & ~binary_erosion(pixels, border_value=1)


def _count(pixels: np.ndarray, size: int, corner: Sequence[int]) -> int:
    for axis, start in enumerate(corner):
        edges = np.arange(-(start % size), pixels.shape[axis], size).clip(0)
        pixels = np.logical_or.reduceat(pixels, edges, axis=axis)
    return int(np.count_nonzero(pixels))
