"""The "lesion" method: a region of mixed brightness among other tissue, within a box drawn round it."""

import cv2
import numpy as np

from .illumination import light_from_background
from .objects import close, filled, grow, without_debris
from .prepared_image import Detection, PreparedImage, blur, resolution_after
from .settings import SegmentationSettings

_SIDE = 64  # the box is resampled to this many pixels a side
_BINS = 48
_ROUNDS = 6
_MAX_EVIDENCE = 2.0  # log odds that one pixel's brightness can carry
_EXPECTED_REACH = 0.66  # of the way from the box's middle to its sides
_PULL = 4.0  # log odds lost over that whole way
_MAX_PULL_IN = 0.2  # small, so that healthy tissue in the middle of the box can stay out
_CLOSING = 4


def outline(image: PreparedImage, settings: SegmentationSettings) -> Detection | None:
    """Classify pixels by the likelihood ratio of their brightness inside and outside, with a central prior."""
    shape = image.grey.shape
    if min(shape) < 3 or _is_noise(image.small):
        return None
    grey = cv2.resize(
        image.grey, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA if min(shape) > _SIDE else cv2.INTER_LINEAR
    )
    low, high = np.percentile(grey, [0.5, 99.5])
    bins = ((grey - low) / (high - low + 1e-3) * _BINS).clip(0, _BINS - 1).astype(int)
    block = np.sqrt(shape[0] * shape[1]) / _SIDE
    scale, sigma = settings.smoothed(0.7 * block)

    axis = np.abs(np.arange(_SIDE) + 0.5 - _SIDE / 2) / (_SIDE / 2)
    reach = (axis**3.5 + axis[:, None] ** 3.5) ** (1 / 3.5)
    prior = np.minimum(_PULL * (_EXPECTED_REACH - reach), _MAX_PULL_IN)
    prior -= 30 * np.maximum(np.maximum(axis, axis[:, None]) - 0.75, 0)
    mask, outside = reach < 0.5, reach > 0.85
    for remaining in reversed(range(_ROUNDS)):
        evidence = np.log(_histogram(bins[mask]) / _histogram(bins[outside])).clip(-_MAX_EVIDENCE, _MAX_EVIDENCE)[bins]
        level = 0 if remaining else 2 * _MAX_EVIDENCE * settings.threshold_shift
        mask = blur(evidence.astype(np.float32), sigma / block) + prior > level
        if not mask.any():
            return None
        mask = filled(close(without_debris(mask, 0.15), _CLOSING))
        outside = ~grow(mask, 2) | (reach > 0.95)
    soft = cv2.resize(blur(mask.astype(np.float32), 1.0), shape[::-1], interpolation=cv2.INTER_LINEAR)
    note = "The lesion does not stand alone, so its outline leans on the box. Check it, and correct it by hand."
    return Detection(soft > 0.5, scale, max(2.0, 2 * _CLOSING * block, resolution_after(sigma)), (note,))


def _histogram(bins: np.ndarray) -> np.ndarray:
    counts = np.bincount(bins, minlength=_BINS).astype(np.float32)[None] / len(bins)
    return np.asarray(blur(counts, 2.0)[0] + 1e-3)


def _is_noise(values: np.ndarray) -> bool:
    """Whether neighbouring pixels are hardly more alike than any others, once a slope of the light is removed."""
    rest = values - light_from_background(values, np.ones(values.shape, bool)) if values.size > 400 else values
    steps = (np.diff(rest, axis=0).var() + np.diff(rest, axis=1).var()) / 4
    return bool(steps >= 0.75 * rest.var())
