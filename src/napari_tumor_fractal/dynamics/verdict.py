"""From edges to exponents, and from exponents to a class, with every reason to withhold them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..progress import Progress
from ..roughening.exponents import NEAR_ONE
from ..scaling.estimate import Estimate
from ..scaling.power_law import fit_power_law
from .classes import CLASSES
from .kinetics import Colonies, speed_change, width_exponent
from .modes import ModeSeries, is_magnified_front, renewal
from .relaxation import Relaxation, fit_relaxation
from .tracks import Track

INCONCLUSIVE = "inconclusive"
EXPONENTS = ("alpha", "alpha_loc", "beta", "z", "beta_star", "saturation_time")
FEWEST_FRAMES = 5
_DEPOSITION = "random deposition"
_SHORTEST = 6  # pixels in the shortest wave that a mask can show faithfully
_FEWEST_WAVES = 12
_DOUBLINGS = 5  # times that the shortest fitted wave may be doubled
_STABLE = 4.0  # χ² between the fits of successive doublings, which share much of their data
# χ² with two degrees of freedom: a class is excluded at 99%, and a verdict needs odds of about 20 to 1 over each rival.
_EXCLUDED, _LEAD = 9.21, 6.0
_CHECK_GEOMETRY = "A wrong geometry has the same effect: check the pixel sides, the times and a front's direction."
_UNTESTED = f"No known class fits, and the intervals have been tested only on those classes. {_CHECK_GEOMETRY}"
_MEANINGS = {
    "EW": "Edwards–Wilkinson (EW) growth, in which bumps flatten as if by surface tension",
    "KPZ": "Kardar–Parisi–Zhang (KPZ) growth, in which the edge advances at right angles to itself",
    "MBE": "molecular-beam-epitaxy (MBE) growth, in which cells move along the edge into its hollows",
    _DEPOSITION: "random deposition, in which each part of the edge advances regardless of its neighbours",
}


@dataclass(frozen=True)
class ClassResult:
    """The estimates named in EXPONENTS, and what they say of the classes."""

    estimates: dict[str, Estimate]
    verdict: str
    universality: str = INCONCLUSIVE
    supported: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def classify_growth(colonies: Colonies, progress: Progress) -> ClassResult:
    """Fit the exponents to all usable colonies together, and test them against each universality class."""
    faults = [next(filter(None, map(_why_unusable, colony)), "") for colony in colonies]
    if all(faults):
        return _withheld(faults[0])
    notes = [f"Replicate {i} is left out of the exponents. {fault}" for i, fault in enumerate(faults) if fault]
    colonies = [colony for colony, fault in zip(colonies, faults, strict=True) if not fault]
    spectra = [[ModeSeries.of(track) for track in colony] for colony in colonies]
    if slide := max(each.slide for colony in spectra for each in colony):
        notes.append(
            f"The pattern slides along the edge by {slide:.3g}, as when a stage drifts. The fit allows for it."
        )
    return replace(_classify(colonies, spectra, progress), notes=tuple(notes))


def _shortest(track: Track) -> float:
    return max(_SHORTEST * float(np.median([edge.resolution for edge in track.interfaces])), track.min_scale)


def _why_unusable(track: Track) -> str:
    if track.warnings:
        return track.warnings[0]
    if len(track.times) < FEWEST_FRAMES:
        return f"Growth exponents need at least {FEWEST_FRAMES} usable frames, and the series has {len(track.times)}."
    lengths = [edge.length for edge in track.interfaces] if track.closed else [np.diff(track.grid(2))[0]]
    if max(lengths) < _FEWEST_WAVES * _shortest(track):
        return "The edge is too short for the smallest usable scale. Image a longer edge, or at a higher resolution."
    if track.closed and track.mean_heights[-1] < track.mean_heights[0] - track.interfaces[0].resolution:
        return "The colony shrinks, and the classes describe only growth."
    ages, widths = track.ages.clip(1e-9 * track.ages[-1]), track.widths + 2 * track.interfaces[0].resolution
    steps, limit = np.diff(np.log(widths)), np.log(2 if track.closed else 3)  # a short front's width swings widely
    for jump in np.flatnonzero((steps > limit + np.diff(np.log(ages)) / 2) | (steps < -limit)):
        return (
            f"The outline changes abruptly at frame {track.frames[jump + 1]}, as in a merge, a split or a failed "
            "segmentation. Correct that frame, or use only the frames on one side of it."
        )
    return ""


def _classify(colonies: Colonies, spectra: list[list[ModeSeries]], progress: Progress) -> ClassResult:
    tracks, series = (
        [track for colony in colonies for track in colony],
        [each for colony in spectra for each in colony],
    )
    shortest = max(map(_shortest, tracks))
    if renewal(series, shortest) < 4 or all(map(is_magnified_front, tracks)):
        return _withheld(
            "No new roughness builds up from frame to frame. Apart from noise, the outline is still, smooth or merely "
            "magnified, or else the frames are too few or too far apart to follow it."
        )
    if (rise := _roughening(tracks, series)) < 1.25:
        return _withheld(
            f"The edge hardly roughens: its width changes by a factor of only {rise:.2f}. "
            "Start imaging earlier, from a smoother edge, or go on for longer."
        )
    if deposition := _deposition(colonies, series, shortest):
        return deposition

    fit, warnings = _stable_fit(spectra, shortest, progress)
    if (change := float(np.median([speed_change(colony) for colony in colonies]))) > 2:
        warnings.insert(0, f"The speed changes {change:.1f}-fold, and the classes describe only steady growth.")
    if (2 * fit.exponents[0] + 1) * fit.exponents[1] > 1.85:
        warnings.insert(0, "The outline changes too steadily for random growth, as when it is magnified or pushed.")
    estimates = _estimates(fit, fit.covariance + _model_error(fit, fit.exponents), tracks)
    if warnings:
        return ClassResult(_flagged(estimates, *warnings), f"Inconclusive. {warnings[0]}")
    return _classified(fit, estimates)


def _classified(fit: Relaxation, estimates: dict[str, Estimate]) -> ClassResult:
    distances = {}
    for name, exponents in CLASSES.items():
        if name != _DEPOSITION:
            point = np.array([exponents["alpha"], 1 / exponents["z"]])
            distances[name] = fit.distance(point, _model_error(fit, point), _EXCLUDED)
    beta = estimates["beta"]
    distances[_DEPOSITION] = math.inf if beta.high < 0.5 or estimates["alpha"].low > 0 else 0.0
    best, second = sorted(distances, key=distances.__getitem__)[:2]
    supported = tuple(name for name in CLASSES if distances[name] <= _EXCLUDED)
    excluded = tuple(name for name in CLASSES if name not in supported)
    ruled_out = f" The data rule out {_listed(excluded)}." if excluded else ""
    precise = estimates["alpha"].reliable
    if not supported:
        estimates = _flagged(estimates, _UNTESTED)
    if not supported and not precise:
        excluded, reason = (), "No class fits well, but the data are too few to rule them all out. Pool replicates."
    elif not supported:
        reason = "The exponents match none of EW, KPZ, MBE and random deposition. Another process may shape this edge."
        reason += f" {_CHECK_GEOMETRY}"
    elif best == _DEPOSITION or len(supported) > 1 or distances[second] - distances[best] < _LEAD:
        rivals = supported if len(supported) > 1 else (best, second)
        reason = (
            f"The data cannot tell {_listed(rivals)} apart. Pool more replicates, or follow a longer edge for longer."
        ) + (ruled_out if len(supported) > 1 else "")
    elif not beta.reliable:
        reason = f"The data lean towards {best}, but are too few to pin the exponents down. Pool more replicates."
    else:
        return ClassResult(
            estimates, f"The edge roughens as in {_MEANINGS[best]}.{ruled_out}", best, supported, excluded
        )
    return ClassResult(estimates, f"Inconclusive. {reason}", INCONCLUSIVE, supported, excluded)


def _flagged(estimates: dict[str, Estimate], *reasons: str) -> dict[str, Estimate]:
    return {name: estimate.flagged(*reasons) for name, estimate in estimates.items()}


def _withheld(reason: str) -> ClassResult:
    return ClassResult(dict.fromkeys(EXPONENTS, Estimate.missing(reason)), f"Inconclusive. {reason}")


def _roughening(tracks: list[Track], series: list[ModeSeries]) -> float:
    """The factor by which the width rises over the series, with or without the broad shape, whichever is more."""
    rises = []
    for track, spectra in zip(tracks, series, strict=True):
        fine = np.sqrt(np.sum(np.abs(spectra.modes[:, 5:]) ** 2, axis=1) / spectra.lengths)
        floor = 0.1 * track.interfaces[0].resolution
        rises.append([np.log((w[-2:].mean() + floor) / (w[0] + floor)) for w in (track.widths, fine)])
    return float(np.exp(np.mean(rises, axis=0).max()))


def _deposition(colonies: Colonies, series: list[ModeSeries], shortest: float) -> ClassResult | None:
    """In random deposition nothing smooths the edge, so its slopes grow like its width. In MBE they grow as t^(1/8)."""
    exponents = []
    for track, spectra in zip((track for colony in colonies for track in colony), series, strict=True):
        k = np.outer(spectra.wavenumbers(1), np.arange(spectra.modes.shape[1]))
        slopes = np.sqrt(np.sum(np.abs(k * spectra.modes) ** 2 * (k < 2 * np.pi / shortest), axis=1) / spectra.lengths)
        if fit := fit_power_law(spectra.times - track.seeding_time, slopes, (1e-300, math.inf)):
            exponents.append(fit.slope)
    beta = width_exponent(colonies)
    if not exponents or np.mean(exponents) < max(0.3, 0.55 * beta.value):
        return None
    if not (0.42 < beta.value < 0.6 and beta.low < 0.5 < beta.high and beta.value - np.mean(exponents) < 0.17):
        return _withheld(
            "Even the shortest waves keep growing, which rules out a fit of EW, KPZ or MBE, yet the width does not "
            "follow random deposition. Check the seeding time, and that smoothing does not hide the finer ones."
        )
    estimates = dict.fromkeys(EXPONENTS, Estimate.missing("Random deposition has no such value."))
    others = tuple(name for name in CLASSES if name != _DEPOSITION)
    verdict = f"The edge roughens as in {_MEANINGS[_DEPOSITION]}. The data rule out {_listed(others)}."
    return ClassResult(estimates | {"beta": beta}, verdict, _DEPOSITION, (_DEPOSITION,), others)


def _stable_fit(spectra: list[list[ModeSeries]], shortest: float, progress: Progress) -> tuple[Relaxation, list[str]]:
    """The fit from the finest scale that smoothing spares and that agrees with a fit from twice that scale."""
    longest = min(max(each.lengths.max() for each in colony) for colony in spectra) / _FEWEST_WAVES
    most_blur = 1.1 if len(spectra) < 3 else 0.7  # a pool can afford to give up more scales for less bias
    fit = fit_relaxation(spectra, shortest)
    for doubling in range(1, _DOUBLINGS + 1):
        progress(doubling, _DOUBLINGS + 1)
        if fit.reach < 2.5 and fit.blur < most_blur:
            return fit, [
                "The waves that have saturated are hardly longer than the smallest usable scale. "
                "Image at a higher resolution, smooth less, or go on for longer."
            ]
        sound = -0.7 < fit.blur < most_blur and fit.misfit < 0.3
        if (scale := shortest * 2**doubling) > longest:
            if sound:
                return fit, []
            break
        coarser = fit_relaxation(spectra, scale, fit)
        if sound and coarser.distance(fit.exponents, _model_error(fit, fit.exponents), _STABLE) < _STABLE:
            return fit, []
        fit = coarser
    return fit, ["No single set of exponents describes the edge over its scales and times. Check the outlines."]


def _model_error(fit: Relaxation, exponents: np.ndarray) -> np.ndarray:
    """What no amount of data removes. Edges only approach their power laws, and noise and blur are modelled roughly."""
    corrections = 2.5 * np.clip(fit.noise - 0.1, 0, 0.4) + 2 * np.clip(fit.blur - 0.6, 0, 0.5)
    deviations = 0.04 * (1 + corrections) * np.array([1, exponents[1]])
    return np.asarray(np.outer(deviations, deviations) * [[1, -0.5], [-0.5, 1]])


def _estimates(fit: Relaxation, covariance: np.ndarray, tracks: list[Track]) -> dict[str, Estimate]:
    alpha, inverse_z = map(float, fit.exponents)
    ages = float(min(track.ages[0] for track in tracks)), float(max(track.ages[-1] for track in tracks))

    def estimate(value: float, gradient: list[float], scales: tuple[float, float], widest: float) -> Estimate:
        half = 1.96 * math.sqrt(gradient @ covariance @ gradient)
        result = Estimate(value, value - half, value + half, scales, True)
        return result.flagged("The series is too small or too short to pin it down.") if half > widest else result

    roughness = estimate(alpha, [1, 0], fit.scale_range, 0.2 * max(alpha, 1))
    rate = estimate(inverse_z, [0, 1], fit.scale_range, 0.3 * inverse_z)
    anomalous = estimate((alpha - 1) * inverse_z, [inverse_z, alpha - 1], ages, 0.1 + max(1 - alpha, 0) * inverse_z)
    local = replace(roughness, value=min(alpha, 1.0), low=min(roughness.low, NEAR_ONE), high=min(roughness.high, 1.0))
    estimates = {
        "alpha": roughness,
        "alpha_loc": local.noted("Local widths cannot grow faster than the window, so it stops at 1.")
        if alpha > 1
        else local,
        "beta": estimate(alpha * inverse_z, [inverse_z, alpha], ages, 0.1),
        "z": replace(rate, value=1 / inverse_z, low=1 / rate.high, high=1 / rate.low if rate.low > 0 else math.inf),
        "beta_star": replace(
            anomalous,
            value=max(anomalous.value, 0.0),
            low=max(anomalous.low, 0.0),
            high=max(anomalous.high, (1 - NEAR_ONE) * inverse_z),
        ).noted("It follows from α and z, and is not measured on its own. Compare it with the plain slope."),
    }
    log_time, deviation = fit.slowest
    if log_time > math.log(max(np.ptp(track.times) for track in tracks)):
        saturation = Estimate.missing("Saturation is not reached: the longest waves are still growing.")
    else:
        low, high = np.exp(log_time + 1.96 * min(math.hypot(deviation, 0.1), 20) * np.array([-1, 1]))
        saturation = Estimate(math.exp(log_time), float(low), float(high), ages, True)
        if high > 10 * low:
            saturation = saturation.flagged("The series is too small or too short to pin it down.")
    return estimates | {"saturation_time": saturation}


def _listed(names: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
