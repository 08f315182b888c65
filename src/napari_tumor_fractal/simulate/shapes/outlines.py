"""Filled shapes whose outline has a known dimension."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...geometry.raster import fill_rings
from .canvas import FINEST, Shape, on_canvas, regular_corners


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
    return Shape(_filled(regular_corners(sides), size, seed), 1.0)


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
    return Shape(_filled(_refined(regular_corners(sides), _spike(dimension), size), size, seed), dimension)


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
    return Shape(_filled(_refined(regular_corners(4), motif, size), size, seed), 1.5)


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
    points = regular_corners(5) * rng.uniform(0.85, 1.15, 5)
    while True:
        steps = np.roll(points, -1) - points
        long = np.flatnonzero(np.abs(steps) * size / 2 > FINEST)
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


def _spike(dimension: float) -> np.ndarray:
    """Where the four equal steps of a Koch motif start, on the way from 0 to 1."""
    if not 1 <= dimension < 2:
        raise InputError(f"A Koch curve's dimension is at least 1 and below 2; got {dimension}.")
    step = 4 ** (-1 / dimension)
    return np.array([0, step, 0.5 - 1j * math.sqrt(max(step - 0.25, 0)), 1 - step])


def _refined(points: np.ndarray, motif: np.ndarray, size: int) -> np.ndarray:
    while abs(points[1] - points[0]) * size / 2 > FINEST:
        points = np.ravel(points[:, None] + np.outer(np.roll(points, -1) - points, motif))
    return points


def _filled(points: np.ndarray, size: int, seed: int | None) -> np.ndarray:
    return fill_rings([on_canvas(points, size, seed)], (size, size))
