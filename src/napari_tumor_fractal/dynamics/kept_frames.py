"""Masks kept from a call to `growth`, so that their numbers can come from `analyze` if they are asked for."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..analysis.analysis import analyze_source
from ..analysis.frames import Frame
from ..analysis.measurement import WINDOW_PER_RESOLUTION
from ..analysis.runs import Runs
from ..analysis.settings import Settings
from ..analysis.sources import outline_source
from ..geometry.contours import Contour, as_contour, side_lengths
from ..geometry.interface import Overhang
from ..geometry.masks import Spacing, as_mask, as_spacing
from ..io.outline import Outline
from ..io.source import Source


@dataclass(eq=False)
class KeptFrames:
    """The frames of one series, compressed, with the choices under which to measure them.

    `opened` says whether a bare list of points was taken as a front.
    """

    spacing: Spacing
    overhang: Overhang
    centre: Any
    min_scale: float
    opened: bool = False
    _frames: list[Contour | tuple[Runs, int]] = field(default_factory=list)

    def add(self, frame: Any) -> Contour | np.ndarray:
        """Keep the next frame, and return it as a Contour or a boolean mask."""
        if isinstance(frame, Contour) or np.shape(frame)[1:] == (2,):
            contour = as_contour(frame)
            if not isinstance(frame, Contour) and _ends_apart(contour.points):
                contour, self.opened = Contour(contour.points, closed=False), True
            self._frames.append(contour)
            return contour
        mask = as_mask(frame)
        self._frames.append((Runs.pack(np.packbits(mask, axis=1)), mask.shape[1]))  # packed bits are scanned sooner
        return mask

    def analysed(self, index: int) -> Frame:
        """Return one frame, measured."""
        if isinstance(kept := self._frames[index], Contour):
            source = outline_source([Outline("", (kept.points,), "closed" if kept.closed else "open")], "")
        else:
            source = Source(np.unpackbits(kept[0].unpack(), axis=1, count=kept[1]).view(bool))
        sides = tuple(as_spacing(self.spacing, 2).tolist())
        source = replace(source, spacing=sides, resolutions=(self.min_scale / WINDOW_PER_RESOLUTION / max(sides),))
        return analyze_source(source, Settings(overhang=self.overhang, centre=self.centre)).frames[0]


def _ends_apart(points: np.ndarray) -> bool:
    """Whether joining the ends would add a side that is far longer than any other, and crosses most of the shape."""
    gap = np.hypot(*(points[-1] - points[0]))
    return bool(gap > max(3 * side_lengths(points).max(), np.ptp(points, axis=0).max() / 2))
