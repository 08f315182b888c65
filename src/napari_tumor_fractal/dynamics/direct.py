"""Estimates that assume no universality class: the slopes that a physicist would take, with honest intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..scaling.estimate import Estimate
from . import direct_space, direct_time
from .fluctuations import Fluctuations
from .kinetics import Colonies
from .modes import ModeSeries
from .resampling import SECTORS, Bootstrap, Curve
from .windows import Windows

DIRECT = (
    *("beta", "alpha_loc", "alpha_spectral", "z", "beta_star"),
    *("beta_width", "beta_time", "multiscaling", "skewness", "kurtosis"),
)
UNDECIDED, INTRINSIC = "undecided", "intrinsic anomalous"
BY_AGE = "It is the slope of the width against the time since growth began."
BY_LAG = "It comes from the correlation length of h(t + τ) − h(t), against the lag τ."
_WIDEST = {"beta": 0.3, "beta_width": 0.3, "beta_time": 0.3, "beta_star": 0.15, "alpha_loc": 0.3, "alpha_spectral": 0.4}
"""Half-widths beyond which an exponent says too little to be quoted."""
_YOUNGEST = 0.3  # W²(t) over the time correlation at τ = t; from a flat line it is 0.55 (KPZ) to 1 (deposition)
_SLIGHT = 0.4  # share of W², at the start of the window, that may be noise or date from before the origin
_ABOVE_PIXELS = 16  # squared change between frames over the variance of pixel noise, beyond what pixels make
_STEEPENING = 4  # of W(t) for each unit by which a colony's ξ over its length falls; MBE colonies show about 3
_RISING = 0.1  # slope of W(t), under half that of the slowest class
_LOPSIDED = 0.06  # correlation of advance and squared slope, which is 0 in EW and about 0.15 in KPZ
_LEAST_ANOMALY = 0.04  # β* that transients and noise do not reach; MBE has 1/8


@dataclass(frozen=True, eq=False)
class Direct:
    """The `estimates` named in DIRECT, and what was learned on the way to them.

    `origin` is the time from which ages count. `changes` says
    whether the edge changes by more than noise, and `lopsided` whether its advance depends on its slope. `cell_size` is
    0 where none was given and noise shows none. `saturation` is the age at which the width is seen to level off.
    """

    estimates: dict[str, Estimate]
    saturation: Estimate
    origin: float = 0.0
    changes: bool = False
    lopsided: bool = False
    cell_size: float = 0.0
    scaling: str = UNDECIDED
    notes: tuple[str, ...] = ()

    @classmethod
    def missing(cls, reason: str) -> "Direct":
        return cls(dict.fromkeys(DIRECT, Estimate.missing(reason)), Estimate.missing(reason))

    def flagged(self, reason: str) -> "Direct":
        estimates = {name: estimate.flagged(reason) for name, estimate in self.estimates.items()}
        return replace(self, estimates=estimates, saturation=self.saturation.flagged(reason), scaling=UNDECIDED)


def measure_directly(colonies: Colonies, spectra: Sequence[Sequence[ModeSeries]], windows: Windows) -> Direct:
    """Measure all edges together. Their `spectra` say which of a colony's modes are mere shape."""
    tracks = [track for colony in colonies for track in colony]
    lowest = [each.lowest for colony in spectra for each in colony]
    edges = [Fluctuations.of(track, order) for track, order in zip(tracks, lowest, strict=True)]
    bootstrap = Bootstrap(owners := [number for number, colony in enumerate(colonies) for _ in colony])
    correlation = direct_time.TimeCorrelation.of(edges, bootstrap)
    if not correlation.curve.span:
        return Direct.missing("The frames are too few, or too unevenly spaced, to show how the edge changes with time.")
    lags = {edge.origin for edge, track in zip(edges, tracks, strict=True) if edge.origin != track.seeding_time}
    notes = [f"The edge waits until time {origin:.4g}, so ages count from then." for origin in sorted(lags)]

    distances, cell, jitter = direct_space.distances_along(edges), windows.cell_size or 0.0, correlation.curve.y[0, 0]
    if windows.cell_size is None and correlation.is_noisy and jitter > _ABOVE_PIXELS * edges[0].noise:
        cell = direct_space.change_length(edges, distances)
        notes.append(
            f"Neighbouring frames differ by bumps about {cell:.3g} wide and {math.sqrt(jitter):.2g} high, as when "
            "single cells move or the segmentation is noisy. That width is taken for the size of a cell."
        )
    smallest = max(2 * distances[0], cell, *(track.min_scale for track in tracks))
    length = direct_space.late_correlation_length(edges, distances)
    found = direct_space.roughness_exponents(edges, bootstrap, distances, (smallest, length), windows.scale_range)
    # The width belongs to the longest waves, so its sectors must be longer than the correlation length.
    sector = min(edge.lengths.max() for edge in edges) / SECTORS
    coarse = Bootstrap(owners, 1 if sector > 3 * length else 2 if sector > length else 4)
    found |= direct_space.moments(edges, coarse, [-1 if track.recedes else 1 for track in tracks])

    widths = direct_time.global_widths(edges, coarse)
    short = max(smallest, (windows.scale_range or (0,))[0])
    found |= _time_exponents(edges, correlation, widths, distances, short, narrow=not windows.time_range)
    by_age, by_lag = found["beta_width"], found["beta_time"]
    if by_age.reliable and not direct_time.agree(by_age, by_lag):
        notes.append(
            f"The width gives β = {by_age.value:.2f}, but the time correlation {by_lag.value:.2f}. "
            "A wrong seeding time would do that, and so would growth that is not steady."
        )
    for name, widest in _WIDEST.items():
        if found[name].high - found[name].low > 2 * widest:
            found[name] = found[name].flagged("The series is too small or too short to pin it down.")
    dependence, error = direct_time.slope_dependence(edges, distances)
    return Direct(
        estimates={name: found[name] for name in DIRECT},
        saturation=_saturation(widths, edges, max(track.times[-1] for track in tracks)),
        origin=edges[0].origin,
        changes=correlation.rises,
        lopsided=abs(dependence) > max(_LOPSIDED, 3 * error),
        cell_size=cell,
        scaling=_scaling(found),
        notes=tuple(notes),
    )


def _time_exponents(
    edges: Sequence[Fluctuations],
    correlation: direct_time.TimeCorrelation,
    widths: Curve,
    distances: np.ndarray,
    short: float,
    narrow: bool,
) -> dict[str, Estimate]:
    """β, z and β*: against age where the edge began smooth at the origin of time, and otherwise against the lag."""
    pixel_noise, coarse = max(edge.noise for edge in edges), widths.bootstrap
    noise = np.maximum(correlation.noise / 2, pixel_noise)
    seen, built = direct_time.first_roughness(edges, correlation)
    inherited = max(seen - built - noise[0], 0.0)
    net, by_age = direct_time.width_exponent(widths, noise, inherited, narrow)
    ages = net.window if net.span else (float(widths.x[0]), float(widths.x[-1]))
    correlations = direct_time.correlations_by_time(edges, coarse, distances, lagged=False)
    steepening = _STEEPENING * direct_time.crowding(edges[0], correlations, distances, ages)
    by_age, by_lag = (
        direct_time.lowered(by_age, steepening),
        direct_time.lowered(correlation.exponent(), steepening / 2),
    )
    smooth = bool(net.span) and inherited + noise[0] < _SLIGHT * widths.y[0, net.used][0] ** 2
    leeway = 2 if smooth and not edges[0].closed else 1  # the width defines β, so it may be somewhat less precise
    evident = smooth and not edges[0].closed and direct_time.proves_origin(net, by_age)
    precise = by_age.high - by_age.low < leeway * (by_lag.high - by_lag.low)
    if from_width := evident or (precise and seen > _YOUNGEST * built and direct_time.agree(by_age, by_lag)):
        beta = replace(by_age, scale_range=(ages[0] + edges[0].origin, ages[1] + edges[0].origin)).noted(BY_AGE)
    else:
        span = float(min(edge.times[0] for edge in edges)), float(max(edge.times[-1] for edge in edges))
        beta = replace(by_lag, scale_range=span).noted(
            "It is the slope of the width of h(t + τ) − h(t), which needs no smooth start and no time of seeding, for "
            "lags τ from {:.3g} to {:.3g}.".format(*by_lag.scale_range)
        )
    if smooth and from_width and not edges[0].closed:
        z = direct_time.dynamic_exponent(coarse, correlations, distances, noise[:, None], ages)
    else:
        lagged = direct_time.correlations_by_time(edges, fine := correlation.curve.bootstrap, distances, lagged=True)
        z = direct_time.dynamic_exponent(fine, lagged, distances, 2 * noise[:, None], by_lag.scale_range).noted(BY_LAG)
    index = min(int(np.searchsorted(distances, 0.99 * short)), len(distances) - 1)
    anomaly = direct_time.anomalous_exponent(coarse, correlations, index, pixel_noise, ages)
    anomaly = direct_time.lowered(
        anomaly, steepening * np.clip(anomaly.value / 0.2, 0, 1)
    )  # fine steps from long waves
    if not smooth:
        anomaly = anomaly.flagged("The first outline was already rough or noisy, which hides the growth of slopes.")
    return {"beta": beta, "z": z, "beta_star": anomaly, "beta_width": by_age, "beta_time": by_lag}


def _saturation(widths: Curve, edges: Sequence[Fluctuations], end: float) -> Estimate:
    """When the width is seen to level off; if it is not, whether it is seen to go on rising."""
    if (stop := max(edge.times[-1] for edge in edges)) < end:
        return Estimate.missing(f"The edge stops changing at time {stop:.4g}, which is a halt and not saturation.")
    if widths.span and (plateau := widths.plateau()) is not None:
        logs = widths.bootstrap.estimate(np.log(plateau), widths.window, math.log(2))
        found = replace(logs, value=math.exp(logs.value), low=math.exp(logs.low), high=math.exp(logs.high))
        return found.noted("It is the age at which W(t) is seen to level off.")
    last = widths.only(widths.x >= min(widths.x[-1] / 2.5, widths.x[-3:][0]))
    if last.span and last.slopes()[0] > _RISING and widths.y[0, -1] > 0.98 * widths.y[0].max():
        return Estimate.missing("Saturation is not reached: the width still rises in the last frames.")
    return Estimate.missing("The width may be levelling off in the last frames. Go on for longer to tell.")


def _scaling(found: dict[str, Estimate]) -> str:
    """The type of scaling, from the spectrum's exponent and from whether local slopes keep growing."""
    spectral, anomaly = found["alpha_spectral"], found["beta_star"]
    if not spectral.reliable:
        return UNDECIDED
    if spectral.low > 1:
        return "super-rough"
    if spectral.high < 1 and anomaly.reliable:
        # The slopes of any young edge steepen too, but it has no long saturated waves and no multiscaling.
        mature = spectral.scale_range[1] > 5.5 * spectral.scale_range[0] or found["multiscaling"].low > 0.1
        if anomaly.low > 2 * _LEAST_ANOMALY and spectral.low > 0.3 and mature:
            return INTRINSIC
        if anomaly.low <= 0 <= anomaly.high < 3 * _LEAST_ANOMALY:
            return "Family–Vicsek"
    return UNDECIDED
