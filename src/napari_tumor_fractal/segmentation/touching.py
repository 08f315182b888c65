"""Splitting objects that touch."""

import numpy as np

from .objects import components, depth, filled
from .prepared_image import blur

_WAIST = 0.8  # a neck narrower than this share of the smaller body's width parts two objects
_MIN_RADIUS = 4.0  # pixels; a smaller lobe is roughness of the outline


def split_touching(mask: np.ndarray) -> np.ndarray:
    """Label a mask's objects, and part round bodies that are joined by a neck. No pixel is added or lost.

    Parameters
    ----------
    mask : (Y, X) ndarray of bool

    Returns
    -------
    labels : (Y, X) ndarray of int32
        From 1, in no particular order.

    Examples
    --------
    >>> rows, columns = np.ogrid[:60, :100]
    >>> pair = (np.hypot(rows - 30, columns - 31) < 20) | (np.hypot(rows - 30, columns - 68) < 20)
    >>> int(split_touching(pair).max())
    2
    """
    from skimage.segmentation import watershed

    labels, stats = components(mask)
    count = len(stats) - 1
    for label, (left, top, width, height, _) in enumerate(stats[1:], 1):
        window = np.s_[top : top + height, left : left + width]
        body = labels[window] == label
        inward = blur(depth(filled(np.pad(body, 1)))[1:-1, 1:-1], 1.0)
        cores = _cores(inward)
        if cores.max() > 1:
            parts = watershed(-inward, cores, mask=body, connectivity=2)
            labels[window][parts > 1] = parts[parts > 1] + count - 1
            count += int(cores.max()) - 1
    return labels


def _cores(inward: np.ndarray) -> np.ndarray:
    """Label the peaks of the distance from the edge that a waist parts from any higher one."""
    from skimage.morphology import h_maxima

    peaks = h_maxima(np.log(np.maximum(inward, _MIN_RADIUS * _WAIST)), -np.log(_WAIST))
    return components(peaks > 0)[0]
