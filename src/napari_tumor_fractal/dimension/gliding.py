"""Lacunarity, from the mass in a box that glides one pixel at a time."""

import math
from typing import Any

import numpy as np

from ..geometry.masks import Spacing, as_spacing
from ..scaling.estimate import Estimate, ScalingCurve
from ..scaling.exponent import FitRange, Range, unfitted
from ..scaling.power_law import within
from .counts import SIZES, Part
from .pixels import NOTHING, as_mass, window_sums


def lacunarity(
    data: Any,
    *,
    of: Part = "set",
    spacing: Spacing = None,
    scale_range: Range | None = None,
    min_scale: float | None = None,
) -> Estimate:
    """Gliding-box lacunarity Λ = ⟨M²⟩ / ⟨M⟩², where M is the mass in each box that lies inside the array.

    `data` is a mask or a non-negative image, in one to three dimensions. Empty margins count, so crop it to the region
    of interest. `curve` holds Λ at each box side; the value is its mean over the range, by default from 2 pixels to a
    quarter of the shortest side. Λ is 1 for an even spread, and larger the more the mass clumps.
    """
    mass = as_mass(data, of)
    sides = as_spacing(spacing, mass.ndim)
    unit, extent = sides.max(), (sides * mass.shape).min()
    chosen = FitRange.choose((2 * unit, extent / 4), (0, math.inf), scale_range, min_scale)
    if not mass.any():
        return Estimate.missing(NOTHING)
    scales = unit * SIZES[SIZES * unit <= min(max(extent / 2, chosen.high), extent)]
    mass = mass / mass.max()
    sums = (window_sums(mass, np.rint(scale / sides).astype(int).tolist()) for scale in scales)
    values = np.array([np.mean(held**2) / np.mean(held) ** 2 for held in sums])
    used = within(scales, chosen.ends)
    if not used.any():
        return chosen.too_few(unfitted(scales, values))
    mean = float(values[used].mean())
    return Estimate(
        mean,
        scale_range=(float(scales[used][0]), float(scales[used][-1])),
        reliable=True,
        notes=("Lacunarity is an exact count with no interval. Compare it only over equal ranges of scale.",),
        curve=ScalingCurve(scales, values, np.where(used, mean, np.nan)),
    )
