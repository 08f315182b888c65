"""Whatever can be analysed, in one form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..io.calibration import frame_times, pixel_size
from ..io.header import Header
from ..io.images import from_array, read
from ..io.outlines import Outline, is_outline_file, read_outlines
from ..io.source import Source
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Subject:
    """A source and what its pixels are. Outlines come with a blank source, which holds their calibration.

    `resolutions` gives, for labels that a segmentation made, the scale in pixels below which it smoothed each frame.
    """

    source: Source
    content: Literal["auto", "image", "labels", "outlines"]
    outlines: tuple[Outline, ...] = ()
    resolutions: tuple[float, ...] = ()

    def outlines_in(self, frame: int) -> tuple[Outline, ...]:
        return tuple(outline for outline in self.outlines if outline.frame in (None, frame))


def subject_of(thing: Any, settings: Settings) -> Subject:
    """From a Source, a path, or an array, with the settings' axes and calibration in place of its own."""
    if isinstance(thing, Source):
        if settings.axes not in (None, thing.axes):
            raise InputError(f"This Source has the axes {thing.axes}. Give other axes to ntf.read instead.")
        return Subject(calibrated(thing, settings), settings.content)
    if isinstance(thing, str | Path) and is_outline_file(thing):
        subject = of_outlines(read_outlines(thing), Path(thing).name, Path(thing))
        return replace(subject, source=calibrated(subject.source, settings))
    source = (read if isinstance(thing, str | Path) else from_array)(thing, **settings.reading)
    return Subject(source, settings.content)


def of_outlines(outlines: Sequence[Outline], name: str, path: Path | None = None) -> Subject:
    outlines = [outline for outline in outlines if outline.kind != "point"]
    frames = max((outline.frame or 0 for outline in outlines), default=0) + 1
    corner = np.max([(1, 1), *(ring.max(axis=0) for outline in outlines for ring in outline.rings)], axis=0)
    shape = (frames,) * (frames > 1) + tuple(int(side) + 2 for side in corner)
    axes = "TYX"[-len(shape) :]
    blank = np.broadcast_to(np.uint8(0), shape)
    source = Source(blank, axes, times=np.arange(frames, dtype=float), name=name, path=path, stored_axes=axes)
    return Subject(source, "outlines", tuple(outlines))


def calibrated(source: Source, settings: Settings) -> Source:
    """The source with the settings' pixel size and times, where they give any."""
    sides = dict(zip("XYZ", reversed(source.spacing), strict=False))
    header = Header(
        source.data.shape,
        source.axes,
        spacing={} if source.unit == "pixel" else sides,
        unit=source.unit,
        times=tuple(source.times),
        time_unit=source.time_unit,
    )
    if settings.spacing is not None or settings.unit is not None:
        spacing, unit, notes = pixel_size(header, source.axes, settings.spacing, settings.unit)
        source = replace(source, spacing=spacing, unit=unit, notes=(*source.notes, *notes))
    if (settings.times, settings.interval, settings.time_unit) != (None, None, None):
        times, unit = frame_times(header, source.n_frames, settings.times, settings.interval, settings.time_unit)
        source = replace(source, times=times, time_unit=unit)
    return source
