"""Multifractal masses whose spectrum of dimensions is known."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...errors import InputError


def binomial_cascade(levels: int, weights: Sequence[float] = (0.1, 0.2, 0.3, 0.4)) -> np.ndarray:
    """Share out a unit mass again and again in fixed proportions, which makes a multifractal.

    Parameters
    ----------
    levels : int
        The number of subdivisions.
    weights : sequence of float
        The relative mass of two halves (a signal) or four quarters (an image).

    Returns
    -------
    ndarray
        1-D or 2-D, with 2^levels values a side that sum to 1.

    Examples
    --------
    >>> binomial_cascade(2, (1, 3)).tolist()
    [0.0625, 0.1875, 0.1875, 0.5625]
    """
    if len(weights) not in (2, 4):
        raise InputError("A cascade takes two weights for a signal, or four for an image.")
    motif = np.reshape(weights, (2,) * (len(weights) // 2)) / np.sum(weights)
    return np.asarray(reduce(np.kron, [motif] * levels))


def cascade_dimension(q: float, weights: Sequence[float] = (0.1, 0.2, 0.3, 0.4)) -> float:
    """Compute the exact D(q) = log2(Σ p^q) / (1 − q) of `binomial_cascade`, where p are the normalised weights.

    Parameters
    ----------
    q : float
        The order.
    weights : sequence of float
        The relative mass of two halves (a signal) or four quarters (an image).

    Returns
    -------
    float
        D(q). At q = 1 it is the limit, −Σ p·log2 p.

    Examples
    --------
    >>> cascade_dimension(0)
    2.0
    """
    shares = np.array([weight for weight in weights if weight > 0]) / np.sum(weights)
    return float(-shares @ np.log2(shares) if q == 1 else np.log2(np.sum(shares**q)) / (1 - q))
