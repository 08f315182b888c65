"""A shape with its dimension, and how its points are laid on the image."""

from dataclasses import dataclass

import numpy as np

FINEST = 0.4
"""In pixels; detail below this does not change a mask."""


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
    >>> ntf.simulate.shapes.ellipse(64).mask.shape
    (64, 64)
    """

    mask: np.ndarray
    dimension: float


def regular_corners(sides: int) -> np.ndarray:
    """The corners of a regular polygon on the unit circle, as complex points."""
    return np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides) * 1j


def on_canvas(points: np.ndarray, size: int, seed: int | None) -> np.ndarray:
    """(row, column) positions of complex points, centred, and spanning 85% of the canvas."""
    turn, *nudge = (0, 0.1, 0.2) if seed is None else np.random.default_rng(seed).random(3)
    points = points * np.exp(2j * np.pi * turn)
    axes = np.array([points.imag, points.real])
    low, high = axes.min(axis=1), axes.max(axis=1)
    return np.asarray((axes.T - (low + high) / 2) * (0.85 * size / (high - low).max()) + (size / 2 - 1) + nudge)
