"""A lesion of mixed brightness among other tissue, found with the help of the box drawn round it."""

import cv2
import numpy as np

from .frame import Finding, Frame, blur
from .objects import close, filled, grow, without_debris
from .settings import SegmentationSettings

_SIDE = 64
_BINS = 48
P = dict(r0=0.72, slope=8.0, sig=1.5, cap=3.0, neg=2.0, it=3, close=4, grow=1, power=2.5, hs=1.0, dark=1.0)


def lesion(frame: Frame, settings: SegmentationSettings) -> Finding | None:
    """Weighs each pixel's brightness, as seen within and around the lesion so far, against its place in the box."""
    shape = frame.grey.shape
    grey = cv2.resize(
        frame.grey, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA if min(shape) > _SIDE else cv2.INTER_LINEAR
    )
    axis = np.abs(np.arange(_SIDE) + 0.5 - _SIDE / 2) / (_SIDE / 2)
    reach = (axis ** P["power"] + axis[:, None] ** P["power"]) ** (1 / P["power"])
    low, high = np.percentile(grey, [0.5, 99.5])
    if high - low < 1e-2:
        return None
    bins = ((grey - low) / (high - low) * _BINS).clip(0, _BINS - 1).astype(int)
    cell = np.sqrt(shape[0] * shape[1]) / _SIDE
    scale, sigma = settings.smoothed(P["sig"] * cell)
    mask = reach < 0.5
    outside = reach > 0.85
    for _ in range(P["it"]):
        evidence = np.log(_histogram(bins[mask]) / _histogram(bins[outside])).clip(-P["neg"], P["cap"])[bins]
        odds = blur(evidence.astype(np.float32), sigma / cell) + P["slope"] * np.minimum(
            P["r0"] - reach, P.get("top", 0.25)
        )
        odds -= 30 * np.maximum(np.maximum(axis, axis[:, None]) - 0.75, 0)
        mask = odds > 5 * settings.threshold_shift
        if not mask.any():
            return None
        mask = filled(close(without_debris(mask, 0.15), P["close"]))
        outside = ~grow(mask, 2) | (reach > 0.95)
    soft = cv2.resize(blur(grow(mask, P["grow"]).astype(np.float32), 1.0), shape[::-1], interpolation=cv2.INTER_LINEAR)
    note = "The edge is unclear, so the outline leans on the box. Check it, and correct it by hand."
    return Finding(soft > 0.5, scale, max(2.0, 2 * P["close"] * cell, 2.5 * sigma), (note,))


def _histogram(bins: np.ndarray) -> np.ndarray:
    counts = np.bincount(bins, minlength=_BINS).astype(np.float32)[None] / len(bins)
    return np.asarray(blur(counts, P["hs"])[0] + 1e-3)
