"""Carrying a curve's factors and sources over to an edited set of knots."""

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .curve import Curve


def angles(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """From 0 to 2π, from the column axis towards the row axis."""
    return np.asarray(np.angle((points - centre) @ [1j, 1]) % math.tau)


def nearby_sources(count: int) -> np.ndarray:
    """For each of `count` intervals, a stretch of up to four intervals that includes it."""
    span = min(4, max(2, count // 2))
    first = (np.arange(count) - (span - 1) // 2).clip(0, count - span)
    return np.column_stack([first, first + span])


def edited(curve: "Curve", points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The knots in order, and their factors and sources."""
    closed = curve.form == "closed"
    origin, found = _matched(curve.knots, points)
    knots = points[found]
    for point in np.delete(points, found, axis=0):
        at = _place(curve, knots, point)
        knots, origin = np.insert(knots, at, point, axis=0), np.insert(origin, at, -1)
    if curve.form == "graph":
        knots = knots[np.argsort(knots[:, 1])]
    count = len(knots) - (not closed)
    # Each interval takes after the one that began at the same knot, or that it was cut from.
    parent = np.maximum.accumulate(origin)[:count].clip(0, len(curve.scaling) - 1)
    scaling = curve.scaling[parent]
    if curve.sources is None:
        return knots, scaling, None
    # Half an interval needs half the factor to look the same.
    scaling = scaling / np.bincount(parent)[parent]
    kept = np.flatnonzero(origin >= 0)
    new_index = np.r_[kept, count][np.searchsorted(origin[kept], np.arange(len(curve.scaling) + 1))]
    sources = new_index[curve.sources[parent]]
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


def _place(curve: "Curve", knots: np.ndarray, point: np.ndarray) -> int:
    if curve.form == "graph":
        return int((knots[:, 1] < point[1]).sum())
    if curve.family == "polar":
        return int((angles(knots, curve.centre) < angles(point, curve.centre)).sum())
    to_knots = np.hypot(*(knots - point).T)
    detours = to_knots + np.roll(to_knots, -1) - np.hypot(*(np.roll(knots, -1, axis=0) - knots).T)
    if curve.form == "closed":
        return int(detours.argmin()) + 1
    return int(np.r_[to_knots[0], detours[:-1], to_knots[-1]].argmin())
