"""Leica LIF. Each image is a series, and so is each tile or stage position within one."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import units
from .extras import library
from .header import UNKNOWN, Header
from .lazy import OpenFile, planes

_POSITION = "M"


def headers(path: Path) -> list[Header]:
    with _open(path) as file:
        return [header for index, image in enumerate(file.images) for header in _headers(image, index)]


def pixels(path: Path, header: Header) -> Any:
    (number, leading, fixed), opened = header.address, OpenFile(_open)

    def plane(*index: int) -> np.ndarray:
        with opened.at(path) as file:
            return np.asarray(file.images[number].frame(**dict(zip(leading, index, strict=True)), **fixed))

    return planes(path, plane, header.shape[: len(leading)])


def _open(path: Path) -> Any:
    return library("liffile", path).LifFile(path)


def _headers(image: Any, number: int) -> Iterator[Header]:
    """None for what is not a picture: lifetimes, spectra and line scans."""
    if image.is_flim or "X" not in image.sizes or not {"Y", "Z"} & set(image.sizes):
        return
    sizes = {axis: count for axis, count in image.sizes.items() if axis != _POSITION}
    leading = [axis for axis in sizes if axis not in image.frames.frame_dims]
    stored = [*leading, *image.frames.frame_dims]
    letters = {"T": "T", "X": "X", "Y": "Y", "Z": "Z" if "Y" in sizes else "Y", "S" if "S" in sizes else "C": "C"}
    found = Header(
        tuple(sizes[axis] for axis in stored),
        "".join(letters.get(axis, UNKNOWN) for axis in stored),
        colour="S" in sizes,
    )
    if "Y" not in sizes:
        found = found.noted("The image is an XZ section, so its rows are depths.")
    steps = {axis: abs(values[1] - values[0]) for axis, values in image.coords.items() if len(values) > 1}
    found = found.with_spacing(
        {letters[axis]: (steps[axis] * units.factor("m", "µm"), "µm") for axis in "ZYX" if axis in steps}
    ).with_interval(steps.get("T"), "s")
    # There is a stamp for each plane, in the order of storage.
    stamps, outer = image.timestamps, [axis for axis in image.sizes if axis not in image.frames.frame_dims]
    counts = [image.sizes[axis] for axis in outer]
    for position in range(image.sizes.get(_POSITION, 1)):
        fixed = {_POSITION: position} if _POSITION in image.sizes else {}
        header = replace(found, series=image.path + f" {position + 1}" * bool(fixed), address=(number, leading, fixed))
        if stamps is not None and stamps.size == np.prod(counts):
            own = np.ravel(
                stamps.reshape(counts)[tuple(slice(None) if axis == "T" else fixed.get(axis, 0) for axis in outer)]
            )
            header = replace(header, acquired=own[0].item()).with_stamps((own - own[0]) / np.timedelta64(1, "s"), "s")
        yield header
