"""Telling an outline's overall shape from its roughness."""

from dataclasses import replace

import cv2
import numpy as np

from ..geometry.contours import Contour, resample
from ..geometry.interface import Interface

_TOLERANCE = 3.5  # pixels
_STRAIGHT = 0.11  # px²: a digitised straight line scatters by at most 1/12
_CORNER = 2  # points left out at each end of a side, where pixels round the corner
_SHORTEST = 6


def without_ellipse(interface: Interface) -> Interface:
    """A closed interface less its best ellipse, and less what remains of modes 1 and 2. An open one as it is."""
    if not interface.closed:
        return interface
    radii, turn = interface.heights, np.exp(1j * interface.positions)
    waves = np.array([np.ones(len(radii)), turn.real, turn.imag, (turn**2).real, (turn**2).imag])

    def fitted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.lstsq((waves * weights) @ waves.T, (waves * weights) @ values)[0] @ waves)

    # On an ellipse 1/r² is a constant plus mode 2. The weights make the errors count as they would in r.
    relative = np.maximum(radii / max(radii.mean(), 1e-300), 1e-3)
    inverse_square = fitted(relative**-2, relative**6)
    left = radii - fitted(radii, np.ones(len(radii)))
    if inverse_square.min() > 0:
        about_ellipse = radii - radii.mean() / np.sqrt(inverse_square)
        about_ellipse -= fitted(about_ellipse, np.ones(len(radii)))
        left = min(left, about_ellipse, key=np.var)
    return replace(interface, heights=left)


def straight_side(contour: Contour) -> float:
    """The typical length of a side in pixels, if most of the contour is straight to within a pixel. Otherwise 0.

    Corners have the same spectrum as a super-rough margin, so only the sides between them tell the two apart.
    """
    step = max(1.0, contour.length / 1e5)
    points = resample(Contour(contour.points - contour.points[0], contour.closed), step).astype(np.float32)
    corners = cv2.approxPolyDP(points, _TOLERANCE, contour.closed)[:, 0]
    is_corner = np.isin(points.view(np.int64)[:, 0], np.ascontiguousarray(corners).view(np.int64)[:, 0])
    near = np.convolve(is_corner, np.ones(2 * _CORNER + 1))[_CORNER:-_CORNER] > 0
    side = np.cumsum(is_corner.astype(int))
    if contour.closed:
        side %= max(side[-1], 1)
    lengths = np.bincount(side)
    side, (rows, columns) = side[~near], points[~near].T.astype(float)
    counts = np.bincount(side, minlength=len(lengths))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(side, values, len(lengths)) / np.maximum(counts, 1))

    rows, columns = rows - mean(rows)[side], columns - mean(columns)[side]
    a, b, c = mean(rows**2), mean(columns**2), mean(rows * columns)
    scatter = (a + b) / 2 - np.hypot((a - b) / 2, c)
    straight = lengths[(scatter < _STRAIGHT) & (counts >= _SHORTEST)]
    return float(step * np.median(np.repeat(straight, straight))) if straight.sum() > 0.5 * len(points) else 0.0
