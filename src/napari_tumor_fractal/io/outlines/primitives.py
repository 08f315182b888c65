"""The boxes and ellipses of drawing programs, as (x, y) polygons."""

from typing import Any

import numpy as np

_CORNERS = np.array([(0.0, 0), (0, 1), (1, 1), (1, 0)])


def from_corners(points: Any) -> np.ndarray:
    """(row, column) with pixel centres at whole numbers, from (x, y) with the pixels' corners there."""
    return np.array(points, float, ndmin=2)[:, 1::-1] - 0.5


def box(corner: Any, size: Any, rounding: float = 0) -> np.ndarray:
    """A rectangle, with its corners cut by arcs of the diameter `rounding`."""
    corner, size = np.asarray(corner, float), np.asarray(size, float)
    if not rounding:
        return np.asarray(corner + size * _CORNERS)
    radii = np.minimum(rounding, size) / 2
    centres = corner + radii + (size - 2 * radii) * _CORNERS
    quarter = np.linspace(0, np.pi / 2, _vertices(radii) // 4 + 1)
    angles = [1.5 * np.pi - turn * np.pi / 2 - quarter for turn in range(4)]
    points = np.concatenate([centre + radii * _unit(arc) for centre, arc in zip(centres, angles, strict=True)])
    # Arcs that take up a whole side share their ends.
    return np.asarray(points[np.hypot(*(points - np.roll(points, 1, axis=0)).T) > 1e-9])


def ellipse(centre: Any, radii: Any, tilt: float = 0) -> np.ndarray:
    """With a vertex about every one and a half pixels. `tilt` is in radians."""
    points = np.asarray(radii, float) * _unit(np.linspace(0, 2 * np.pi, _vertices(radii), endpoint=False))
    return np.asarray(centre + points @ _unit(np.array([tilt, tilt + np.pi / 2])))


def _vertices(radii: Any) -> int:
    return int(np.clip(4 * np.max(np.abs(radii)), 32, 4096))


def _unit(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles)])
