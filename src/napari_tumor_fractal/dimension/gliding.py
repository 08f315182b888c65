"""Measures from the mass in a box that glides one pixel at a time: lacunarity and generalised dimensions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.masks import Spacing, as_spacing
from ..progress import Progress, silent
from ..scaling.estimate import Estimate, ScalingCurve
from ..scaling.exponent import FitRange, Range, default_top, sampling_error, unfitted
from ..scaling.power_law import PowerLaw, fit_power_law, within
from .counts import SIZES, Part
from .finite_size import rim_factor, with_factor
from .pixels import NOTHING, as_mass, bounds, touches_border, window_sums

_BINS = 4096  # of the logarithm of a box's mass
ORDERS = tuple(order / 2 for order in range(-6, 11))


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
    unit, extent = sides.max(), (mass.shape * sides).min()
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


@dataclass(frozen=True, eq=False)
class Multifractal:
    """The generalised dimension at each order `q`, and the singularity spectrum: `f` against `alpha`, one point an order."""

    q: np.ndarray
    dimensions: tuple[Estimate, ...] = field(repr=False)
    alpha: np.ndarray = field(repr=False)
    f: np.ndarray = field(repr=False)

    def dimension(self, q: float) -> Estimate:
        """D(q), for one of the orders that were measured."""
        if q not in self.q:
            raise InputError(f"The order {q} was not measured. Add it to `q`.")
        return self.dimensions[self.q.tolist().index(q)]

    @property
    def width(self) -> Estimate:
        """D at the lowest order less D at the highest: zero for a monofractal."""
        first, last = self.dimensions[0], self.dimensions[-1]
        value, half = first.value - last.value, math.hypot(first.high - first.value, last.high - last.value)
        notes = first.notes if last.reliable else last.notes
        return Estimate(value, value - half, value + half, first.scale_range, first.reliable and last.reliable, notes)


def multifractal(
    data: Any,
    *,
    q: Sequence[float] = ORDERS,
    of: Part = "set",
    spacing: Spacing = None,
    scale_range: Range | None = None,
    min_scale: float | None = None,
    progress: Progress = silent,
) -> Multifractal:
    """Generalised dimensions D(q) and the spectrum f(α) of a mask or a non-negative image, in one to three dimensions.

    Boxes are centred on the mass, so none merely clips a corner of it, which is what ruins negative q on a fixed grid.
    Each dimension's `curve` holds the power mean, of order q − 1, of the share of the mass in a box of each side.
    """
    orders = np.asarray(q)
    if orders.ndim != 1 or orders.dtype.kind not in "uif" or not len(orders) or not np.all(np.abs(orders) <= 100):
        raise InputError(f"The orders q are a list of numbers between −100 and 100; got {q!r}.")
    orders = np.unique(orders).astype(float)
    mass = as_mass(data, of)
    sides = as_spacing(spacing, mass.ndim)

    def without_values(reason: Estimate) -> Multifractal:
        return Multifractal(orders, (reason,) * len(orders), *np.full((2, len(orders)), np.nan))

    if not mass.any():
        return without_values(Estimate.missing(NOTHING))
    unit, extent = sides.max(), np.sort(np.multiply(mass[bounds(mass)].shape, sides))[min(mass.ndim - 1, 1)]
    top = (1.5 * default_top(extent / unit) + 1) * unit
    chosen = FitRange.choose(
        (min(9 * unit, max(top / 5, 3 * unit)), top), (3 * unit, extent / 2.5), scale_range, min_scale
    )
    scales = unit * (2 * SIZES + 1.0)
    scales = scales[scales <= min(1.5 * max(chosen.high, top), extent)]
    if within(scales, chosen.ends).sum() < 3:
        return without_values(chosen.too_few())
    # Mass that reaches the border is taken to go on as its mirror image. A closed outline ends where it ends.
    beyond = "symmetric" if of == "set" or touches_border(data) else "constant"
    means, typical = _moments(mass, orders, (scales[:, None] / sides / 2 + 1e-9).astype(int), beyond, progress)
    gap = mass.ndim - np.polyfit(np.log(scales), means[np.abs(orders).argmin()], 1)[0]

    def fitted(logs: np.ndarray) -> tuple[PowerLaw, ScalingCurve, float]:
        plain = fit_power_law(scales, np.exp(logs), chosen.ends)
        assert plain is not None
        factor = np.ones(len(scales))
        if of == "set":
            factor = rim_factor(scales, np.exp(logs), unit, extent, gap, plain.scale_range)
        return *with_factor(plain, factor), plain.slope

    dimensions = []
    for order, logs in zip(orders, means, strict=True):
        fit, curve, plain_slope = fitted(logs)
        # High and low orders rest on the few densest or faintest places.
        patches = (extent / fit.scale_range[1]) ** max(fit.slope, 1) / (1 + abs(order - 1) / 2)
        rough = min(abs(fit.slope - max(mass.ndim - 1, 1)), 0.3) if of == "outline" else 0.15
        sampling = sampling_error(fit.scale_range, patches, 0.02 + rough / 2)
        error = math.hypot(0.025, 0.1 * rough, (fit.slope - plain_slope) / 2, sampling)
        dimensions.append(replace(chosen.estimate(fit, fit.slope, error), curve=curve))
    alpha = np.array([fitted(logs)[0].slope for logs in typical])
    f = orders * alpha - (orders - 1) * [dimension.value for dimension in dimensions]
    return Multifractal(orders, tuple(dimensions), alpha, f)


def _moments(
    mass: np.ndarray, orders: np.ndarray, reaches: np.ndarray, beyond: Any, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """For each order and box, the log of the power mean of the box's mass, and the mean log that the order picks out."""
    mass = mass[bounds(mass, reaches[-1].tolist())]
    mass = mass / mass.sum(dtype=float)
    held = mass > 0
    shares, powers = mass[held], orders[:, None] - 1
    means, typical = np.empty((2, len(orders), len(reaches)))
    for index, reach in enumerate(reaches):
        progress(index, len(reaches))
        padded = np.pad(mass, np.column_stack([reach, reach]), mode=beyond)
        logs = np.log(window_sums(padded, (2 * reach + 1).tolist())[held])
        bins = ((logs - logs.min()) * (_BINS / max(np.ptp(logs), 1e-9))).astype(int)
        weights = np.bincount(bins, shares)
        logs, weights = np.bincount(bins, shares * logs)[weights > 0] / weights[weights > 0], weights[weights > 0]
        terms = powers * logs + np.log(weights)
        total = np.logaddexp.reduce(terms, axis=1)
        typical[:, index] = np.exp(terms - total[:, None]) @ logs
        means[:, index] = np.divide(
            total, powers[:, 0], out=typical[:, index].copy(), where=np.abs(powers[:, 0]) > 1e-6
        )
    return means, typical
