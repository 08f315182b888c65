"""Dimension and roughness as they vary along a contour."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..errors import InputError
from ..geometry.contours import Contour, resample
from ..geometry.masks import Spacing, as_spacing
from .curves import in_pixels
from .pixels import NOTHING

_MOST_POINTS = 200_000
_NO_INTERVAL = "Local values have no interval: use them to compare parts of one margin, not to quote."


@dataclass(frozen=True, eq=False)
class LocalMap:
    """A value at each of the evenly spaced `points`, (n, 2) in pixels, from the stretch of contour around it.

    `roughness` is the RMS distance of that stretch from its own smooth course. It, the stretch's length `window`, and
    the arcs `scale_range` behind `dimension` are in the units of the spacing. NaN marks no value, and `notes` says why.
    """

    points: np.ndarray = field(repr=False)
    dimension: np.ndarray = field(repr=False)
    roughness: np.ndarray = field(repr=False)
    window: float = math.nan
    scale_range: tuple[float, float] = (math.nan, math.nan)
    notes: tuple[str, ...] = ()


def local_dimension(curve: Any, *, spacing: Spacing = None, window: float | None = None) -> LocalMap:
    """The dimension and roughness around each point of a Contour, (n, 2) points, or a mask's longest outline.

    On a curve of dimension D, the chord across an arc of length l grows as l^(1/D). Chords are averaged over a
    `window` of contour, by default a sixteenth of its length; a shorter one places features better and is noisier.
    """
    sides, pixels = as_spacing(spacing), in_pixels(curve)
    if window is not None and not 0 < window < math.inf:
        raise InputError(f"The window is a positive length along the contour; got {window!r}.")
    if pixels is None:
        return LocalMap(np.empty((0, 2)), np.empty(0), np.empty(0), notes=(NOTHING,))
    contour = Contour(pixels.points * sides, pixels.closed)
    stride = min(sides.max(), contour.length / len(contour.points) / 0.7)  # finer only if the points are
    points = resample(contour, max(stride, contour.length / _MOST_POINTS))
    step = contour.length / (len(points) - (not contour.closed))
    span = min(max(len(points) // 16, 48) if window is None else max(round(window / step), 1), len(points) // 2) | 1

    def around(values: np.ndarray) -> np.ndarray:
        return np.asarray(uniform_filter1d(values, span, mode="wrap" if contour.closed else "reflect"))

    z = (points - points.mean(axis=0)) @ [1, 1j]
    course = around(around(z))
    detail = z - course
    detail -= around(around(detail))  # a second pass takes out the bend of a smooth margin
    roughness = np.sqrt(np.abs(around((detail * np.exp(-1j * np.angle(np.gradient(course)))).imag ** 2)))
    shortest, longest = max(6, span / 32), span / 2
    if longest < 3 * shortest:
        note = "Too few scales: the window, or the whole contour, is too short for a local dimension."
        return LocalMap(points / sides, np.full(len(z), np.nan), roughness, span * step, notes=(note,))
    arcs = np.unique(np.rint(np.geomspace(shortest, longest, 8) / 2).astype(int) * 2)
    x = np.log(arcs) - np.log(arcs).mean()
    chords = np.log([np.maximum(around(_chords(z, arc, contour.closed)), 1e-12 * step) for arc in arcs])
    dimension = 1 / np.clip(x @ chords / (x @ x), 0.5, 1)
    return LocalMap(
        points / sides, dimension, roughness, span * step, (int(arcs[0]) * step, int(arcs[-1]) * step), (_NO_INTERVAL,)
    )


def _chords(z: np.ndarray, arc: int, closed: bool) -> np.ndarray:
    """The chord across the arc centred on each point; near an open end, across the nearest whole arc."""
    if closed:
        return np.asarray(np.abs(np.roll(z, arc // 2) - np.roll(z, -arc // 2)))
    return np.pad(np.abs(z[arc:] - z[:-arc]), arc // 2, mode="edge")
