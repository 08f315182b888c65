"""Carrying a curve's factors and sources over to an edited set of knots."""

import math
from typing import Any

import numpy as np


def angles(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """From 0 to 2π, from the column axis towards the row axis."""
    return np.asarray(np.angle((points - centre) @ [1j, 1]) % math.tau)


def nearby_sources(count: int) -> np.ndarray:
    """For each of `count` intervals, a stretch of up to four intervals that includes it."""
    span = min(4, max(2, count // 2))
    first = (np.arange(count) - (span - 1) // 2).clip(0, count - span)
    return np.column_stack([first, first + span])


def edited(
    old: np.ndarray, points: np.ndarray, factors: np.ndarray, sources: Any, form: str, centre: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Order the new knots `points` like the `old` ones, and return them with the factors and sources they inherit."""
    origin, found = _matched(old, points)
    knots = points[found]
    for point in np.delete(points, found, axis=0):
        at = _place(knots, point, form, centre)
        knots, origin = np.insert(knots, at, point, axis=0), np.insert(origin, at, -1)
    if form == "graph":
        knots = knots[np.argsort(knots[:, 1])]
    count = len(knots) - (form != "closed")
    # Each interval takes after the one that began at the same knot, or that was split to make it.
    parent = np.maximum.accumulate(origin)[:count].clip(0, len(factors) - 1)
    scaling = factors[parent]
    if sources is None:
        return knots, scaling, None
    # Half an interval needs half the factor to look the same.
    scaling = scaling / np.bincount(parent)[parent]
    kept = np.flatnonzero(origin >= 0)
    new_index = np.r_[kept, count][np.searchsorted(origin[kept], np.arange(len(factors) + 1))]
    sources = new_index[sources[parent]]
    lost = np.abs(sources[:, 1] - sources[:, 0]) < 2
    return knots, np.where(lost, 0, scaling), np.where(lost[:, None], nearby_sources(count), sources)


def _matched(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising indices into `old`, and the index into `new` of what became of each."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial import KDTree
    from scipy.spatial.distance import cdist

    units = np.ptp(old, axis=0) + 1e-300
    old, new = old / units, new / units
    partner = np.full(len(old), -1)
    distances, nearest = KDTree(new).query(old)
    still = np.flatnonzero(distances < 1e-9)
    taken, first = np.unique(nearest[still], return_index=True)
    partner[still[first]] = taken
    gone, come = np.flatnonzero(partner < 0), np.setdiff1d(np.arange(len(new)), taken)
    # Squared distances pair knots rightly when several were dragged together, however far.
    rows, columns = linear_sum_assignment(cdist(old[gone], new[come], "sqeuclidean"))
    partner[gone[rows]] = come[columns]
    return np.flatnonzero(partner >= 0), partner[partner >= 0]


def _place(knots: np.ndarray, point: np.ndarray, form: str, centre: Any) -> int:
    if form == "graph":
        return int((knots[:, 1] < point[1]).sum())
    if centre is not None:
        return int((angles(knots, centre) < angles(point, centre)).sum())
    to_knots = np.hypot(*(knots - point).T)
    detours = to_knots + np.roll(to_knots, -1) - np.hypot(*(np.roll(knots, -1, axis=0) - knots).T)
    if form == "closed":
        return int(detours.argmin()) + 1
    return int(np.r_[to_knots[0], detours[:-1], to_knots[-1]].argmin())
