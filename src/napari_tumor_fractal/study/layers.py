"""napari layers as input. Layers are read through their public attributes, so napari is not imported."""

from typing import Any

import numpy as np

from ..geometry.contours import Contour


def full_resolution(layer: Any) -> Any:
    """The layer's array, perhaps lazy. Converting a multiscale layer's data would give its coarsest level."""
    return layer.data[0] if layer.multiscale else layer.data


def drawn_contour(vertices: np.ndarray, shape_type: str) -> Contour:
    """One shape of a Shapes layer. A path that returns to its first point is closed."""
    points = np.asarray(vertices, float)[:, -2:]
    if shape_type == "ellipse":  # stored as the corners of its bounding box
        half_axes = (points[[1, 3]] - points[0]) / 2
        angles = np.linspace(0, 2 * np.pi, max(32, int(2 * np.pi * np.abs(half_axes).max())), endpoint=False)
        return Contour(points.mean(axis=0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ half_axes)
    if len(points) > 3 and np.array_equal(points[0], points[-1]):
        return Contour(points[:-1])
    return Contour(points, closed=shape_type not in ("path", "line"))
