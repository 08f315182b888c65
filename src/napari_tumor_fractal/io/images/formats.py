"""Which reader takes which path."""

import math
import re
from pathlib import Path
from types import ModuleType
from typing import Any

from ...errors import InputError
from .. import limits
from ..known_formats import advice_for
from . import medical, ome_zarr, pictures, tiff
from .colour import as_shown
from .header import Header
from .lazy import decoding

IMAGE_SUFFIXES = (
    *(".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".qptiff", ".png", ".jpg", ".jpeg", ".bmp", ".gif"),
    *medical.NRRD,
    *medical.NIFTI,
)
_MOST_LISTED = 12


def read_headers(path: str | Path) -> tuple[Header, ...]:
    """The stored shape, axes and calibration of each position, well or scene in a file. No pixel is decoded."""
    path = Path(path)
    with decoding(path):
        reader = _reader(path)
        headers = [reader.header(path)]
    for header in headers:
        if reader in (pictures, medical):
            held = math.prod(n for axis, n in zip(header.axes, header.shape, strict=True) if axis not in "TC")
            limits.refuse_above(limits.FRAME_PIXELS, held, "pixels", path.name, "Save it as a tiled TIFF or OME-Zarr.")
        limits.refuse_above(limits.LAZY_PIXELS, math.prod(header.shape), "pixels", path.name, "Crop or split it.")
    return tuple(headers)


def read_header(path: str | Path, series: str | int | None = None) -> Header:
    """The header of a file's only series, or of the one with this name or number from 0."""
    headers = read_headers(path)
    names = [header.series for header in headers]
    if series is None and len(headers) == 1:
        return headers[0]
    if series in names:
        return headers[names.index(str(series))]
    if not isinstance(series, str) and series in range(len(headers)):
        return headers[int(series)]
    listed = ", ".join(repr(name) for name in names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
    fault = "holds" if series is None else f"has no series {series!r}. It holds"
    raise InputError(
        f"{Path(path).name} {fault} {len(names)} series: {listed}. "
        "Choose one with ntf.read(path, series=...), or analyse them all in a batch."
    )


def read_pixels(path: Path, header: Header) -> Any:
    """The array that `header` describes."""
    with decoding(path):
        return as_shown(_reader(path).pixels(path, header), header)


def natural_key(path: str | Path) -> tuple[list[Any], str]:
    """Sorts frame2 before frame10, in any letter case."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], str(path)


def is_image(path: Path) -> bool:
    """Whether a folder's entry is an image, not a hidden or stray file."""
    if path.name.startswith((".", "~$")):
        return False
    return ome_zarr.is_zarr(path) if path.is_dir() else path.name.lower().endswith(IMAGE_SUFFIXES)


def _reader(path: Path) -> ModuleType:
    if path.is_dir():
        return ome_zarr
    with path.open("rb") as file:
        start = file.read(4)
    if not start:
        raise InputError(f"{path.name} is empty. Save or copy it again.")
    if path.name.lower().endswith(medical.NRRD + medical.NIFTI):
        return medical
    if start in tiff.SIGNATURES:
        return tiff
    if start.startswith(tuple(pictures.SIGNATURES)):
        return pictures
    raise InputError(
        advice_for(path) or f"{path.name} is not a TIFF or any other image that is read. Export it as OME-TIFF."
    )
