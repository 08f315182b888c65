"""TIFF: plain, ImageJ, OME and pyramidal."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from ...errors import InputError
from .. import limits, units
from .header import UNKNOWN, Header, is_print_setting
from .lazy import EAGER_BYTES, lazy_array, tiles

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHOLE_FRAME_BYTES = 2**28
# For each value of the orientation tag: whether to swap Y and X, and then which of them to reverse.
_ORIENTATIONS = {2: (0, "X"), 3: (0, "YX"), 4: (0, "Y"), 5: (1, ""), 6: (1, "X"), 7: (1, "YX"), 8: (1, "Y")}


def header(path: Path) -> Header:
    with _open(path) as file:
        series = file.series[0]
        page = series.keyframe
        _check_whole(file, path)
        shape, axes = list(series.shape), _axes(file)
        if _has_palette(file):
            shape, axes = [*shape, 3], axes + "C"
        if _orientation(page)[0]:
            y, x = axes.index("Y"), axes.index("X")
            shape[y], shape[x] = shape[x], shape[y]
        extra = tuple(page.extrasamples)
        alpha = extra in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,)) and series.axes.endswith("S")
        colour = "C" in axes and (
            alpha or _has_palette(file) or page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
        )
        lossy = page.compression == COMPRESSION.JPEG
        found = _calibrated(Header(tuple(shape), axes, colour=colour, alpha=alpha, lossy=lossy), file)
        if _has_palette(file):
            palette = np.transpose(page.tags.valueof("ColorMap"))
            found = replace(found, palette=(palette >> 8 if palette.max() > 255 else palette).astype(np.uint8))
        # To ImageJ, min-is-white is only a way to display the values: the object in its masks is still 255.
        if page.photometric == PHOTOMETRIC.MINISWHITE and not file.is_imagej and not alpha:
            found = replace(found, black={"u": 2**page.bitspersample - 1, "i": -1}.get(series.dtype.kind, 1))
        if file.is_shaped and series.axes == "SYX":
            found = found.noted(
                "The file calls its planes colours, as scripts often do unasked. If they are frames, set the axes."
            )
        if len(file.series) > 1:
            return found.noted(f"The file holds {len(file.series)} separate images, and only the first was read.")
        return found


def pixels(path: Path, header: Header) -> Any:
    with _open(path) as file:
        series = file.series[0]
        page = series.keyframe
        large = series.nbytes > (EAGER_BYTES if series.size > page.size else _WHOLE_FRAME_BYTES)
        data = _lazy(path, series) if large or series.is_pyramidal else series.asarray()
        swap, reverse = _orientation(page)
        if swap:
            data = data.swapaxes(header.axes.index("Y"), header.axes.index("X"))
        return (
            data[tuple(slice(None, None, -1 if axis in reverse else 1) for axis in header.axes[: data.ndim])]
            if reverse
            else data
        )


def _open(path: Path) -> tifffile.TiffFile:
    file = tifffile.TiffFile(path)
    try:
        if not file.series:
            raise ValueError("it holds no image")
        # Frames that were appended one by one are each described as an image of their own.
        appended = file.is_shaped and len(file.series) > 1 and len({series.shape for series in file.series}) == 1
    except Exception:
        file.close()
        raise
    if appended:
        file.close()
        return tifffile.TiffFile(path, is_shaped=False)
    return file


def _check_whole(file: tifffile.TiffFile, path: Path) -> None:
    """Refuse a truncated stack, of which tifffile would return the readable frames without an error."""
    series, handle = file.series[0], file.filehandle
    last = file.pages[-1]
    end = max(map(sum, zip(last.dataoffsets, last.databytecounts, strict=False)), default=0)
    if series.dataoffset is not None:
        end = max(end, series.dataoffset + series.nbytes)
    handle.seek(file.pages.next_page_offset or 0)
    dangling = handle.read(file.tiff.offsetsize).strip(b"\0") and not file.is_ndpi
    promised = (file.imagej_metadata or {}).get("images", 1)
    missing = series.size // series.keyframe.size < promised or (file.is_ome and any(p is None for p in series.pages))
    if end > handle.size or dangling or missing:
        raise InputError(f"{path.name} is cut off: some of its pixels or frames are missing. Save or copy it again.")
    limits.refuse_above(
        limits.FRAME_PIXELS,
        1 if series.dataoffset is not None else math.prod(series.keyframe.chunks),
        "pixels in one piece",
        path.name,
        "Save it as a tiled TIFF or OME-Zarr.",
    )


def _axes(file: tifffile.TiffFile) -> str:
    series = file.series[0]
    axes = series.axes
    if not {"Y", "X"} <= set(axes):
        axes = "YX".rjust(len(axes), UNKNOWN)
    if (imagej := file.imagej_metadata) and len(axes.rstrip("S")) == 3:
        # ImageJ calls any plain stack "slices", and scripts that name no axes write "channels".
        plain_stack = axes[0] == "Z" and "spacing" not in imagej and not imagej.get("hyperstack")
        if plain_stack or (axes[0] == "C" and series.shape[0] > 8 and imagej.get("mode") != "composite"):
            axes = ("T" if "finterval" in imagej else UNKNOWN) + axes[1:]
    if "S" in axes:
        axes = axes.replace("C", UNKNOWN).replace("S", "C")
    return "".join(axis if axis in "TZYXC" else UNKNOWN for axis in axes)


def _has_palette(file: tifffile.TiffFile) -> bool:
    # In ImageJ's files the values are the data, and the palette only tints them.
    page = file.series[0].keyframe
    return page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None and not file.is_imagej


def _orientation(page: tifffile.TiffPage) -> tuple[int, str]:
    return _ORIENTATIONS.get(page.tags.valueof("Orientation", 1), (0, ""))


def _calibrated(found: Header, file: tifffile.TiffFile) -> Header:
    if file.is_ome and file.ome_metadata:
        return _from_ome(found, file.ome_metadata)
    page = file.series[0].keyframe
    columns, rows = page.resolution[::-1] if _orientation(page)[0] else page.resolution
    if imagej := file.imagej_metadata:
        found = found.with_interval(imagej.get("finterval"), imagej.get("tunit", "s"))
        unit = imagej.get("unit")
        # ImageJ takes a print resolution for a calibration, and saves it as one.
        if units.length_unit(unit) == "inch":
            return found.with_dpi(rows, columns)
        if units.length_unit(unit) == "cm" and is_print_setting(columns * 2.54):
            return found.with_dpi(rows * 2.54, columns * 2.54)
        if unit and rows and columns:
            depth = (imagej.get("spacing", 1.0 if "Z" in found.axes else None), imagej.get("zunit", unit))
            return found.with_spacing(
                {"Z": depth, "Y": (1 / rows, imagej.get("yunit", unit)), "X": (1 / columns, unit)}
            )
    if file.is_svs and (size := tifffile.tifffile.svs_description_metadata(page.description).get("MPP")):
        return found.with_spacing({"X": (size, "µm")})
    per_inch = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54, RESUNIT.MILLIMETER: 25.4, RESUNIT.MICROMETER: 25400}
    scale = per_inch.get(RESUNIT(page.resolutionunit), 0)
    return found.with_dpi(rows * scale, columns * scale, metric=scale > 1)


def _from_ome(found: Header, xml: str) -> Header:
    image = ElementTree.fromstring(xml).find(".//{*}Pixels")
    if image is None:
        return found
    found = found.with_spacing(
        {axis: (image.get(f"PhysicalSize{axis}"), image.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "ZYX"}
    ).with_interval(image.get("TimeIncrement"), image.get("TimeIncrementUnit", "s"))
    stamps: dict[int, float] = {}
    unit = None
    for plane in image.iterfind("{*}Plane[@DeltaT]"):
        if stated := units.time_unit(plane.get("DeltaTUnit", "s")):
            unit = unit or (stated if found.interval is None else found.time_unit)
            stamps.setdefault(int(plane.get("TheT", 0)), float(plane.attrib["DeltaT"]) * units.factor(stated, unit))
    times = tuple(stamps[frame] for frame in sorted(stamps))
    if unit and len(times) > 1 and (np.diff(times) > 0).all():
        return replace(found, times=times, time_unit=unit)
    return found


def _lazy(path: Path, series: tifffile.TiffPageSeries) -> Any:
    shape, offset = series.shape, series.dataoffset
    axes = series.axes if {"Y", "X"} <= set(series.axes) else "YX".rjust(len(shape), UNKNOWN)
    if offset is not None:
        dtype = np.dtype(series.parent.byteorder + series.dtype.char)  # type: ignore[union-attr]
        stored = tuple(n if axis in "XS" else 1 for axis, n in zip(axes, shape, strict=True))

        def fetch(window: tuple[slice, ...]) -> np.ndarray:
            # Mapped anew each time, so that pages already read do not stay in memory.
            return np.array(np.memmap(path, dtype, "r", offset, shape)[window])

        return lazy_array(path, fetch, shape, dtype, tiles(axes, shape, stored))
    import zarr

    # The store opens the file again for each read.
    array = zarr.open_array(series.aszarr(level=0), mode="r")
    return lazy_array(path, array.__getitem__, shape, series.dtype, tiles(axes, shape, array.chunks))  # type: ignore[arg-type]
