"""The box dimension, from counts averaged over every position of the grid."""

from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..geometry.masks import Spacing, as_spacing
from ..progress import Progress, silent
from ..scaling.estimate import Estimate
from ..scaling.power_law import fit_power_law
from . import bits


def box_dimension(
    mask: Any,
    *,
    of: Literal["outline", "set"] = "outline",
    spacing: Spacing = None,
    scale_range: tuple[float, float] | None = None,
    min_scale: float | None = None,
    progress: Progress = silent,
) -> Estimate:
    """The box dimension of a 2-D or 3-D mask's outline, or with `of="set"` of its pixels."""
    if of not in ("outline", "set"):
        raise InputError(f'`of` is "outline" or "set", not {of!r}.')
    words, shape = bits.pack(mask)
    pixel = as_spacing(spacing, len(shape))
    words, box = bits.crop(bits.outline(words, shape[-1]) if of == "outline" else words)
    if not box.any():
        return Estimate.missing("The mask is empty or full.")
    unit = pixel.max()
    extent = (box * pixel).max()
    low, high = scale_range or (max(4 * unit, min_scale or 0), max(extent / 8, min(extent / 4, 16 * unit)))
    sizes = np.unique(np.outer([1, 1.5], 2 ** np.arange(20)).astype(int))
    sizes = sizes[sizes * unit <= max(min(2 * high, extent), unit)]
    windows = np.rint(sizes[:, None] * unit / pixel).astype(int)
    counts = bits.count_windows(words, windows, progress) / windows.prod(axis=1)
    fit = fit_power_law(sizes * unit, counts, (low, high))
    if fit is None:
        return Estimate.missing("The object spans too few scales.")
    half = 0.02 + 3 * unit / extent
    return Estimate(-fit.slope, -fit.slope - half, -fit.slope + half, fit.scale_range, True, curve=fit.curve)
