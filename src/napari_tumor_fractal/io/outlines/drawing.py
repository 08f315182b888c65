"""The content of an outline file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .. import units
from ..outline import Outline
from ..source import Source


@dataclass(frozen=True)
class Drawing:
    """Outlines, with each frame's time and the pixel size in µm if their file states them, and what was assumed."""

    outlines: Iterable[Outline]
    times: tuple[float, ...] = ()
    time_unit: str = units.FRAME
    pixel_size: float | None = None
    notes: tuple[str, ...] = ()

    def calibrate(self, source: Source) -> Source:
        """The Source of these outlines, with what the file says of them."""
        if self.times:
            source = replace(source, times=np.array(self.times[: source.n_frames]), time_unit=self.time_unit)
        if self.pixel_size:
            source = replace(source, spacing=(self.pixel_size,) * 2, unit="µm")
        return replace(source, notes=source.notes + self.notes)
