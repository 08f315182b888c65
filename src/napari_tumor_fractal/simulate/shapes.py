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
    """A mask whose dimension is known.

    Attributes
    ----------
    mask : bool ndarray
        2-D or 3-D.
    dimension : float
        That of the outline or surface. For the Sierpinski, Cantor and Menger sets it is that of the pixels, so
        measure them with `of="set"`.

    Examples
    --------
    >>> ellipse(64).mask.shape
    (64, 64)
    """

    mask: np.ndarray
    dimension: float


def ellipse(size: int, aspect: float = 1.0, seed: int | None = None) -> Shape:
    """Draw a filled ellipse, whose outline has D = 1.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    aspect : float
        The short axis over the long one.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(ellipse(64, aspect=0.5).dimension, 3)
    1.0
    """
    angles = np.linspace(0, 2 * np.pi, 4 * size, endpoint=False)
    return Shape(_filled(np.cos(angles) + 1j * aspect * np.sin(angles), size, seed), 1.0)


def polygon(size: int, sides: int = 4, seed: int | None = None) -> Shape:
    """Draw a filled regular polygon, whose outline has D = 1.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    sides : int
        The number of sides of the polygon.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(polygon(64, sides=6).dimension, 3)
    1.0
    """
    return Shape(_filled(_corners(sides), size, seed), 1.0)


def koch_snowflake(size: int, seed: int | None = None) -> Shape:
    """Draw the filled Koch snowflake, whose outline has D = log 4 / log 3.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(koch_snowflake(64).dimension, 3)
    1.262
    """
    return koch_island(size, math.log(4) / math.log(3), sides=3, seed=seed)


def koch_island(size: int, dimension: float, sides: int = 5, seed: int | None = None) -> Shape:
    """Draw a polygon whose sides are Koch curves, each made of four copies scaled by 4^(−1/D).

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    dimension : float
        D, at least 1 and below 2.
    sides : int
        The number of sides of the polygon.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(koch_island(64, 1.1).dimension, 3)
    1.1
    """
    return Shape(_filled(_refined(_corners(sides), _spike(dimension), size), size, seed), dimension)


def quadratic_island(size: int, seed: int | None = None) -> Shape:
    """Draw a square whose sides are replaced, again and again, by eight steps a quarter as long. D = 3/2.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(quadratic_island(64).dimension, 3)
    1.5
    """
    motif = np.cumsum([0, 1, 1j, 1, -1j, -1j, 1, 1j]) / 4
    return Shape(_filled(_refined(_corners(4), motif, size), size, seed), 1.5)


def random_island(size: int, dimension: float, seed: int = 0) -> Shape:
    """Draw an island whose sides are broken in two at random, outwards or inwards, down to the pixel.

    The two pieces' relative lengths always satisfy a^D + b^D = 1, so there is no preferred scale.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    dimension : float
        D, from 1 to 1.35. Above that the outline would cross itself.
    seed : int, optional
        Seeds the random numbers.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(random_island(64, 1.2).dimension, 3)
    1.2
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
    """Compute the vertices of a Koch curve from (0, 0) to (0, 1).

    Parameters
    ----------
    levels : int
        The number of subdivisions.
    dimension : float
        D, at least 1 and below 2.

    Returns
    -------
    (4^levels + 1, 2) ndarray
        (row, column) points.

    Examples
    --------
    >>> koch_curve(2).shape
    (17, 2)
    """
    points = np.array([0, 1], complex)
    for _ in range(levels):
        points = np.append(points[:-1, None] + np.outer(np.diff(points), _spike(dimension)), 1)
    return np.column_stack([points.imag, points.real])


def sierpinski_triangle(size: int, seed: int | None = None) -> Shape:
    """Mark the pixels that the Sierpinski triangle meets. D = log 3 / log 2.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(sierpinski_triangle(64).dimension, 3)
    1.585
    """
    return _dust(_corners(3), 1 / 2, size, seed)


def sierpinski_carpet(size: int, seed: int | None = None) -> Shape:
    """Mark the pixels that the Sierpinski carpet meets. D = log 8 / log 3.

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(sierpinski_carpet(64).dimension, 3)
    1.893
    """
    return _dust(np.array([1, 1 + 1j, 1j, 1j - 1, -1, -1 - 1j, -1j, 1 - 1j]), 1 / 3, size, seed)


def cantor_dust(size: int, ratio: float = 1 / 3, seed: int | None = None) -> Shape:
    """Mark the pixels met by a set made of four shrunken copies of itself. D = log 4 / log(1 / ratio).

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    ratio : float
        The size of each copy relative to the whole, above 0 and at most 1/2.
    seed : int, optional
        Picks the rotation and the sub-pixel position. Without it the shape is upright.

    Returns
    -------
    Shape
        The mask and its dimension.

    Examples
    --------
    >>> round(cantor_dust(64, ratio=0.25).dimension, 3)
    1.0
    """
    if not 0 < ratio <= 0.5:
        raise InputError(f"The ratio lies above 0 and at most at 1/2; got {ratio}.")
    return _dust(_corners(4), ratio, size, seed)


def menger_sponge(levels: int) -> Shape:
    """Build the Menger sponge. D = log 20 / log 3.

    Parameters
    ----------
    levels : int
        The number of subdivisions.

    Returns
    -------
    Shape
        A cube of 3^levels voxels a side, and its dimension.

    Examples
    --------
    >>> int(menger_sponge(2).mask.sum())
    400
    """
    motif = (np.indices((3, 3, 3)) == 1).sum(axis=0) < 2
    return Shape(reduce(np.kron, [motif] * levels), math.log(20) / math.log(3))


def ball(size: int, spacing: Sequence[float] = (1.0, 1.0, 1.0)) -> Shape:
    """Draw a solid ball, whose surface has D = 2.

    Parameters
    ----------
    size : int
        The side of the cube that holds it, in the unit of `spacing`.
    spacing : sequence of 3 floats
        The voxel's sides.

    Returns
    -------
    Shape
        The 3-D mask and its dimension.

    Examples
    --------
    >>> ball(16, spacing=(2, 1, 1)).mask.shape
    (8, 16, 16)
    """
    z, y, x = np.ix_(*(np.arange(0, size, side, dtype=np.float32) - 0.497 * size for side in spacing))
    return Shape(y**2 + x**2 < (0.45 * size) ** 2 - z**2, 2.0)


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
