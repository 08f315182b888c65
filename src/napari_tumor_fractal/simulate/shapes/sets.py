"""Sets of pixels or voxels whose own dimension is known."""

import math
from functools import reduce

import numpy as np

from ...errors import InputError
from .canvas import FINEST, Shape, on_canvas, regular_corners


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
    return _dust(regular_corners(3), 1 / 2, size, seed)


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
    return _dust(regular_corners(4), ratio, size, seed)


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


def _dust(centres: np.ndarray, ratio: float, size: int, seed: int | None) -> Shape:
    """The attractor of the maps that shrink by `ratio` towards each centre."""
    points, piece = centres, size * ratio
    while piece > FINEST * 2:
        points, piece = np.add.outer(centres, ratio * points).ravel(), piece * ratio
    mask = np.zeros((size, size), bool)
    mask[tuple(np.rint(on_canvas(points, size, seed)).astype(int).T)] = True
    return Shape(mask, math.log(len(centres)) / -math.log(ratio))
