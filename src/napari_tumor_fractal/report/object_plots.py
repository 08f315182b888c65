"""The plots behind one object's numbers."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.analysis import Analysis
from ..analysis.comparable import PooledRoughness
from ..analysis.measurement import Measurement
from ..analysis.names import plain_name
from ..analysis.tables import included
from ..dimension.catalogue import MEASURES
from ..dimension.moments import Multifractal
from ..scaling.estimate import Estimate, ScalingCurve
from .plots import GREY, PALETTE, Plot, Series


@dataclass(frozen=True)
class Scaling:
    """An estimate's log-log plot. `range_key` is the entry of `Settings.ranges` that sets its fit."""

    title: str
    column: str
    range_key: str
    scale_label: str
    value_label: str


_LEVEL: dict[bool | None, str] = {
    True: "Level within its scatter: a power law",
    False: "Bent, or too short to tell: an effective exponent",
}
BOX = Scaling(MEASURES["box"].title, "box_dimension", "box", MEASURES["box"].scale_label, MEASURES["box"].value_label)
WIDTH = Scaling("Width function", "alpha_loc", "width", "window l", "w ({unit})")
SPECTRUM = Scaling("Spectrum", "alpha_spectral", "width", "wavelength", "S")


def scalings(result: Measurement) -> list[Scaling]:
    """The plots that this measurement has data for, the box count first."""
    columns = {key: next((name for name in result.estimates if name.startswith(key)), "") for key in MEASURES}
    others = [Scaling(m.title, columns[k], k, m.scale_label, m.value_label) for k, m in MEASURES.items() if k != "box"]
    every = BOX, WIDTH, SPECTRUM, *others
    return [one for one in every if one.column in result.estimates and result.estimates[one.column].curve is not None]


def scaling_plots(result: Measurement, scaling: Scaling, unit: str) -> tuple[Plot, Plot]:
    """The plots of one of an object's estimates."""
    power_law = result.power_law if scaling is WIDTH else None
    return estimate_plots(result.estimates[scaling.column], scaling, unit, power_law)


def estimate_plots(estimate: Estimate, scaling: Scaling, unit: str, power_law: bool | None = None) -> tuple[Plot, Plot]:
    """The log-log plot with its fit, and the local slopes, which should be level within the fitted range."""
    curve = estimate.curve or ScalingCurve(np.empty(0), np.empty(0), np.empty(0))
    fitted = np.isfinite(curve.fitted)
    model = ScalingCurve(curve.scales[fitted], curve.fitted[fitted], curve.fitted[fitted])
    scale = f"{scaling.scale_label} ({unit})".removesuffix(" ()")
    ends = estimate.scale_range if np.isfinite(estimate.scale_range).all() else _middle(curve.scales)

    def panel(title: str, label: str, data: np.ndarray, fit: np.ndarray, log_y: bool) -> Plot:
        series = Series(curve.scales, data), Series(model.scales, fit, style="line", color=PALETTE[1])
        return Plot(title, scale, label, series, log_y=log_y, span=ends)

    value_label = scaling.value_label.replace("{unit}", unit).removesuffix(" ()")
    return (
        panel(quoted(scaling, estimate, unit), value_label, curve.values, model.values, True),
        panel(
            _LEVEL.get(power_law, "") * bool(np.isfinite(estimate.value)),
            "local slope",
            curve.local_slopes,
            model.local_slopes,
            False,
        ),
    )


def pooled_plots(pooled: PooledRoughness, unit: str) -> tuple[Plot, Plot]:
    """The mean w(l) with its band and its fit, and the local slopes."""
    widths, slopes = estimate_plots(pooled.alpha_loc, WIDTH, unit, pooled.power_law)
    scales, mean, low, high = (pooled.width[name].to_numpy() for name in ("l", "w", "w_low", "w_high"))
    band = Series(scales, mean, f"mean of {pooled.outlines} outlines, 95% band", "line", low=low, high=high)
    return replace(widths, series=(band, widths.series[1])), slopes


def quoted(scaling: Scaling, estimate: Estimate, unit: str) -> str:
    """A title that gives the value with its interval and its range of scales."""
    low, high = (float(f"{end:.3g}") for end in estimate.scale_range)
    over = f", over {low:g}–{high:g} {unit}".rstrip() if np.isfinite([estimate.value, low, high]).all() else ""
    name = plain_name(scaling.column) if scaling in (BOX, WIDTH, SPECTRUM) else scaling.title
    return f"{name}: {short(estimate)}{over}"


def time_plots(analysis: Analysis, label: int) -> tuple[Plot, Plot]:
    """One object's D and α_loc over time, with their intervals. Estimates that are not reliable are grey."""
    found = [(frame.index, result) for frame, result in included(analysis.frames) if result.label == label]
    times = analysis.source.times[[index for index, _ in found]]

    def panel(column: str, name: str) -> Plot:
        estimates = [result.estimates[column] for _, result in found]
        value, low, high = np.array([(e.value, e.low, e.high) for e in estimates]).reshape(-1, 3).T
        trusted = np.array([estimate.reliable for estimate in estimates], bool)
        groups = (trusted, "", PALETTE[0]), (~trusted, "not reliable", GREY)
        series = [
            Series(times[own], value[own], key, "points", color, low[own], high[own])
            for own, key, color in groups
            if np.isfinite(value[own]).any()
        ]
        return Plot("", f"time ({analysis.source.time_unit})", name, series, log_x=False, log_y=False)

    return panel("box_dimension", "D"), panel("alpha_loc", "α_loc")


def multifractal_plots(found: Multifractal) -> tuple[Plot, Plot]:
    value, low, high = np.array([(d.value, d.low, d.high) for d in found.dimensions]).T
    series = [Series(found.q, value, low=low, high=high)]
    return (
        Plot("", "order q", "D(q)", series, log_x=False, log_y=False),
        Plot("", "α", "f(α)", [Series(found.alpha, found.f)], log_x=False, log_y=False),
    )


def short(estimate: Estimate) -> str:
    """The value and interval, marked if it is not reliable."""
    if np.isnan(estimate.value):
        return "no value"
    interval = "" if np.isnan(estimate.low) else f" [{estimate.low:.3f}, {estimate.high:.3f}]"
    return f"{estimate.value:.3f}{interval}{'' if estimate.reliable else ', not reliable'}"


def _middle(scales: np.ndarray) -> tuple[float, float] | None:
    """A band to drag from, where no range was fitted."""
    return (float(scales[len(scales) // 4]), float(scales[-1 - len(scales) // 4])) if len(scales) > 3 else None
