"""OME-Zarr, and plain Zarr arrays, at full resolution."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .header import UNKNOWN, Header
from .lazy import lazy_array, tiles

_LETTERS = {"time": "T", "channel": "C"}


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def header(path: Path) -> Header:
    array, multiscale = _finest(path)
    if not multiscale:
        last = "YXC" if array.ndim > 2 and array.shape[-1] <= 4 else "YX"
        return Header(array.shape, last.rjust(array.ndim, UNKNOWN))
    # Early versions of the format give only names, or nothing.
    stated = [axis if isinstance(axis, dict) else {"name": axis} for axis in multiscale.get("axes", "tczyx")]
    letters = [_LETTERS.get(axis.get("type", ""), axis["name"].upper()) for axis in stated]
    axes = "".join(letter if letter in set("TZYXC") else UNKNOWN for letter in letters)
    if len(axes) != array.ndim or not {"Y", "X"} <= set(axes):
        raise InputError(f"The axes that {path.name} names do not fit its shape {array.shape}. Export it again.")
    scale = np.ones(array.ndim)
    for owner in multiscale["datasets"][0], multiscale:
        for transform in owner.get("coordinateTransformations", ()):
            scale = scale * transform.get("scale", 1)
    steps = {letter: (step, axis.get("unit")) for letter, step, axis in zip(axes, scale, stated, strict=True)}
    found = Header(array.shape, axes).with_spacing({axis: steps[axis] for axis in "ZYX" if axis in steps})
    return found.with_interval(*steps.get("T", (None, None)))


def pixels(path: Path, header: Header) -> Any:
    array, _ = _finest(path)
    return lazy_array(path, array.__getitem__, array.shape, array.dtype, tiles(header.axes, array.shape, array.chunks))


def _finest(path: Path) -> tuple[Any, dict[str, Any]]:
    import zarr

    node: Any = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array):
        return node, {}
    attributes = node.attrs.get("ome", node.attrs)
    if "multiscales" in attributes:
        multiscale = attributes["multiscales"][0]
        return node[multiscale["datasets"][0]["path"]], multiscale
    if "bioformats2raw.layout" in attributes and "plate" not in attributes and "1" not in node:
        return _finest(path / "0")
    raise InputError(f"{path.name} is a plate or a group, not one image. Open an image inside it, such as A/1/0.")
