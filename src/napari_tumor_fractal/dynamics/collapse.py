"""The Family–Vicsek collapse of the widths of all frames onto one curve."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .growth import Growth


@dataclass(frozen=True, eq=False)
class Collapse:
    """One curve for each of the `times`: `x` = l / t^(1/z) and `y` = w / l^α, with t counted from seeding.

    `score` is the RMS scatter of log y between the curves where they overlap, so 0.05 is about 5% and less is better.
    It is NaN if they do not overlap.
    """

    times: np.ndarray
    x: tuple[np.ndarray, ...]
    y: tuple[np.ndarray, ...]
    score: float


def collapse(result: Growth, alpha: float, z: float) -> Collapse:
    """Rescale w(l, t) of every edge and frame, between the smallest usable scale and a quarter of the edge."""
    if not (abs(alpha) <= 10 and 0.1 <= z < math.inf):
        raise InputError(f"The collapse needs an α between -10 and 10, and a z of 0.1 or more; got {alpha} and {z}.")
    windows, widths = result.width["window"].to_numpy(), result.width["width"].to_numpy()
    keys = result.width[["replicate", "front", "frame"]].to_numpy()
    starts = np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1))
    times, xs, ys = [], [], []
    for start, stop in zip(starts, np.r_[starts, len(keys)][1:], strict=True):
        replicate, front, frame = keys[start]
        track = result.replicates[replicate][front]
        index = np.searchsorted(track.frames, frame)
        edge, age, window, width = track.interfaces[index], track.ages[index], windows[start:stop], widths[start:stop]
        used = (window >= max(5 * edge.resolution, track.min_scale)) & (window <= edge.length / 4) & (width > 0)
        if age > 0 and used.sum() > 1:
            times.append(track.times[index])
            xs.append(window[used] / age ** (1 / z))
            ys.append(width[used] / window[used] ** alpha)
    return Collapse(np.array(times), tuple(xs), tuple(ys), _scatter(xs, ys) if xs else math.nan)


def _scatter(xs: list[np.ndarray], ys: list[np.ndarray]) -> float:
    grid = np.linspace(np.log(min(x[0] for x in xs)), np.log(max(x[-1] for x in xs)), 100)
    logs = np.array([np.interp(grid, np.log(x), np.log(y), np.nan, np.nan) for x, y in zip(xs, ys, strict=True)])
    counts = np.isfinite(logs).sum(axis=0)
    if not (shared := counts > 1).any():
        return math.nan
    return float(np.sqrt(np.average(np.nanvar(logs[:, shared], axis=0, ddof=1), weights=counts[shared] - 1)))
