"""The roughness exponent of an interface, from its widths and from its spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.interface import Interface
from ..scaling.estimate import Estimate, ScalingCurve
from .margin import FINEST_WINDOW
from .overall_shape import has_waist, straight_side, without_ellipse, without_features
from .pixel_effects import interpolation_blur, pixel_noise, smoothing
from .self_affine import ALPHAS, MIN_SCALES, Fit, Modes, SelfAffine
from .spectrum import TAPERED, power_spectrum
from .width import window_response, window_variances

NEAR_ONE = 0.95
"""α_loc cannot be told from its ceiling more finely, so an interval that is clipped there keeps this much width."""
_FINEST_WAVE = 4
_BLUR_REACH = 6  # a Gaussian blur of deviation σ spoils scales below about 6σ
_SMOOTH = 2.0  # no growth process is known to be steeper, whereas smooth curves read 3
WIDEST_MARGIN = 0.25
_PLATEAU = 1.1
_FEWEST_WINDOWS = 21  # a handful of lobes is shape, whatever their spectrum

PIXEL_NOISE = (
    "The outline is smooth: apart from its overall shape, its width is little more than pixel noise, so it has no "
    "roughness exponent."
)
MERE_SHAPE = "The outline is smooth at small scales: its width comes from its overall shape, not from roughness."
MAYBE_SHAPE = "The outline is smooth at small scales, and the rest are too few to tell roughness from mere shape."
CORNERS = "The outline is smooth between corners or spikes: its width is mere shape, not roughness."
TOO_SMALL = "The outline is too short for a roughness exponent. Image it at a higher magnification."
FEW_SCALES = "Too few scales rise above the pixel noise and the smoothing to show a power law."
NARROW_RANGE = "The chosen range holds fewer than three usable scales. Widen it."
NO_POWER_LAW = "The roughness follows no single power law over these scales."
UNCORRELATED = "The width hardly grows with the window: the heights are uncorrelated at these scales."
VAGUE = "The outline holds too little detail to pin the exponent down."
FEATURE = (
    "One or a few spots, such as a bud, a notch or a neck between colonies, dominate the fit. Without them α_loc would "
    "be about {:.2f}. Correct the outline there, or measure a stretch that avoids them."
)
BROAD_SHAPE = (
    "The width rises more steeply at long scales, as with lobes, touching colonies or a cut side. The finer roughness "
    "alone gives an α_loc of about {:.2f}. Check the outline, or fit a range of short scales."
)
WAIST = "The outline has a waist, as two touching colonies do, and that shape bends the fit. Measure them apart."
SUPER_ROUGH = (
    "The outline is super-rough (its exponent is above 1), so α_loc is at its ceiling of 1. Smoothing by the "
    "segmentation or by hand can have the same effect."
)


@dataclass(frozen=True)
class Slope:
    """What pooling needs of one fit: the unclipped α, its standard `error`, and the `shared` one that stays."""

    alpha: float
    error: float
    shared: float
    bend: float
    bend_error: float
    is_roughness: bool


def is_bent(bend: float, error: float) -> bool:
    return abs(bend) > max(0.15, 2.5 * error)


def bend_note(bend: float) -> str:
    return f"The slope changes by {bend:.1f} across the range. Compare α_loc only over the same range."


class Exponents:
    """Both fits of one interface, or of several pooled. They share what is known of noise, smoothing and shape.

    The overall shape would pull the exponent towards 1. So a colony's best ellipse is taken out first, and widths are
    fitted about each window's parabola; neither changes the exponent of the roughness.
    """

    def __init__(
        self, parts: list[Interface], sizes: np.ndarray, scale_range: tuple[float, float] | None, min_scale: float
    ) -> None:
        n = min(len(part.heights) for part in parts)
        self._parts = [without_ellipse(_shortened(part, n)) for part in parts]
        self._first = first = self._parts[0]
        self._sizes, self._range = sizes, scale_range
        self._pixel = float(np.sqrt(np.mean(first.spacing**2)))
        self._modes = modes = Modes.of(max(n, 4))
        self._noise = float(np.mean([pixel_noise(part) for part in parts]))
        self._transfer = np.exp(-interpolation_blur(parts[0]) * (modes.k * self._pixel / first.step) ** 2)
        self._unevenness = 1 / len(parts)
        self._warnings: tuple[str, ...] = ()
        self._fit: Fit | None = None
        self._rivals: list[Fit] = []
        self._blur_error = 0.0
        if n < 4 * FINEST_WINDOW:
            self._warnings, self._waves, self._blur = (TOO_SMALL,), np.empty(0), 0.0
            return
        self._band_spectrum()
        side = max(straight_side(part.contour) for part in parts) * self._pixel
        smoothed = _BLUR_REACH * np.sqrt(self._blur) * first.step
        self._min_scale = max(min_scale, smoothed, 2 * side, 2 * first.resolution)
        stated = max(min_scale, side, 3 * first.resolution) / first.step / _BLUR_REACH
        self._blur_error = max(self._blur_error, stated**2)
        self._fit_widths(sizes[sizes <= n / (2 if scale_range else 2.5)])
        if side and self._warnings != (PIXEL_NOISE,) and (self._fit is None or _fit_warnings(self._fit)):
            self._warnings = (CORNERS,)
        if self._fit and has_waist(parts[0]):
            self._warnings = (*(self._warnings or _fit_warnings(self._fit)), WAIST)

    def local(self, widths: np.ndarray, detrend: int) -> Estimate:
        """α_loc. Its curve holds `widths`, and those expected of the fitted roughness on top of a smooth shape."""
        lengths, fit = self._sizes * self._first.step, self._fit
        fitted = np.full(len(lengths), np.nan)
        if fit:
            weights = self._width_weights(self._sizes[fit.used], detrend)
            rough, seen = weights[:, 2:] @ ((fit.power + self._noise) * self._modes.counts)[2:], widths[fit.used] ** 2
            shape = weights[:, int(self._first.closed)] / seen + 1e-100  # an oval, or a front's tilt
            fitted[fit.used] = np.sqrt(rough + seen * shape * max(shape @ (1 - rough / seen), 0) / (shape @ shape))
        estimate = self._estimate(fit, ScalingCurve(lengths, widths, fitted))
        if fit and self._range is None:
            # The longest windows are too few to weigh in the fit. Where they level off, the range does not claim them.
            for index in fit.used[: MIN_SCALES - 1 : -1]:
                if fitted[index] < _PLATEAU * widths[index]:
                    break
                fitted[index] = np.nan
                estimate = replace(estimate, scale_range=(estimate.scale_range[0], float(lengths[index - 1])))
        if estimate.reliable and estimate.low > 1:
            estimate = estimate.noted(SUPER_ROUGH)
        value, low, high = np.clip([estimate.value, estimate.low, estimate.high], 0, 1).tolist()
        return replace(estimate, value=value, low=min(low, NEAR_ONE), high=high)

    @property
    def slope(self) -> Slope | None:
        fit = self._fit
        return fit and Slope(fit.alpha, fit.error, 0.0, 0.0, 1.0, _fit_warnings(fit) in [(), (VAGUE,)])

    def spectral(self) -> Estimate:
        """α_s. Its curve holds the spectrum in bands, against wavelength."""
        waves, first = self._waves, self._first
        if not len(waves):
            return Estimate.missing(TOO_SMALL)
        model = self._model(self._power, self._bands * self._transfer, self._noise * first.step)
        allowed = self._allowed(waves, _FINEST_WAVE) & (waves < first.length / (2.5 if self._range else 4.5))
        # The steps of a gently sloping outline put peaks in its spectrum, so the widths say where the noise ends.
        allowed &= waves > 0.35 * self._above_noise
        unevenness = self._unevenness * (1 if first.closed else 1 + 1.2 * TAPERED)
        fit = _below_knee(model.fit(allowed, search=self._range is None, unevenness=unevenness), waves / first.step)
        fitted = np.full(len(waves), np.nan)
        if fit:
            fitted[fit.used] = (self._bands @ (fit.power * self._transfer * self._modes.counts) + model.floor)[fit.used]
        return self._estimate(fit, ScalingCurve(waves, self._power, fitted))

    def _model(self, observed: np.ndarray, weights: np.ndarray, noise: float) -> SelfAffine:
        return SelfAffine(observed, weights, self._modes, noise, self._blur, self._blur_error)

    def _allowed(self, lengths: np.ndarray, finest: int) -> np.ndarray:
        low, high = self._range or (finest * self._pixel / 1.1, np.inf)
        return (lengths * (1 + 1e-6) >= max(low, self._min_scale)) & (lengths <= high * (1 + 1e-6))

    def _width_weights(self, sizes: np.ndarray, detrend: int) -> np.ndarray:
        return window_response(sizes, self._modes.k, detrend) * self._transfer * 2 / len(self._first.heights)

    def _band_spectrum(self) -> None:
        """Average the spectrum in bands of half an octave, finest first, and look for smoothing in it."""
        modes, first = self._modes, self._first
        band = np.floor(2 * np.log2(np.pi / modes.k) + 1e-9)
        members = band == np.unique(band[2 * first.closed :])[:, None]
        members[:, : 2 * first.closed] = False  # modes 1 and 2 went with the ellipse
        counts = members @ modes.counts
        self._bands = members / counts[:, None]
        power = np.mean([power_spectrum(part)[1] for part in self._parts], axis=0)
        self._power = self._bands @ np.add.reduceat(power, modes.edges[:-1] - 1)
        k = np.exp(self._bands @ (modes.counts * np.log(modes.k)))
        self._waves = 2 * np.pi * first.step / k
        used = (self._waves > 2.8 * self._pixel) & (self._waves < first.length / 4.5)
        restored = self._power / (self._bands @ (modes.counts * self._transfer))
        noise = np.full(used.sum(), self._noise * first.step)
        self._blur, self._blur_error = smoothing(k[used], restored[used], counts[used], noise)

    def _fit_widths(self, sizes: np.ndarray) -> None:
        self._above_noise = 0.0
        lengths = sizes * self._first.step
        by_part = [[window_variances(part, size, 2)[1] for size in sizes] for part in self._parts]
        windows = [np.concatenate(each) for each in zip(*by_part, strict=True)]
        weights = self._width_weights(sizes, 2)
        weights[:, : 2 * self._first.closed] = 0
        model = self._model(np.array([variances.mean() for variances in windows]), weights, self._noise)
        rough = model.above_noise & (sizes > 4)
        allowed = self._allowed(lengths, FINEST_WINDOW) & (sizes > 4)
        usable = np.flatnonzero(allowed & rough)
        if len(usable) < 3:
            self._warnings = (PIXEL_NOISE if rough.sum() < 3 else NARROW_RANGE if self._range else MAYBE_SHAPE,)
            return
        self._above_noise = float(lengths[rough][0])
        gaussian = model.sampling_covariance(int(np.searchsorted(ALPHAS, 0.8)))[usable[0], usable[0]]
        self._unevenness *= _unevenness(windows[usable[0]], gaussian / len(self._parts))
        fit = model.fit(allowed, search=self._range is None, unevenness=self._unevenness)
        self._fit = fit = _below_knee(
            fit, sizes / 1.5
        )  # past its parabola, a window holds waves up to 2/3 of its length
        excess = np.sort(windows[usable[1]] - model.floor[usable[1]])
        if fit and _fit_warnings(fit) in [(MERE_SHAPE,), (MAYBE_SHAPE,)]:
            self._warnings = _fit_warnings(fit)
        elif fit and lengths[fit.used[0]] > self._first.length / _FEWEST_WINDOWS:
            self._warnings = (MAYBE_SHAPE if fit.alpha > 0.8 or fit.used[0] > 2 else TOO_SMALL,)
        elif fit and fit.alpha > 1 and excess[int(0.7 * len(excess))] < 0.3 * excess.mean():
            self._warnings = (CORNERS,)
        elif fit and not _fit_warnings(fit):
            self._compare_with(fit, model.beneath_shape(usable[usable >= fit.used[0]], lengths), BROAD_SHAPE)
            if (featureless := without_features(self._parts, sizes, by_part, fit.alpha)) is not None:
                rival = self._model(featureless, weights, self._noise).fit(allowed, search=self._range is None)
                self._compare_with(fit, rival, FEATURE)

    def _compare_with(self, fit: Fit, rival: Fit | None, reason: str) -> None:
        """Distrust the fit if α_loc moves by more than its error once some part of the outline is set aside."""
        if rival and abs(min(rival.alpha, 1) - min(fit.alpha, 1)) > min(fit.error, rival.error):
            self._warnings += (reason.format(min(rival.alpha, 1)),)
            self._rivals.append(rival)

    def _estimate(self, fit: Fit | None, curve: ScalingCurve) -> Estimate:
        if fit is None:
            return Estimate.missing(self._warnings[0] if self._warnings else FEW_SCALES, curve)
        low, high = curve.scales[fit.used[[0, -1]]].tolist()
        margin = 2 * fit.error
        estimate = Estimate(fit.alpha, fit.alpha - margin, fit.alpha + margin, (low, high), True, curve=curve)
        for rival in self._rivals:
            ends = estimate.low, estimate.high, rival.alpha - 2 * rival.error, rival.alpha + 2 * rival.error
            estimate = replace(estimate, low=min(ends), high=max(ends))
        if self._blur >= 1:
            deviation = np.sqrt(self._blur) * self._first.step / self._pixel
            estimate = estimate.noted(
                f"The outline looks smoothed over about {deviation:.0f} px; the fit allows for it."
            )
        reasons = self._warnings or _fit_warnings(fit)
        return replace(estimate, reliable=not reasons, notes=(*reasons, *estimate.notes))


def _below_knee(fit: Fit | None, wavelengths: np.ndarray) -> Fit | None:
    """The same fit, with only the scales at which the power law holds (two at the least) counted as used."""
    return fit and replace(fit, used=fit.used[: max(np.searchsorted(wavelengths[fit.used], fit.knee), 2)])


def _fit_warnings(fit: Fit) -> tuple[str, ...]:
    """The first reason not to trust a fit, if any."""
    few, vague = len(fit.used) < MIN_SCALES, 2 * fit.error > WIDEST_MARGIN * max(fit.alpha, 1)
    checks = [
        (fit.alpha > _SMOOTH, MERE_SHAPE),
        ((few or vague) and fit.alpha > 1.2, MAYBE_SHAPE),
        (few, FEW_SCALES),
        (fit.misfit > 3, NO_POWER_LAW),
        (fit.alpha < 0.08, UNCORRELATED),
        (vague, VAGUE),
    ]
    return tuple(reason for failed, reason in checks if failed)[:1]


def _shortened(interface: Interface, n: int) -> Interface:
    arrays = {name: getattr(interface, name) for name in ("heights", "positions", "counts", "spread")}
    return replace(interface, **{name: array[:n] for name, array in arrays.items() if array is not None})


def _unevenness(variances: np.ndarray, gaussian: float) -> float:
    """How much more a mean of these windows scatters than it would if the roughness were even along the outline."""
    blocks = len(variances) // 12
    if blocks < 3:
        return 1.0
    means = variances[: 12 * blocks].reshape(blocks, 12).mean(axis=1)
    return max(float(np.mean(means**2) / np.mean(means) ** 2 / (1 + gaussian * blocks)), 1.0)
