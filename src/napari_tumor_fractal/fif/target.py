"""A contour made ready for fitting: dense points, of which some become knots."""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError
from ..geometry.contours import Contour
from .curve import as_complex, as_points
from .pieces import sample_positions


class Target:
    """`z` runs from end to end as column + i·row. "Cuts" are rising indices into it that include both ends.

    Knots are taken from `sites`, which is `z` itself except in a polar fit.
    """

    def __init__(self, z: np.ndarray, closed: bool, sites: np.ndarray | None = None) -> None:
        self.z, self.closed = z, closed
        self.sites = z if sites is None else sites
        self.arc = arc_lengths(z)

    @cached_property
    def _tree(self) -> KDTree:
        return _tree(as_points(self.z))

    def at(self, arc: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(arc, self.arc, self.z))

    def knots(self, cuts: np.ndarray) -> np.ndarray:
        return as_points(self.sites[cuts[:-1] if self.closed else cuts])

    def farthest(self, first: int, last: int) -> tuple[int, float]:
        """The point between two cuts that is farthest from their chord, and its distance."""
        offsets = self.z[first + 1 : last] - self.z[first]
        if not len(offsets):
            return first, 0.0
        chord = self.z[last] - self.z[first]
        along = ((offsets / chord).real if chord else 0 * offsets.real).clip(0, 1)
        distances = np.abs(offsets - along * chord)
        index = int(distances.argmax())
        straight = distances[index] < 1e-9 * abs(chord)
        return (first + last) // 2 if straight else first + 1 + index, float(distances[index])

    def distances(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From each of the dense (row, column) `points` to the contour, and from each of its points to them."""
        return self._tree.query(points)[0], _tree(points).query(self._tree.data)[0]


def dense_target(contour: Contour, step: float) -> Target:
    """The contour's own vertices, and more where they lie over `step` apart. A ring starts at its outermost point."""
    points = contour.points
    if contour.closed:
        points = np.roll(points, -int(np.hypot(*(points - points.mean(axis=0)).T).argmax()), axis=0)
    z = as_complex(Contour(points, contour.closed).path)
    arc = arc_lengths(z)
    return Target(np.interp(sample_positions(arc, math.ceil(arc[-1] / step) + 2), arc, z), contour.closed)


def star_target(target: Target, centre: np.ndarray | None, slack: float) -> tuple[Target, np.ndarray]:
    """The ring in order of angle about a centre from which all of it can be seen, give or take `slack`."""
    from scipy.optimize import minimize

    if not target.closed:
        raise InputError("A polar fit needs a closed contour, and this one is open. Use the parametric family.")
    z = target.z
    cross = (z[:-1].conj() * z[1:]).imag
    if cross.sum() < 0:
        z, cross = z[::-1], -cross[::-1]

    def straightened(middle: complex) -> np.ndarray:
        """Each point turned as little as it takes for the angle to rise all the way round."""
        angle = np.unwrap(np.angle(z - middle))
        rising = (np.maximum.accumulate(angle) + np.minimum.accumulate(angle[::-1])[::-1]) / 2
        rising = (rising - angle[0]).clip(0, math.tau) * (1 - 1e-6) + np.linspace(0, 1e-6 * math.tau, len(z))
        rising[[0, -1]] = 0, math.tau
        return np.asarray(middle + np.abs(z - middle) * np.exp(1j * (angle[0] + rising)))

    def overhang(point: np.ndarray) -> float:
        middle = complex(as_complex(point))
        around = abs(np.angle((z[1:] - middle) * (z[:-1] - middle).conj()).sum() - math.tau) < 1
        return float(np.abs(straightened(middle) - z).max() + (0 if around else target.arc[-1]))

    if centre is None:
        centre = as_points(np.atleast_1d((z[:-1] + z[1:]) @ cross / (3 * cross.sum()) if cross.sum() else z[0]))[0]
        if overhang(centre) > slack:
            start = centre + 0.1 * np.std(z) * np.array([[0, 0], [1, 0], [0, 1]])
            centre = minimize(
                overhang, centre, method="Nelder-Mead", options={"initial_simplex": start, "maxfev": 30}
            ).x
    if overhang(centre) > slack:
        raise InputError(
            "The contour is not star-shaped: some rays from its centre cross it more than once, so it has no radius "
            "r(θ). Use the parametric family, which follows overhangs."
        )
    sites = straightened(complex(as_complex(centre)))[:-1]
    order = (np.arange(len(z)) + (np.angle(sites - as_complex(centre)) % math.tau).argmin()) % len(sites)
    return Target(z[order], True, sites[order]), centre


def arc_lengths(z: np.ndarray) -> np.ndarray:
    return np.asarray(np.r_[0, np.cumsum(np.abs(np.diff(z)))])


def _tree(points: np.ndarray) -> KDTree:
    return KDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)
