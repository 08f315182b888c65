"""Contours placed between the pixels, where the image crosses the grey level that drew the mask."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..geometry.contours import Contour
from .prepared_image import as_pixels, blur, spread
from .settings import SegmentationSettings

_LEVEL_REACH = 12  # σ, in points along the contour, over which the threshold is taken to be constant
_LEAST_AGREEMENT = 0.85  # share of the points at which the image must change in the mask's direction
_STRAY = 0.5  # pixels beyond its two neighbours; a crossing further off is not the one that drew the mask
_NOISE_GAP = 3  # pixels, beyond the smoothing, between the contour and where the noise is read
_LEAST_NOISE = 0.003  # px²: linear interpolation across a sharp edge errs by this much


def follows_grey_level(settings: SegmentationSettings | None) -> bool:
    """Return whether these settings draw an outline at a grey level, which can be found between pixels."""
    return settings is not None and settings.method in ("dark", "bright")


def subpixel_contours(
    contours: Sequence[Contour], mask: np.ndarray, origin: np.ndarray, frame: np.ndarray, settings: SegmentationSettings
) -> tuple[list[Contour], tuple[float, float]] | None:
    """Move each point of a mask's contours to where the image crosses the threshold between the pixels beside it.

    The mask lies at `origin` in the (Y, X) or (Y, X, C) `frame`. Returns the contours, and the variance (px²) and
    smoothing σ (px) of the noise that the image gives their points; or None if the image shows no such edge.
    """
    sigma = settings.smoothed(0.0)[1]
    room = math.ceil(3 * sigma) + _NOISE_GAP
    corner = np.maximum(origin - room, 0)
    crop = frame[tuple(map(slice, corner, origin + mask.shape + room))]
    grey = np.nan_to_num(as_pixels(crop, settings.channel).mean(axis=2, dtype=np.float32), posinf=0, neginf=0)
    grey = blur(grey, sigma) * (-1 if settings.method == "dark" else 1)
    found = [moved for contour in contours if (moved := _moved(contour, mask, origin - corner, grey))]
    if not found or len(found) < len(contours):
        return None
    return [contour for contour, _ in found], (max(noise for _, noise in found), sigma)


def _moved(contour: Contour, mask: np.ndarray, offset: np.ndarray, grey: np.ndarray) -> tuple[Contour, float] | None:
    """The threshold is read off the contour itself, so uneven light and corrections by hand need no record."""
    points = contour.points
    first, second = np.floor(points).astype(int), np.ceil(points).astype(int)
    outward = np.where(mask[*first.T, None], second - first, first - second)
    inner, outer = (np.rint(points + way * outward / 2).astype(int) + offset for way in (-1, 1))
    inside, outside = grey[*inner.T].astype(float), grey[*outer.T].astype(float)
    drop = inside - outside
    if len(points) < _LEVEL_REACH or np.mean(drop > 0) < _LEAST_AGREEMENT:
        return None
    # Where the drop is small, the two pixels pin the threshold down closely.
    weights = (drop > 0) / (drop**2 + np.median(drop) ** 2)
    mode = "wrap" if contour.closed else "reflect"
    total, count = gaussian_filter1d([weights * (inside + outside) / 2, weights], _LEVEL_REACH, mode=mode)
    shift = ((inside + outside) / 2 - total / count.clip(1e-300)) / np.where(drop > 0, drop, np.inf)
    shift = np.where(np.abs(shift) < 0.5 + _STRAY, shift, 0)
    beyond = (outer + _NOISE_GAP * outward).clip(0, np.array(grey.shape) - 1)
    grain = spread(grey[*beyond[4:].T] - grey[*beyond[:-4].T]) ** 2 / 2
    noise = _LEAST_NOISE + grain / np.median(drop) ** 2
    return Contour(points + shift[:, None] * outward, contour.closed), float(noise)
