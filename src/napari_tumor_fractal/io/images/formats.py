"""Which reader takes which path, and a folder of frames as one image."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import InputError
from .. import limits
from ..names import stamp_of
from . import medical, ome_zarr, pictures, tiff
from .calibration import with_named_times
from .colour import as_shown
from .header import Header
from .lazy import decoding, frames

IMAGE_SUFFIXES = (
    *(".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".svs", ".qptiff", ".png", ".jpg", ".jpeg", ".bmp", ".gif"),
    *medical.NRRD,
    *medical.NIFTI,
)


def read_header(path: str | Path) -> Header:
    """The stored shape, axes and calibration of a file or a folder of frames. No pixel is decoded."""
    path = Path(path)
    with decoding(path):
        if path.is_dir() and not ome_zarr.is_zarr(path):
            return _folder_header(path)
        reader = _reader(path)
        header: Header = reader.header(path)
    if reader in (pictures, medical):
        held = math.prod(n for axis, n in zip(header.axes, header.shape, strict=True) if axis not in "TC")
        limits.refuse_above(limits.FRAME_PIXELS, held, "pixels", path.name, "Save it as a tiled TIFF or OME-Zarr.")
    limits.refuse_above(limits.LAZY_PIXELS, math.prod(header.shape), "pixels", path.name, "Crop or split it.")
    return header


def read_pixels(path: Path, header: Header) -> Any:
    """The array that `header` describes."""
    with decoding(path):
        if path.is_dir() and not ome_zarr.is_zarr(path):
            return series_pixels(frame_files(path))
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


def frame_files(folder: Path) -> list[Path]:
    """The frames in a folder, in order: the images named like most of the others, but for their numbers."""
    images = sorted(filter(is_image, folder.iterdir()), key=lambda path: natural_key(path.name))
    families: dict[str, list[Path]] = {}
    for path in images:
        name = stamp.series if (stamp := stamp_of(path)) else path.stem
        families.setdefault(re.sub(r"[0-9]+|#", "0", name.casefold()), []).append(path)
    largest = max(families.values(), key=len, default=[])
    if len(largest) > len(images) / 2:
        stamps = {path: stamp for path in largest if (stamp := stamp_of(path))}
        is_timed = len(stamps) == len(largest) and len({stamp.series.casefold() for stamp in stamps.values()}) == 1
        return sorted(largest, key=lambda path: stamps[path].value()) if is_timed else largest
    if len(largest) > 1:
        examples = " and ".join(family[0].name for family in sorted(families.values(), key=len, reverse=True)[:2])
        raise InputError(f"{folder.name} holds several series, such as {examples}. Give each its own folder.")
    return images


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
    raise InputError(f"{path.name} is not a TIFF, PNG, JPEG, BMP, GIF, NRRD or NIfTI image. Export it as OME-TIFF.")


def _folder_header(folder: Path) -> Header:
    files = frame_files(folder)
    if not files:
        raise InputError(f"The folder {folder} holds no images. Choose the folder that has the frames themselves.")
    header = series_header(files)
    if left := sorted({path.name for path in folder.iterdir() if is_image(path)} - {path.name for path in files}):
        return header.noted(f"Images named unlike the frames were left out: {len(left)}, such as {left[0]}.")
    return header


def series_header(files: Sequence[Path]) -> Header:
    """The header of files that are the frames of one series."""
    first = read_header(files[0])
    if len(files) > 1 and "T" in first.axes:
        raise InputError(f"{files[0].name} is a time series itself, so it cannot be a frame. Analyse the files singly.")
    for path in files[1:]:
        other = read_header(path)
        if other.shape != first.shape:
            raise InputError(
                f"{path.name} has shape {other.shape}, but {files[0].name} has {first.shape}. "
                "The frames of a series must match: move it out of the folder, or analyse the files singly."
            )
        sizes = (other.spacing.get("X"), first.spacing.get("X"))
        if sizes[0] and sizes[1] and (other.unit != first.unit or not math.isclose(sizes[0], sizes[1], rel_tol=1e-3)):
            raise InputError(f"{path.name} and {files[0].name} differ in pixel size. Analyse the files singly.")
    if len(files) == 1:
        return first
    return with_named_times(replace(first, shape=(len(files), *first.shape), axes="T" + first.axes), files)


def series_pixels(files: Sequence[Path]) -> Any:
    first = read_pixels(files[0], read_header(files[0]))
    if len(files) == 1:
        return first
    if not isinstance(first, np.ndarray):
        return np.stack([read_pixels(path, read_header(path)) for path in files])

    def frame(index: int) -> np.ndarray:
        data = np.asarray(read_pixels(files[index], read_header(files[index])))
        if data.dtype != dtype:
            raise InputError(f"{files[index].name} holds {data.dtype}, but {files[0].name} {dtype}. Save them alike.")
        return data

    dtype = first.dtype
    return frames(files[0].parent, frame, len(files), first)
