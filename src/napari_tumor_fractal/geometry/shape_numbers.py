"""The everyday numbers of a shape: perimeter, circularity, solidity and aspect ratio."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from .contours import Contour

SHAPE_NUMBERS = ("perimeter", "circularity", "solidity", "aspect_ratio")
_STAIRCASE = 1.2  # σ, in points, that irons out the pixel steps, which would make a circle 5% too long


def shape_numbers(edges: Sequence[Contour], sides: np.ndarray, traced: bool = True) -> dict[str, float]:
    """Return the SHAPE_NUMBERS of an object's outer edge, or the length alone of open edges.

    `sides` are the pixel's. `traced` edges follow a mask's pixels, and have their steps smoothed away.
    """
    numbers = dict.fromkeys(SHAPE_NUMBERS, math.nan)
    if not edges:
        return numbers
    smooth = [_without_steps(edge) if traced else edge for edge in edges]
    numbers["perimeter"] = perimeter = sum(Contour(edge.points * sides, edge.closed).length for edge in smooth)
    # Computed in pixels, so that single precision is enough whatever the unit.
    points = ((smooth[0].points - smooth[0].points.mean(axis=0)) * (sides / sides.max())).astype(np.float32)
    moments = cv2.moments(points)
    if edges[0].closed and (area := moments["m00"]) > 0:
        minor, major = np.linalg.eigvalsh([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
        numbers["circularity"] = 4 * math.pi * area * float(sides.max() / perimeter) ** 2
        numbers["solidity"] = min(area / cv2.contourArea(cv2.convexHull(points)), 1.0)
        numbers["aspect_ratio"] = math.sqrt(major / minor) if minor > 0 else math.nan
    return numbers


def _without_steps(edge: Contour) -> Contour:
    points = gaussian_filter1d(edge.points.astype(float), _STAIRCASE, axis=0, mode="wrap" if edge.closed else "nearest")
    if not edge.closed:
        points[[0, -1]] = edge.points[[0, -1]]
    return Contour(points, edge.closed)
