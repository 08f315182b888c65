"""Distances between point sets."""

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError


def hausdorff(a: np.ndarray, b: np.ndarray) -> float:
    """The farthest that a point of either (n, d) set lies from the other. Resample curves finely first."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    if not (a.size and b.size):
        raise InputError("The Hausdorff distance needs at least one point in each set.")
    a, b = a.reshape(len(a), -1), b.reshape(len(b), -1)
    return float(max(KDTree(b).query(a)[0].max(), KDTree(a).query(b)[0].max()))
