"""What classical curves reach with a given number of parameters."""

import heapq
import math

import numpy as np

from ..geometry.contours import Contour, resample
from .curve import as_points
from .target import Target


def polygon_cuts(target: Target, vertices: int, tolerance: float = 0.0) -> np.ndarray:
    """Douglas–Peucker, worst side first, until there are this many vertices or all sides are within `tolerance`."""
    cuts = [0, len(target.z) - 1]
    sides: list[tuple[float, int, int, int]] = []

    def add(first: int, last: int) -> None:
        index, distance = target.farthest(first, last)
        if index > first:
            heapq.heappush(sides, (-distance, first, index, last))

    add(*cuts)
    while sides and len(cuts) - target.closed < vertices and -sides[0][0] >= tolerance:
        _, first, index, last = heapq.heappop(sides)
        cuts.append(index)
        add(first, index)
        add(index, last)
    return np.sort(cuts)


def polygon_distance(target: Target, n_parameters: int) -> float:
    """The Hausdorff distance of the Douglas–Peucker polygon with two parameters per vertex."""
    exact = 1e-9 * target.arc[-1]
    cuts = polygon_cuts(target, n_parameters // 2, exact)
    if len(cuts) - target.closed < n_parameters // 2:
        return 0.0
    return distance(target, resample(Contour(target.knots(cuts), target.closed), np.diff(target.arc).max() / 2))


def spline_distance(target: Target, n_parameters: int) -> float:
    """The Hausdorff distance of the least-squares cubic spline with two parameters per control point.

    Its knots are evenly spaced along the contour, so they cost no parameters.
    """
    from scipy.interpolate import BSpline
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import spsolve

    controls = n_parameters // 2
    if controls < 4:
        return math.nan
    spans = controls if target.closed else controls - 3
    t = np.linspace(0, spans, max(2 * len(target.z), 8 * spans))
    basis = BSpline.design_matrix(t, np.arange(-3.0, spans + 4), 3)
    basis = csr_array((basis.data, basis.indices % controls, basis.indptr), shape=(len(t), controls))
    points = as_points(target.at(t / spans * target.arc[-1]))
    return distance(target, basis @ spsolve((basis.T @ basis).tocsc(), basis.T @ points))


def distance(target: Target, points: np.ndarray) -> float:
    return float(max(part.max() for part in target.distances(points)))
