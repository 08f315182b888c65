"""Pixels together with what is known of their axes, size and timing."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from . import limits
from .outline import Outline


@dataclass(frozen=True, eq=False)
class Source:
    """An image, a series of images or a set of outlines, with its calibration.

    Attributes
    ----------
    data : array
        The pixels: a NumPy array, or a lazy one with the same indexing. Blank for outlines.
    axes : str
        The axes of `data`, always in the order T, Z, Y, X, C with the absent ones left out.
    spacing : tuple of float
        A pixel's side in `unit`, along each of Z, Y and X that is present.
    unit, time_unit : str
        The units of length and time; "pixel" and "frame" if there is no calibration.
    times : (T,) ndarray
        The time of each frame, in `time_unit`.
    name : str
        The name shown in the tables' source column.
    path : Path or None
        The file or folder that was read.
    notes : tuple of str
        What was assumed in reading.
    stored_axes : str
        The axes of the file or array that this came from, with "?" for spare ones of length one.
    content : {"auto", "image", "labels", "outlines"}
        Whether `data` is to be segmented or holds labels, or the objects are `outlines`. "auto" looks at the pixels.
    outlines : tuple of Outline
        The objects, if they were drawn.
    resolutions : tuple of float
        For labels that a segmentation made, the length in pixels below which it smoothed each frame.

    Examples
    --------
    >>> series = Source(np.zeros((3, 8, 8)), "TYX", times=np.array([0.0, 6, 24]), time_unit="h")
    >>> series.n_frames, series.frame(2).shape
    (3, (8, 8))
    """

    data: Any
    axes: str = "YX"
    spacing: tuple[float, ...] = (1.0, 1.0)
    unit: str = "pixel"
    times: np.ndarray = field(default_factory=lambda: np.zeros(1))
    time_unit: str = "frame"
    name: str = "image"
    path: Path | None = None
    notes: tuple[str, ...] = ()
    stored_axes: str = ""
    content: Literal["auto", "image", "labels", "outlines"] = "auto"
    outlines: tuple[Outline, ...] = field(default=(), repr=False)
    resolutions: tuple[float, ...] = field(default=(), repr=False)

    @property
    def n_frames(self) -> int:
        """The number of time points."""
        return int(self.data.shape[0]) if "T" in self.axes else 1

    def outlines_in(self, frame: int) -> tuple[Outline, ...]:
        """Return the outlines of one frame, with those that belong to no frame in particular."""
        return tuple(outline for outline in self.outlines if outline.frame in (None, frame))

    def frame(self, index: int) -> np.ndarray:
        """Return one frame in memory, with axes (Z,) Y, X (, C)."""
        pixels = math.prod(n for axis, n in zip(self.axes, self.data.shape, strict=True) if axis in "ZYX")
        if not isinstance(self.data, np.ndarray):
            remedy = "Crop it. The box dimension of a mask of any size is counted tile by tile: ntf.box_dimension."
            limits.refuse_above(limits.FRAME_PIXELS, pixels, "pixels in a frame", self.name, remedy)
        return np.asarray(self.data[index] if "T" in self.axes else self.data)
