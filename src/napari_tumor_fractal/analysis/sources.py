"""Whatever can be analysed, as a calibrated Source."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io import limits
from ..io.images.calibration import frame_times, pixel_size
from ..io.images.header import Header
from ..io.images.reading import from_array, read, read_series
from ..io.names.series import Series
from ..io.outline import Outline
from ..io.outlines.files import is_outline_file, read_drawing
from ..io.source import Source
from .settings import Settings


def open_source(thing: Any, settings: Settings) -> Source:
    """Return a Source, a Series, a path or an array as a Source, with the settings' axes, calibration and content."""
    if isinstance(thing, Source):
        if settings.axes not in (None, thing.axes):
            raise InputError(f"This Source has the axes {thing.axes}. Give other axes to ntf.read instead.")
        source = calibrated(thing, settings)
    elif isinstance(thing, Series):
        source = read_series(thing, **settings.reading)
    elif isinstance(thing, str | Path) and is_outline_file(thing):
        drawing = read_drawing(thing)
        source = outline_source(list(drawing.outlines), Path(thing).name, Path(thing))
        source = calibrated(drawing.calibrate(source), settings)
    else:
        source = (read if isinstance(thing, str | Path) else from_array)(thing, **settings.reading)
    return (
        source
        if source.content == "outlines" or settings.content == "auto"
        else replace(source, content=settings.content)
    )


def outline_source(outlines: Sequence[Outline], name: str, path: Path | None = None) -> Source:
    """Return a Source that holds these outlines, less any points, on a blank canvas that just contains them."""
    outlines = [outline for outline in outlines if outline.kind != "point"]
    frames = max((outline.frame or 0 for outline in outlines), default=0) + 1
    limits.refuse_above(limits.FRAMES, frames, "frames", name, "Check the outlines' frame numbers.")
    corner = np.max([(1, 1), *(ring.max(axis=0) for outline in outlines for ring in outline.rings)], axis=0)
    shape = (frames,) * (frames > 1) + tuple(int(side) + 2 for side in corner)
    axes = "TYX"[-len(shape) :]
    blank = np.broadcast_to(np.uint8(0), shape)
    source = Source(blank, axes, times=np.arange(frames, dtype=float), name=name, path=path, stored_axes=axes)
    return replace(source, content="outlines", outlines=tuple(outlines))


def calibrated(source: Source, settings: Settings) -> Source:
    """Return the source with the settings' pixel size and times, where they give any."""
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
