"""The roughness of many outlines, with the replicate as the unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..display import Displayed
from ..scaling.estimate import Estimate, ScalingCurve
from ..scaling.power_law import within
from .exponents import NEAR_ONE, NO_GROWTH, WIDEST_MARGIN, Z, bend_notes, is_level, is_lobed
from .margin import Margin
from .notes import LOBES, OVERHANG, UNCORRELATED
from .resemblance import resemblance
from .roughness import SOME_OVERHANG, Roughness, measure_margin
from .window import Window, dimension_over

_STRETCHES = 4  # a series is cut into this many, whose means show any slow drift
_ALPHA_LIMITS = (-0.25, 1.25)  # one outline's exponent may pass 0 or 1 by chance, but a smooth one must not count as 3
_DIMENSION_FLOOR, _DIMENSION_ERROR = 0.005, 0.15  # what the model of the counts leaves in every D: this, and of D − 1
_MOST_SMOOTH = 1 / 3  # share of the outlines; with more, those that happen to look rough do not stand for the rest
_QUANTITIES = ("alpha_loc", "amplitude", "box_dimension")
TOO_SHORT = "No outline is long enough for a roughness exponent. Image at a higher magnification."
NO_MARGIN = "There is no 2-D outline to pool. Check the segmentation, and measure again."
ONE_REPLICATE = "One replicate: the interval is for this sample alone. Add replicates to compare conditions."


@dataclass(frozen=True, eq=False, repr=False)
class PooledRoughness(Displayed):
    """The roughness of many outlines over one window, as `pool_roughness` returns it.

    Attributes
    ----------
    alpha_loc : Estimate
        The mean over replicates. Its `curve` holds the mean w(l).
    power_law : bool
        Whether the slopes are seen to be level. If not, take α_loc as an effective exponent of its range of scales.
    amplitude, box_dimension : Estimate
        The mean w at l = `window.length`, and the margins' mean D.
    width : DataFrame
        l, and the geometric mean w over replicates with its 95% band w_low to w_high.
    replicates : DataFrame
        A row for each replicate, in the order given: the number of outlines, how many of them are smooth, and their
        mean alpha_loc, amplitude and box_dimension. Compare conditions on these.
    window : Window or None
        The scales that were used.
    unit : str
        The unit of length, if the outlines came from analyses.

    Examples
    --------
    >>> pooled = ntf.pool_roughness([ntf.simulate.rough_colony(256, 0.6, seed=seed) for seed in range(3)])
    >>> list(pooled.width), pooled.outlines
    (['l', 'w', 'w_low', 'w_high'], 3)
    """

    alpha_loc: Estimate
    power_law: bool
    amplitude: Estimate
    box_dimension: Estimate
    width: pd.DataFrame = field(repr=False)
    replicates: pd.DataFrame = field(repr=False)
    window: Window | None = None
    unit: str = ""

    @property
    def outlines(self) -> int:
        """How many outlines were long enough for the window."""
        return int(self.replicates.outlines.sum())


def covers(margin: Margin, window: Window) -> bool:
    """Return whether a margin reaches both ends of the window, to within half the step between window lengths."""
    return margin.finest <= 1.2 * window.width[0] and 1.2 * margin.coarsest >= window.width[1]


def pool_margins(replicates: Sequence[Sequence[Margin]], window: Window | None) -> PooledRoughness:
    """Measure each margin over the window, average within each replicate, and then over the replicates."""
    kept = [[m for m in margins if window and covers(m, window) and not m.parts[0].notes] for margins in replicates]
    table = pd.DataFrame({"outlines": list(map(len, kept)), "smooth": 0} | dict.fromkeys(_QUANTITIES, math.nan))
    if window is None or not any(kept):
        doubts = (note for margin in chain(*replicates) for note in margin.parts[0].notes)
        missing = Estimate.missing(next(doubts, TOO_SHORT if any(replicates) else NO_MARGIN))
        width = pd.DataFrame(columns=["l", "w", "w_low", "w_high"], dtype=float)
        return PooledRoughness(missing, False, missing, missing, width, table, window)
    groups = [group for group in kept if group]
    design = _Design(
        [len(group) for group in groups],
        [resemblance(group, window.width) for group in groups],
        resemblance([group[len(group) // 2] for group in groups], window.width),
    )
    results = [measure_margin(margin, scale_range=window.width, length=window.length) for margin in chain(*groups)]
    alpha, power_law, alphas = _exponent(results, design, window)
    amplitude, amplitudes = _mean([result.amplitude for result in results], design)
    dimension, dimensions = _mean([dimension_over(margin, window) for margin in chain(*groups)], design)
    table.loc[table.outlines > 0, list(_QUANTITIES)] = np.column_stack([alphas, amplitudes, dimensions])
    starts = np.cumsum([0, *design.sizes[:-1]])
    table.loc[table.outlines > 0, "smooth"] = np.add.reduceat([int(_is_smooth(result)) for result in results], starts)
    width = _mean_width(results, design)
    alpha = replace(alpha, curve=_with_mean_fit(width, results, window))
    shared = _DIMENSION_ERROR * max(dimension.value - 1, 0)
    half = math.hypot(dimension.high - dimension.value, shared, _DIMENSION_FLOOR)
    dimension = replace(dimension, low=dimension.value - half, high=dimension.value + half)
    remarks = [ONE_REPLICATE] if len(groups) == 1 else []
    if design.between > 0.05:
        remarks.append("The replicates resemble each other, as frames of one series do. The interval allows for it.")
    if left_out := sum(map(len, replicates)) - len(results):
        remarks.append(
            f"Left out as too short, too smoothed, sketched or cut by the border: {left_out} of the outlines."
        )
    alpha, amplitude, dimension = (estimate.noted(*remarks) for estimate in (alpha, amplitude, dimension))
    return PooledRoughness(
        alpha, power_law, replace(amplitude, low=max(amplitude.low, 0.0)), dimension, width, table, window
    )


@dataclass(frozen=True)
class _Design:
    """The number of outlines in each replicate, and the correlation of their errors `inside` each and `between`."""

    sizes: list[int]
    inside: list[float]
    between: float

    def average(self, values: np.ndarray, errors: np.ndarray) -> tuple[float, float, np.ndarray]:
        """Return the mean, its 95% half-width and each replicate's mean, from values (or NaN) and standard errors."""
        groups = np.split(np.column_stack([values, errors]), np.cumsum(self.sizes)[:-1])
        each = np.array([_one_replicate(group, shared) for group, shared in zip(groups, self.inside, strict=True)])
        means, halves = each[np.isfinite(each[:, 0])].T
        if len(means) < 2:
            return (means[0], halves[0], each[:, 0]) if len(means) else (math.nan, math.nan, each[:, 0])
        # A few replicates can agree by chance more closely than they were measured.
        spread = max(stdtrit(len(means) - 1, 0.975) * means.std(ddof=1), np.sqrt(np.mean(halves**2)))
        return float(means.mean()), float(spread / np.sqrt(_independent(len(means), self.between))), each[:, 0]


def _independent(count: int, correlation: float) -> float:
    return count / (1 + (count - 1) * correlation)


def _one_replicate(group: np.ndarray, correlation: float) -> tuple[float, float]:
    """Return one replicate's mean and 95% half-width, from its rows of value and standard error in order of time."""
    values, errors = group[np.isfinite(group[:, 0])].T
    if not len(values):
        return math.nan, math.nan
    spread = max(np.sqrt(np.mean(errors**2)), values.std(ddof=len(values) > 1))
    half = Z * spread / np.sqrt(_independent(len(values), correlation))
    if len(values) >= 3 * _STRETCHES:
        stretches = [stretch.mean() for stretch in np.array_split(values, _STRETCHES)]
        half = max(half, stdtrit(_STRETCHES - 1, 0.975) * np.std(stretches, ddof=1) / np.sqrt(_STRETCHES))
    return float(values.mean()), float(half)


def _is_smooth(result: Roughness) -> bool:
    return not (result.slope and result.slope.is_roughness)


def _exponent(results: list[Roughness], design: _Design, window: Window) -> tuple[Estimate, bool, np.ndarray]:
    """Pool every fit, also those too vague to be reliable alone: choosing by the outcome would bias the mean."""
    slopes = [result.slope for result in results]
    rows = np.array([(s.alpha, s.error, s.shared, s.bend, s.bend_error) if s else (np.nan,) * 5 for s in slopes])
    alpha, half, means = design.average(rows[:, 0].clip(*_ALPHA_LIMITS), rows[:, 1])
    unfit = [result for result in results if _is_smooth(result)]
    reasons = []
    if len(unfit) > _MOST_SMOOTH * len(results):
        reasons.append(f"{len(unfit)} of {len(results)} outlines show no roughness. {unfit[0].alpha_loc.notes[0]}")
    if math.isnan(alpha):
        return Estimate.missing(reasons[0]), False, means
    half = math.hypot(half, Z * np.nanmean(rows[:, 2]))
    bend, bend_half, _ = design.average(rows[:, 3], rows[:, 4])
    if is_lobed(alpha + half, bend, bend_half / Z, window.width[1] / window.width[0]):
        reasons.append(LOBES)
    if alpha < NO_GROWTH or alpha < half <= WIDEST_MARGIN:  # the edge noise of textured discs pools to such values
        reasons.append(UNCORRELATED)
    elif half > WIDEST_MARGIN:
        reasons.append("The outlines are too few or too unlike to pin the exponent down. Add replicates.")
    value, low, high = np.clip([alpha, alpha - half, alpha + half], 0, 1).tolist()
    estimate = Estimate(value, min(low, NEAR_ONE), max(high, NO_GROWTH), window.width, True).flagged(*reasons)
    estimate = estimate.noted(*bend_notes(bend, bend_half / Z))
    if (overhang := np.mean([result.overhang for result in results])) > SOME_OVERHANG:
        estimate = estimate.noted(OVERHANG.format(overhang, results[0].overhang_rule))
    return estimate, estimate.reliable and is_level(bend, bend_half / Z), means.clip(0, 1)


def _mean(estimates: list[Estimate], design: _Design) -> tuple[Estimate, np.ndarray]:
    values, lows, highs = np.array([(estimate.value, estimate.low, estimate.high) for estimate in estimates]).T
    mean, half, means = design.average(values, (highs - lows) / (2 * Z))
    doubted = [estimate for estimate in estimates if not estimate.reliable]
    reasons = doubted[0].notes[:1] if 2 * len(doubted) > len(estimates) else ()
    if math.isnan(mean):
        return Estimate.missing(reasons[0]), means
    scale_range = next(estimate.scale_range for estimate in estimates if not math.isnan(estimate.value))
    return Estimate(mean, mean - half, mean + half, scale_range, True).flagged(*reasons), means


def _mean_width(results: list[Roughness], design: _Design) -> pd.DataFrame:
    curves = [curve for result in results if (curve := result.alpha_loc.curve)]
    low, high = max(curve.scales[0] for curve in curves), min(curve.scales[-1] for curve in curves)
    lengths = np.geomspace(low, high, max(round(2 * math.log2(high / low)), 1) + 1)
    logs = np.array([np.interp(np.log(lengths), np.log(c.scales), np.log(c.values.clip(1e-12))) for c in curves])
    outlines = np.array([sum(part.length for part in result.interfaces) for result in results])
    errors = np.sqrt(0.25 * lengths / outlines[:, None])  # of ln w, with about one independent mode to a window
    means, halves = np.array([design.average(*pair)[:2] for pair in zip(logs.T, errors.T, strict=True)]).T
    return pd.DataFrame(
        {"l": lengths, "w": np.exp(means), "w_low": np.exp(means - halves), "w_high": np.exp(means + halves)}
    )


def _with_mean_fit(width: pd.DataFrame, results: list[Roughness], window: Window) -> ScalingCurve:
    """Return the mean curve, with a model that departs from it as the outlines' own fits do on average."""
    lengths, widths, ratios = width.l.to_numpy(), width.w.to_numpy(), []
    for curve in (result.alpha_loc.curve for result in results):
        if curve and (fitted := np.isfinite(curve.fitted)).any():
            ratios.append(np.interp(lengths, curve.scales[fitted], np.log(curve.fitted / curve.values)[fitted]))
    model = widths * np.exp(np.mean(ratios, axis=0)) if ratios else np.nan
    return ScalingCurve(lengths, widths, np.where(within(lengths, window.width), model, np.nan))
