"""Time stamps as instruments record them, which now and then includes a wrong one."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

_MOST_MENDED = 0.1
"""The share of a series' stamps that may be estimated from the others. One always may."""


def mended(stamps: Iterable[Any]) -> tuple[np.ndarray, list[int]] | None:
    """Rising times, and the frames whose stamp was missing or out of order and was estimated. None if too many were."""
    stated = np.array([number(stamp) for stamp in stamps])
    backwards = np.diff(stated) <= 0
    good = np.isfinite(stated) & ~np.r_[backwards, False] & ~np.r_[False, backwards]
    if good.all():
        return stated, []
    if good.sum() < 2:
        return None
    # Either end of a backward step may be the wrong one. The one that fits the rest better is believed first.
    misfit = abs(stated - _estimated(stated, good))
    for frame in sorted(np.flatnonzero(~good & np.isfinite(stated)), key=misfit.__getitem__):
        good[frame] = True
        good[frame] = (np.diff(stated[good]) > 0).all()
    times, wrong = _estimated(stated, good), np.flatnonzero(~good).tolist()
    return (times, wrong) if len(wrong) <= max(1, _MOST_MENDED * len(times)) and (np.diff(times) > 0).all() else None


def moment(text: Any, pattern: str | None = None) -> datetime | None:
    """The clock time in ISO 8601 or in a `strptime` pattern, without its zone; None if it is neither."""
    try:
        found = datetime.strptime(str(text), pattern) if pattern else datetime.fromisoformat(str(text))
    except ValueError:
        return None
    return found.replace(tzinfo=None)


def number(value: Any) -> float:
    """The value as a finite float, or else NaN."""
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _estimated(stated: np.ndarray, good: np.ndarray) -> np.ndarray:
    """The good stamps, with the others on straight lines between them, or at the usual pace beyond them."""
    frames, known = np.arange(len(stated)), np.flatnonzero(good)
    pace = np.median(np.diff(stated[known]) / np.diff(known))
    return np.asarray(np.interp(frames, known, stated[known]) + pace * (frames - frames.clip(known[0], known[-1])))
