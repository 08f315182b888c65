"""Masks whose dimension is known exactly.

A `seed` picks the turn and the sub-pixel position, and any randomness in the shape. Without one, a shape is upright.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..errors import InputError
from ..geometry.raster import fill_rings

_FINEST = 0.4  # pixels; detail below this does not change a mask


@dataclass(frozen=True, eq=False)
class Shape:
    """A boolean mask, and the dimension of its outline or (for the sets) of its pixels."""

    mask: np.ndarray
    dimension: float


def ellipse(size: int, aspect: float = 1.0, seed: int | None = None) -> Shape:
    """A filled ellipse on a size × size canvas; `aspect` is its short axis over its long one."""
    angles = np.linspace(0, 2 * np.pi, 4 * size, endpoint=False)
    return Shape(_filled(np.cos(angles) + 1j * aspect * np.sin(angles), size, seed), 1.0)


def polygon(size: int, sides: int = 4, seed: int | None = None) -> Shape:
    """A filled regular polygon."""
    return Shape(_filled(_corners(sides), size, seed), 1.0)


def koch_snowflake(size: int, seed: int | None = None) -> Shape:
    """The filled Koch snowflake, whose outline has dimension log 4 / log 3."""
    return koch_island(size, math.log(4) / math.log(3), sides=3, seed=seed)


def koch_island(size: int, dimension: float, sides: int = 5, seed: int | None = None) -> Shape:
    """A polygon whose sides are Koch curves, with spikes as sharp as `dimension` needs."""
    return Shape(_filled(_refined(_corners(sides), _spike(dimension), size), size, seed), dimension)


def quadratic_island(size: int, seed: int | None = None) -> Shape:
    """A square whose sides are replaced, again and again, by a square wave of eight steps. Dimension 3/2."""
    motif = np.cumsum([0, 1, 1j, 1, -1j, -1j, 1, 1j]) / 4
    return Shape(_filled(_refined(_corners(4), motif, size), size, seed), 1.5)


def random_island(size: int, dimension: float, seed: int = 0) -> Shape:
    """An island whose sides are broken in two at a random place, outwards or inwards at random, down to the pixel.

    The two pieces' lengths always satisfy a^D + b^D = 1, so there is no preferred scale. Above a dimension of about
    1.35 the outline would cross itself.
    """
    if not 1 <= dimension <= 1.35:
        raise InputError(f"A random island's dimension lies between 1 and 1.35; got {dimension}.")
    rng = np.random.default_rng(seed)
    points = _corners(5) * rng.uniform(0.85, 1.15, 5)
    while True:
        steps = np.roll(points, -1) - points
        long = np.flatnonzero(np.abs(steps) * size / 2 > _FINEST)
        if not len(long):
            return Shape(_filled(points, size, seed), dimension)
        share = rng.uniform(0.3, 0.7, len(long))
        first, second = share ** (2 / dimension), (1 - share) ** (2 / dimension)
        along = (1 + first - second) / 2
        across = np.sqrt(np.maximum(first - along**2, 0)) * rng.choice([-1, 1], len(long))
        points = np.insert(points, long + 1, points[long] + steps[long] * (along + 1j * across))


def koch_curve(levels: int, dimension: float = math.log(4) / math.log(3)) -> np.ndarray:
    """The 4^levels + 1 (row, column) vertices of a Koch curve from (0, 0) to (0, 1)."""
    points = np.array([0, 1], complex)
    for _ in range(levels):
        points = np.append(points[:-1, None] + np.outer(np.diff(points), _spike(dimension)), 1)
    return np.column_stack([points.imag, points.real])


def sierpinski_triangle(size: int, seed: int | None = None) -> Shape:
    """The pixels that the Sierpinski triangle meets."""
    return _dust(_corners(3), 1 / 2, size, seed)


def sierpinski_carpet(size: int, seed: int | None = None) -> Shape:
    """The pixels that the Sierpinski carpet meets."""
    return _dust(np.array([1, 1 + 1j, 1j, 1j - 1, -1, -1 - 1j, -1j, 1 - 1j]), 1 / 3, size, seed)


def cantor_dust(size: int, ratio: float = 1 / 3, seed: int | None = None) -> Shape:
    """The pixels met by the set made of four copies of itself, each shrunk by `ratio` towards a corner."""
    if not 0 < ratio <= 0.5:
        raise InputError(f"The ratio lies above 0 and at most at 1/2; got {ratio}.")
    return _dust(_corners(4), ratio, size, seed)


def menger_sponge(levels: int) -> Shape:
    """The Menger sponge, 3^levels voxels a side."""
    cell = (np.indices((3, 3, 3)) == 1).sum(axis=0) < 2
    return Shape(reduce(np.kron, [cell] * levels), math.log(20) / math.log(3))


def ball(size: int, spacing: Sequence[float] = (1.0, 1.0, 1.0)) -> Shape:
    """A solid ball in a cube of side `size`, sampled with voxels of the given sides. Its surface has dimension 2."""
    z, y, x = np.ix_(*(np.arange(0, size, side, dtype=np.float32) - 0.497 * size for side in spacing))
    return Shape(y**2 + x**2 < (0.45 * size) ** 2 - z**2, 2.0)


def binomial_cascade(levels: int, weights: Sequence[float] = (0.1, 0.2, 0.3, 0.4)) -> np.ndarray:
    """Mass shared out again and again among two halves (a signal) or four quarters (an image) by `weights`."""
    if len(weights) not in (2, 4):
        raise InputError("A cascade takes two weights for a signal, or four for an image.")
    cell = np.reshape(weights, (2,) * (len(weights) // 2)) / np.sum(weights)
    return np.asarray(reduce(np.kron, [cell] * levels))


def cascade_dimension(q: float, weights: Sequence[float] = (0.1, 0.2, 0.3, 0.4)) -> float:
    """The exact generalised dimension D(q) of `binomial_cascade`."""
    shares = np.array([weight for weight in weights if weight > 0]) / np.sum(weights)
    return float(-shares @ np.log2(shares) if q == 1 else np.log2(np.sum(shares**q)) / (1 - q))


def _corners(sides: int) -> np.ndarray:
    return np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides) * 1j


def _spike(dimension: float) -> np.ndarray:
    """Where the four equal steps of a Koch motif start, on the way from 0 to 1."""
    if not 1 <= dimension < 2:
        raise InputError(f"A Koch curve's dimension is at least 1 and below 2; got {dimension}.")
    step = 4 ** (-1 / dimension)
    return np.array([0, step, 0.5 - 1j * math.sqrt(max(step - 0.25, 0)), 1 - step])


def _refined(points: np.ndarray, motif: np.ndarray, size: int) -> np.ndarray:
    while abs(points[1] - points[0]) * size / 2 > _FINEST:
        points = np.ravel(points[:, None] + np.outer(np.roll(points, -1) - points, motif))
    return points


def _on_canvas(points: np.ndarray, size: int, seed: int | None) -> np.ndarray:
    """(row, column) positions of complex points, centred, and spanning 85% of the canvas."""
    turn, *nudge = (0, 0.1, 0.2) if seed is None else np.random.default_rng(seed).random(3)
    points = points * np.exp(2j * np.pi * turn)
    axes = np.array([points.imag, points.real])
    low, high = axes.min(axis=1), axes.max(axis=1)
    return np.asarray((axes.T - (low + high) / 2) * (0.85 * size / (high - low).max()) + (size / 2 - 1) + nudge)


def _filled(points: np.ndarray, size: int, seed: int | None) -> np.ndarray:
    return fill_rings([_on_canvas(points, size, seed)], (size, size))


def _dust(centres: np.ndarray, ratio: float, size: int, seed: int | None) -> Shape:
    """The attractor of the maps that shrink by `ratio` towards each centre."""
    points, piece = centres, size * ratio
    while piece > _FINEST * 2:
        points, piece = np.add.outer(centres, ratio * points).ravel(), piece * ratio
    mask = np.zeros((size, size), bool)
    mask[tuple(np.rint(_on_canvas(points, size, seed)).astype(int).T)] = True
    return Shape(mask, math.log(len(centres)) / -math.log(ratio))
