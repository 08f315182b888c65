"""The figures and remarks that go with a fitted curve."""

import math
from typing import Any

import cv2
import numpy as np

from ..dimension.box import box_dimension
from ..geometry.contours import Contour, find_contours
from ..geometry.masks import as_mask
from ..geometry.raster import fill_rings
from ..scaling.estimate import Estimate
from .curve import as_complex, as_points

_LARGEST_CANVAS = 4096


def drawn_dimensions(contour: Contour, *paths: np.ndarray) -> list[Estimate]:
    """The box dimension of the contour, and of paths that follow it, each drawn alone on the image's pixel grid.

    A very large contour is drawn on a coarser grid.
    """
    pixel = math.ceil(np.ptp(contour.points, axis=0).max() / _LARGEST_CANVAS)
    drawn = [path / pixel for path in (contour.path, *paths)]
    low, high = drawn[0].min(axis=0), drawn[0].max(axis=0)
    ends = drawn[0][[0, -1]]
    # Where a front ends, the canvas must end too, as the image did.
    cut = np.array([ends - low, high - ends]) < (0 if contour.closed else 0.25)
    everything = np.concatenate(drawn)
    first = np.where(cut[0].any(axis=0), np.ceil(low), np.floor(everything.min(axis=0)) - 2)
    last = np.where(cut[1].any(axis=0), np.floor(high), np.ceil(everything.max(axis=0)) + 2)
    shape = tuple((last - first + 1).clip(1, 4 * _LARGEST_CANVAS).astype(int))

    def measure(points: np.ndarray) -> Estimate:
        if contour.closed:
            return box_dimension(fill_rings([points], shape), spacing=pixel)
        if cut.any(axis=(0, 2)).all():
            return box_dimension(fill_rings([_closed_outside(points, shape)], shape), spacing=pixel)
        line = cv2.polylines(np.zeros(shape, np.uint8), [np.floor(points[:, ::-1] + 0.5).astype(np.int32)], False, 1)
        return box_dimension(line.view(bool), of="set", spacing=pixel)

    return [measure(points - first) for points in drawn]


def _closed_outside(path: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A path from border to border, closed by a wide arc around the canvas."""
    middle = (np.array(shape) - 1) / 2
    leaves, returns = np.angle(as_complex(path[[-1, 0]] - middle))
    around = np.linspace(leaves, returns, 16)
    return np.concatenate([path, middle + as_points(2 * max(shape) * np.exp(1j * around))])


def other_outlines(given: Any, fitted: Contour) -> tuple[str, ...]:
    if isinstance(given, Contour) or np.shape(given)[1] == 2:
        return ()
    others = sum(len(other.points) > len(fitted.points) / 10 for other in find_contours(as_mask(given), holes=True)) - 1
    return (f"Only the longest outline was fitted; the mask has {others} more of some size.",) if others > 0 else ()


def verdicts(hausdorff: float, polygon: float, spline: float, measured: Estimate, redrawn: Estimate) -> tuple[str, ...]:
    notes = []
    winners = [name for name, reached in (("a polygon", polygon), ("a cubic spline", spline)) if reached < hausdorff]
    if winners:
        notes.append(f"With as many parameters, {' or '.join(winners)} comes closer to this contour.")
    if abs(gap := redrawn.value - measured.value) > 0.03:
        notes.append(
            f"The curve is {'rougher' if gap > 0 else 'smoother'} than the contour. "
            "A smaller tolerance follows the roughness better."
        )
    return (*notes, "The model's dimension follows from the fitted factors. Quote the contour's box dimension instead.")
