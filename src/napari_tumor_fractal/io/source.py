"""Pixels together with what is known of their axes, size and timing."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import limits


@dataclass(frozen=True, eq=False)
class Source:
    """An image or a series of images.

    `axes` names the axes of `data`, always in the order T, Z, Y, X, C with the absent ones left out. `data` is a NumPy
    array, or a lazy one with the same indexing. `spacing` has one entry for each of Z, Y and X that is present, in
    `unit`. `times` has one entry a frame, in `time_unit`. `notes` says what was assumed in reading.
    `stored_axes` names the axes of the file or array that this came from, with "?" for spare ones of length one.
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

    @property
    def n_frames(self) -> int:
        return int(self.data.shape[0]) if "T" in self.axes else 1

    def frame(self, index: int) -> np.ndarray:
        """One frame in memory, with axes (Z,) Y, X (, C)."""
        pixels = math.prod(n for axis, n in zip(self.axes, self.data.shape, strict=True) if axis in "ZYX")
        if not isinstance(self.data, np.ndarray):
            remedy = "Crop it. The box dimension of a mask of any size is counted tile by tile: ntf.box_dimension."
            limits.refuse_above(limits.FRAME_PIXELS, pixels, "pixels in a frame", self.name, remedy)
        return np.asarray(self.data[index] if "T" in self.axes else self.data)
