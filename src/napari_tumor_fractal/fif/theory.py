"""What follows from the equation: dimension, derivatives and IFS code."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from .engine import Equation, PerInterval, probes
from .factors import Factors
from .pieces import Pieces, line


def dimension(equation: Equation, factors: np.ndarray, *, planar: bool) -> float:
    """The box dimension of the graph or, if `planar`, of the curve that complex values trace without overlap."""
    from scipy.optimize import brentq

    sizes = np.abs(factors) * _bent(equation, factors)
    ratios = np.abs(equation.ratios)

    def excess(d: float) -> float:
        return _spectral_radius(sizes**d if planar else sizes * ratios ** (d - 1), equation.sources) - 1

    if excess(1) <= 1e-12:
        return 1.0
    return 2.0 if excess(2) >= 0 else float(brentq(excess, 1, 2, xtol=1e-12))


def jets(equation: Equation, order: int) -> Equation:
    """The equation of the vector (f, f′, …), which Leibniz's rule gives. It has the same form as that of f."""
    germ, base, factor = cast(tuple[Pieces, Pieces, Factors], (equation.germ, equation.base, equation.factor))
    rate = float((factor.peaks / np.abs(equation.ratios) ** order).max())
    lengths = equation.source_ends[1] - equation.source_ends[0]
    factors = _derivatives(factor, lengths, order)

    def matrices(i: np.ndarray, u: np.ndarray) -> np.ndarray:
        s = factors(i, u)
        result = np.zeros((len(i), order + 1, order + 1), s.dtype)
        for k, j in zip(*np.tril_indices(order + 1), strict=True):
            result[:, k, j] = math.comb(k, j) * s[:, k - j] / equation.ratios[i] ** k
        return result

    germs, bases = _derivatives(germ, equation.widths, order), _derivatives(base, lengths, order)
    return replace(equation, germ=germs, base=bases, factor=matrices, rate=rate, interpolates=False)


def composed(equation: Equation, factors: np.ndarray) -> Equation:
    """The same affine FIF on the points of an iterate. One of its steps does the work of several."""
    shares, products, depth = equation.ratios, factors, 0
    # Narrower intervals than this would lose their ends to rounding.
    narrowest = 1e-13 * np.abs(equation.x).max() / np.ptp(equation.x)
    while (
        len(products) * len(factors) <= (1 << 16 if depth == 0 else 1 << 13) and shares.min() ** (depth + 2) > narrowest
    ):
        products, depth = np.outer(factors, products).ravel(), depth + 1
    x, y = equation.iterate(depth)
    sources = np.tile([0, len(products)], (len(products), 1))
    rise = y[-1] - y[0]
    germ = line(np.array([y[:-1], y[1:]]))
    rate = float(np.abs(products).max())
    return Equation(x, sources, germ, lambda i, u: y[0] + rise * u, lambda i, u: products.take(i), rate)


def ifs_rows(equation: Equation) -> np.ndarray:
    """The maps of an equation with straight germ and base and constant factors, on points (x, parts of the value)."""
    i, u = probes(len(equation.widths), 2)
    factors = equation.factor(i, u)[::2]
    germ, base = equation.germ(i, u).reshape(len(i), -1), equation.base(i, u).reshape(len(i), -1)
    if factors.ndim == 1:
        factors = factors[:, None, None]
    if np.iscomplexobj(germ):
        germ, base = np.hstack([germ.real, germ.imag]), np.hstack([base.real, base.imag])
        factors = np.block([[factors.real, -factors.imag], [factors.imag, factors.real]])
    x = equation.x
    ends = np.column_stack([x[i + u.astype(int)], germ - np.einsum("nij,nj->ni", factors[i], base)])
    slopes = (ends[1::2] - ends[::2]) / (x[-1] - x[0])
    matrices = np.zeros((len(slopes), ends.shape[1], ends.shape[1]))
    matrices[:, :, 0], matrices[:, 1:, 1:] = slopes, factors
    return np.hstack([matrices.reshape(len(slopes), -1), ends[::2] - slopes * x[0]])


def _derivatives(pieces: Pieces, lengths: np.ndarray, order: int) -> PerInterval:
    chain = [pieces]
    for _ in range(order):
        chain.append(chain[-1].derivative())
    return lambda i, u: np.stack([piece(i, u) / lengths[i] ** k for k, piece in enumerate(chain)], axis=-1)


def _over_sources(values: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """For each interval, the sum of `values` over the intervals that it copies."""
    running = np.concatenate([[0], np.cumsum(values)])
    return np.asarray(np.abs(running[sources[:, 1]] - running[sources[:, 0]]))


def _bent(equation: Equation, factors: np.ndarray) -> np.ndarray:
    """The intervals that copy some departure from the base. Copies of a straight line add no dimension."""
    count = len(factors)
    i, u = probes(count, 8)
    middle = equation.x[equation.sources.sum(axis=1) // 2]
    start, stop = equation.source_ends
    i, u = np.r_[i, np.arange(count)], np.r_[u, (middle - start) / (stop - start)]
    germ = equation.germ(*equation.locate(equation.preimage(i, u)))
    departs = np.abs(germ - equation.base(i, u)) > 1e-12 * np.abs(germ).max()
    bent = (np.bincount(i, departs) > 0) & (factors != 0)
    while (more := ~bent & (factors != 0) & (_over_sources(bent, equation.sources) > 0)).any():
        bent |= more
    return np.asarray(bent)


def _spectral_radius(weights: np.ndarray, sources: np.ndarray) -> float:
    """Of diag(weights) · C, by power iteration. Adding the identity keeps cycles of copies from oscillating."""
    vector = np.full(len(weights), 1 / len(weights))
    for _ in range(500):
        image = weights * _over_sources(vector, sources)
        radius = image.sum()
        if np.abs(image - radius * vector).max() < 1e-14:
            break
        vector = (image + 0.25 * vector) / (radius + 0.25)
    return float(radius)
