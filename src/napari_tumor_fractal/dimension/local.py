"""The dimension as it varies along a contour."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from ..errors import InputError
from ..geometry.contours import Contour, resample
from ..geometry.masks import Spacing, as_spacing
from .curves import in_pixels
from .pixels import NOTHING

_MOST_POINTS = 200_000
_MOST_CENTRES = 3000
_NO_INTERVAL = "Local values have no interval: use them to compare parts of one margin, not to quote."


@dataclass(frozen=True, eq=False)
class LocalMap:
    """A `dimension` at each of the evenly spaced `points`, (n, 2) in pixels, from the stretch of contour around it.

    That stretch's length `window` and the radii `scale_range` are in the units of the spacing. NaN is no value, and
    `notes` says why.
    """

    points: np.ndarray = field(repr=False)
    dimension: np.ndarray = field(repr=False)
    window: float = math.nan
    scale_range: tuple[float, float] = (math.nan, math.nan)
    notes: tuple[str, ...] = ()


def local_dimension(curve: Any, *, spacing: Spacing = None, window: float | None = None) -> LocalMap:
    """The dimension around each point of a Contour, (n, 2) points, or a mask's longest outline.

    The length of contour within a radius r of a point grows as r^D. That exponent is averaged over a `window` of
    contour, by default a sixteenth of its length; a shorter one places features better and is noisier.
    """
    sides, pixels = as_spacing(spacing), in_pixels(curve)
    if window is not None and not 0 < window < math.inf:
        raise InputError(f"The window is a positive length along the contour; got {window!r}.")
    if pixels is None:
        return LocalMap(np.empty((0, 2)), np.empty(0), notes=(NOTHING,))
    contour = Contour(pixels.points * sides, pixels.closed)
    stride = min(sides.max(), contour.length / len(contour.points) / 0.7)  # finer only if the points are
    points = resample(contour, max(stride, contour.length / _MOST_POINTS))
    step = contour.length / (len(points) - (not contour.closed))
    span = min(max(len(points) // 16, 24) if window is None else max(round(window / step), 1), len(points) // 2) | 1

    z = (points - points.mean(axis=0)) @ [1, 1j]
    # Radii reach half-way across a typical window.
    across = np.median(np.abs(z[span - 1 :] - z[: len(z) - span + 1])) / step
    reach = min(max(across / 2, 12), np.abs(z).max() / step / 2)
    if reach < 9 or span < 9:
        note = "Too few scales: the window, or the whole contour, is too short for a local dimension."
        return LocalMap(points / sides, np.full(len(z), np.nan), span * step, notes=(note,))
    radii = np.geomspace(max(3, reach / 12), reach, 7) * step
    dimension = uniform_filter1d(
        _mass_slopes(contour, points, radii), span, mode="wrap" if contour.closed else "reflect"
    )
    scale_range = float(radii[0]), float(radii[-1])
    return LocalMap(points / sides, dimension, span * step, scale_range, (_NO_INTERVAL,))


def _mass_slopes(contour: Contour, points: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """At each point, the exponent with which the length of contour nearby grows with the radius."""
    centres = np.arange(0, len(points), len(points) // _MOST_CENTRES + 1)
    if not contour.closed:  # past an open end there is nothing to count, so points near it take their neighbours' value
        clear = np.linalg.norm(points[centres, None] - points[[0, -1]], axis=-1).min(axis=1) > radii[-1]
        centres = centres[clear] if clear.any() else centres
    tree = KDTree(resample(contour, radii[0] / 20))
    masses = np.log([tree.query_ball_point(points[centres], radius, return_length=True) for radius in radii])
    slopes = np.polyfit(np.log(radii), masses, 1)[0]
    return np.asarray(np.interp(np.arange(len(points)), centres, slopes))
