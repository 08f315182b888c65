"""Checks on masks and pixel sizes, shared by every measure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError

Spacing = float | Sequence[float] | None
"""The pixel's side, or its sides in axis order. None is one pixel."""


def as_mask(array: Any, ndim: tuple[int, ...] = (2,)) -> np.ndarray:
    """A boolean array from one with at most two values, of which the higher marks the object."""
    mask = np.asarray(array)
    if mask.dtype.kind not in "buif":
        raise InputError(f"A mask is an array of booleans or numbers, not {type(array).__name__} of {mask.dtype}.")
    if mask.ndim not in ndim or mask.size == 0:
        wanted = " or ".join(f"{n}-D" for n in ndim)
        raise InputError(f"The mask has shape {mask.shape}. Pass one {wanted} mask, without time or colour axes.")
    if mask.dtype == bool:
        return mask
    low, high = mask.min(), mask.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        raise InputError("The mask holds NaN or infinite values. Set those pixels to object or background first.")
    if low == high:
        return mask != 0
    inside = mask == high
    if np.count_nonzero(inside) + np.count_nonzero(mask == low) != mask.size:
        raise InputError(
            "The mask holds more than two values, so it is a grey image or has several labels. "
            "Segment a grey image first (ntf.segment), and pick one object with `labels == 1`."
        )
    return inside


def as_spacing(spacing: Spacing, ndim: int = 2) -> np.ndarray:
    """One positive side length for each axis."""
    try:
        sides = np.atleast_1d(np.asarray(1.0 if spacing is None else spacing, float))
    except (TypeError, ValueError):
        sides = np.empty(0)
    if sides.shape not in ((1,), (ndim,)) or not np.all(np.isfinite(sides) & (sides > 0)):
        raise InputError(f"The pixel size must be one positive number, or {ndim} of them; got {spacing!r}.")
    return np.resize(sides, ndim)


def plane_or_volume(mask: Any, spacing: Spacing) -> tuple[Any, Spacing]:
    """The mask and its spacing without spare axes of length one. A lazy mask stays lazy, and colour is refused."""
    if not hasattr(mask, "chunks"):
        mask = np.asarray(mask)
    while mask.ndim > 2 and 1 in mask.shape:
        axis = mask.shape.index(1)
        if isinstance(spacing, Sequence | np.ndarray) and np.size(spacing) == mask.ndim:
            spacing = np.delete(spacing, axis).tolist()
        if not hasattr(mask, "squeeze"):  # a zarr array, which slicing would load
            import dask.array

            mask = dask.array.from_array(mask, chunks=mask.chunks, name=False)
        mask = mask[(slice(None),) * axis + (0,)]
    per_axis = isinstance(spacing, Sequence | np.ndarray) and np.size(spacing) == 3
    if mask.ndim == 3 and mask.shape[-1] in (3, 4) and min(mask.shape[:2]) > 4 and not per_axis:
        raise InputError(
            f"The mask has shape {mask.shape}, so its last axis looks like a colour axis. Pass one channel, such as "
            "`mask[..., 0]`. If it is a thin volume, give `spacing` for each of the three axes."
        )
    return mask, spacing
