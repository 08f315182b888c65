"""A folder of frames as one image."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .. import units
from ..names import stamp_of
from .formats import is_image, natural_key, read_header, read_pixels
from .header import Header
from .lazy import frames
from .ome_zarr import is_zarr


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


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


def folder_header(folder: Path) -> Header:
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


def with_named_times(header: Header, files: Sequence[Path]) -> Header:
    """The header of these frames, with the times or the gaps that their names state."""
    stamps = [stamp for stamp in map(stamp_of, files) if stamp]
    if len(stamps) < len(files) or len({(stamp.series.casefold(), stamp.unit is None) for stamp in stamps}) > 1:
        return header
    unit = stamps[0].unit if len({stamp.unit for stamp in stamps}) == 1 else "h"
    times = np.array([stamp.value(unit) for stamp in stamps])
    steps = np.diff(times)
    if steps.min() <= 0 or (unit is None and np.allclose(steps, steps[0])):
        return header
    if unit is not None:
        return replace(header, times=tuple(times.tolist()), time_unit=unit)
    counted = replace(header, times=tuple(((times - times[0]) / steps.min()).tolist()), time_unit=units.FRAME)
    return counted.noted(
        f"The frames' numbers have gaps, and their times keep them. An interval is a step of {steps.min():g}."
    )
