"""From one image to labelled objects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from ..errors import InputError
from .settings import SegmentationSettings


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Labels, and how they were made."""

    labels: np.ndarray
    method: str
    resolution: float
    notes: tuple[str, ...]
    settings: SegmentationSettings


def segment(image: Any, **options: Any) -> np.ndarray:
    """Labels of a (Y, X) or (Y, X, C) image: 0 is background, 1 the main object."""
    return segment_in_detail(image, **options).labels


def segment_in_detail(
    image: Any,
    *,
    box: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
    classifier: Any = None,
    settings: SegmentationSettings | None = None,
    **overrides: Any,
) -> Segmentation:
    """As `segment`, with the method, its resolution and its doubts."""
    settings = (settings or SegmentationSettings()).updated(**overrides)
    grey = np.nan_to_num(np.asarray(image, np.float32))
    if grey.ndim not in (2, 3):
        raise InputError(f"The image has shape {grey.shape}. Pass one frame.")
    grey = grey.mean(axis=2) if grey.ndim == 3 else grey
    grey = cv2.GaussianBlur(grey, (0, 0), 0.01 + 0.6 * settings.smoothing)
    mask = grey > threshold_otsu(grey) + settings.threshold_shift * 2 * grey.std()
    method = settings.method if settings.method != "auto" else "dark" if mask[[0, -1]].mean() > 0.5 else "bright"
    mask = ndimage.binary_fill_holes(~mask if method == "dark" else mask)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    areas = np.r_[0, stats[1:, -1]]
    kept = np.argsort(-areas)[: np.count_nonzero(areas > 0.05 * areas.max())]
    rank = np.zeros(len(areas), np.int32)
    rank[kept] = np.arange(1, len(kept) + 1)
    return Segmentation(rank[labels], method, 1.5, (), settings.updated(method=method))
