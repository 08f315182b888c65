"""NRRD and NIfTI volumes. Both list the fastest axis first, so their axes are reversed here to end in Y, X."""

import importlib
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .header import UNKNOWN, Header
from .lazy import frames

NRRD = (".nrrd", ".nhdr")
NIFTI = (".nii", ".nii.gz")


def header(path: Path) -> Header:
    return _nrrd_header(path) if path.name.lower().endswith(NRRD) else _nifti_header(path)


def pixels(path: Path, header: Header) -> Any:
    if path.name.lower().endswith(NRRD):
        return _library("nrrd").read(str(path), index_order="C")[0]
    volume = _library("nibabel").load(path, mmap=False).dataobj
    if header.axes != "TZYX":
        return np.asarray(volume).T
    return frames(path, lambda index: np.asarray(volume[..., index]).T, header.shape[0], np.asarray(volume[..., 0]).T)


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError("NRRD and NIfTI files need two more packages: pip install nibabel pynrrd") from None


def _nrrd_header(path: Path) -> Header:
    fields = _library("nrrd").read_header(str(path))
    sizes = [int(n) for n in fields["sizes"]]
    steps = fields.get("spacings", [None] * len(sizes))
    kinds = [kind.lower() for kind in fields.get("kinds", ["domain"] * len(sizes))]
    if "space directions" in fields:
        steps = [np.nan if step is None else np.linalg.norm(step) for step in fields["space directions"]]
        kinds = [
            "list" if kind == "domain" and np.isnan(step) else kind for kind, step in zip(kinds, steps, strict=True)
        ]
    space = iter("XYZ")
    other = {"time": "T", "list": UNKNOWN}
    axes = [next(space, UNKNOWN) if kind in ("domain", "space") else other.get(kind, "C") for kind in kinds]
    if "Y" not in axes:
        raise InputError(f"{path.name} has fewer than two axes of space, so it is not an image.")
    by_axis = dict(zip(axes, fields.get("units", ()), strict=False))
    by_axis |= dict(zip("XYZ", fields.get("space units", ()), strict=False))
    # Medical software leaves out the unit, which is always the millimetre.
    sides = {axis: (step, by_axis.get(axis) or "mm") for axis, step in zip(axes, steps, strict=True) if axis in "ZYX"}
    found = Header(tuple(sizes[::-1]), "".join(axes[::-1])).with_spacing(sides)
    return found.with_interval(steps[axes.index("T")], by_axis.get("T")) if "T" in axes else found


def _nifti_header(path: Path) -> Header:
    fields = _library("nibabel").load(path).header
    shape, steps = fields.get_data_shape(), fields.get_zooms()
    if not 2 <= len(shape) <= 5:
        raise InputError(
            f"{path.name} has {len(shape)} axes. Save an image or a volume, with time and channels at most."
        )
    length, time = fields.get_xyzt_units()
    # Through text, so that single-precision 0.7 stays 0.7.
    sides = {
        axis: (str(step), "mm" if length == "unknown" else length) for axis, step in zip("XYZ", steps, strict=False)
    }
    found = Header(tuple(int(n) for n in shape[::-1]), "XYZTC"[: len(shape)][::-1]).with_spacing(sides)
    return found.with_interval(str(steps[3]), time) if len(shape) > 3 else found
