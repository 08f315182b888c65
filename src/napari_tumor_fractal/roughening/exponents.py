"""The roughness exponent of one interface, from its widths and from its spectrum."""

from dataclasses import replace

import numpy as np

from ..geometry.interface import Interface
from ..scaling.estimate import Estimate, ScalingCurve
from .self_affine import ALPHAS, MIN_SCALES, Fit, Modes, SelfAffine, at_alpha
from .spectrum import TAPERED, power_spectrum
from .width import window_response, window_variances

FINEST_WINDOW = 8
"""In units of the interface's resolution."""
_FINEST_WAVE = 4
_SMOOTH = 2.0  # no growth process is known to be steeper, whereas smooth curves read 3
_WIDEST_INTERVAL = 0.25

PIXEL_NOISE = (
    "The outline is smooth: apart from its overall shape, its width is little more than pixel noise, so it has no "
    "roughness exponent."
)
MERE_SHAPE = "The outline is smooth at small scales: its width comes from its overall shape, not from roughness."
CORNERS = "The width comes from a few corners or spikes on an otherwise smooth outline: it is shape, not roughness."
TOO_SMALL = "The outline is too short for a roughness exponent. Image it at a higher magnification."
FEW_SCALES = "Too few scales rise above the pixel noise and the smoothing to show a power law."
NO_POWER_LAW = "The roughness follows no single power law over these scales."
UNCORRELATED = "The width hardly grows with the window: the heights are uncorrelated at these scales."
SUPER_ROUGH = (
    "The outline is super-rough (its exponent is above 1), so α_loc is at its ceiling of 1. Smoothing by the "
    "segmentation or by hand has the same effect."
)


class Exponents:
    """Both fits of one interface. They share the scales allowed, the noise, and any finding that it is mere shape.

    Widths are always fitted about each window's parabola. That leaves the exponent of roughness as it is, but takes
    out the tilt and curvature of the overall shape, which would pull it towards 1.
    """

    def __init__(
        self, interface: Interface, sizes: np.ndarray, scale_range: tuple[float, float] | None, min_scale: float
    ) -> None:
        self._interface, self._sizes, self._range, self._min_scale = interface, sizes, scale_range, min_scale
        n = len(interface.heights)
        self._modes = Modes.of(max(n, 4))
        self._noise = pixel_noise(interface)
        self._blur = (max(min_scale, 2 * interface.resolution) / interface.step / 6) ** 2
        self._unevenness = 1.0
        self._flaws: tuple[str, ...] = ()
        self._fit = self._fit_widths(sizes[sizes <= n // (2 if scale_range else 4)])

    def local(self, widths: np.ndarray, detrend: int) -> Estimate:
        """α_loc. Its curve holds `widths`, and those expected of the fitted roughness on top of a smooth shape."""
        lengths, fit = self._sizes * self._interface.step, self._fit
        fitted = np.full(len(lengths), np.nan)
        if fit:
            weights = self._width_weights(self._sizes[fit.used], detrend)
            power = fit.amplitude * at_alpha(self._modes.power, fit.alpha) + self._noise
            rough, seen = weights @ (power * self._modes.counts), widths[fit.used] ** 2
            shape = lengths[fit.used] ** (2 * detrend + 2) / seen
            rough += seen * shape * (shape @ (1 - rough / seen)) / (shape @ shape) * (detrend < 2)
            fitted[fit.used] = np.sqrt(np.where(rough > 0, rough, np.nan))
        estimate = self._estimate(fit, ScalingCurve(lengths, widths, fitted))
        if estimate.reliable and estimate.low > 1:
            estimate = estimate.noted(SUPER_ROUGH)
        value, low, high = np.clip([estimate.value, estimate.low, estimate.high], 0, 1).tolist()
        return replace(estimate, value=value, low=low, high=high)

    def spectral(self) -> Estimate:
        """α_s. Its curve holds the spectrum in bands, against wavelength."""
        interface, modes = self._interface, self._modes
        power = power_spectrum(interface)[1]
        if len(power) < 4:
            return Estimate.missing(TOO_SMALL)
        band = np.unique(np.floor(2 * np.log2(np.pi / modes.k) + 1e-9), return_inverse=True)[1]
        weights = (band == np.arange(band.max() + 1)[:, None]).astype(float)
        weights /= (weights @ modes.counts)[:, None]
        observed = weights @ np.add.reduceat(power, modes.edges[:-1] - 1)
        waves = 2 * np.pi * interface.step / np.exp(weights @ (modes.counts * np.log(modes.k)))
        model = SelfAffine(observed, weights, modes, self._noise * interface.step, self._blur)
        allowed = self._allowed(waves, _FINEST_WAVE) & (waves < (np.inf if self._range else interface.length / 6.5))
        unevenness = self._unevenness * (1 if interface.closed else 1 + 1.2 * TAPERED)
        fit = model.fit(allowed, search=self._range is None, unevenness=unevenness)
        fitted = np.full(len(waves), np.nan)
        if fit:
            fitted[fit.used] = (fit.amplitude * at_alpha(model.expected, fit.alpha) + model.floor)[fit.used]
        return self._estimate(fit, ScalingCurve(waves, observed, fitted))

    def _allowed(self, lengths: np.ndarray, finest: int) -> np.ndarray:
        low, high = self._range or (finest * self._interface.resolution, np.inf)
        slack = 1 + 1e-6 if self._range else 1.1
        return (lengths * slack >= low) & (lengths * (1 + 1e-6) >= self._min_scale) & (lengths <= high * slack)

    def _width_weights(self, sizes: np.ndarray, detrend: int) -> np.ndarray:
        return window_response(sizes, self._modes.k, detrend) * 2 / len(self._interface.heights)

    def _fit_widths(self, sizes: np.ndarray) -> Fit | None:
        allowed = self._allowed(sizes * self._interface.step, FINEST_WINDOW) & (sizes > 4)
        if allowed.sum() < 3:
            chosen = self._range is not None and len(self._sizes) >= MIN_SCALES
            self._flaws = ("The chosen range holds fewer than three usable scales. Widen it." if chosen else TOO_SMALL,)
            return None
        windows = [window_variances(self._interface, size, 2)[1] for size in sizes]
        observed = np.array([variances.mean() for variances in windows])
        model = SelfAffine(observed, self._width_weights(sizes, 2), self._modes, self._noise, self._blur)
        usable = np.flatnonzero(allowed & model.above_noise)
        if len(usable) < 3:
            self._flaws = (PIXEL_NOISE,)
            return None
        finest = windows[usable[0]]
        self._unevenness = _unevenness(
            finest, model.sampling_covariance(int(np.searchsorted(ALPHAS, 0.8)))[usable[0], usable[0]]
        )
        fit = model.fit(allowed, search=self._range is None, unevenness=self._unevenness)
        assert fit is not None
        excess = np.sort(windows[usable[1]] - model.floor[usable[1]])
        self.debug = (
            self._unevenness,
            excess[int(0.7 * len(excess))] / excess.mean(),
            fit.alpha,
            fit.error,
            fit.misfit,
        )
        if fit.alpha > _SMOOTH:
            self._flaws = (MERE_SHAPE,)
        elif excess[int(0.7 * len(excess))] < 0.3 * excess.mean() and fit.alpha > 1:
            self._flaws = (CORNERS,)
        return fit

    def _estimate(self, fit: Fit | None, curve: ScalingCurve) -> Estimate:
        if fit is None:
            return Estimate.missing(self._flaws[0] if self._flaws else FEW_SCALES, curve)
        margin = 2 * fit.error
        scales = curve.scales[fit.used]
        estimate = Estimate(
            fit.alpha, fit.alpha - margin, fit.alpha + margin, (float(scales[0]), float(scales[-1])), True, curve=curve
        )
        checks = [
            (fit.alpha > _SMOOTH, MERE_SHAPE),
            (len(scales) < MIN_SCALES, FEW_SCALES),
            (fit.misfit > 3, NO_POWER_LAW),
            (fit.alpha < 0.08, UNCORRELATED),
            (margin > _WIDEST_INTERVAL, "The outline holds too little detail to pin the exponent down."),
        ]
        return estimate.flagged(*self._flaws or [reason for failed, reason in checks if failed][:1])


def pixel_noise(interface: Interface) -> float:
    """The variance that pixels add to heights. It grows where the outline slants, unless heights run along an axis."""
    heights, lag = interface.heights, min(8, len(interface.heights) - 1)
    if interface.rule == "contour" or (interface.direction is not None and not interface.direction.all()):
        return interface.noise
    slopes = np.abs(heights[lag:] - heights[:-lag]) / (lag * interface.step)
    return float(interface.noise * (1 + np.mean(slopes.clip(max=3) ** 2)))


def _unevenness(variances: np.ndarray, gaussian: float) -> float:
    """How much more a mean of these windows scatters than it would if the roughness were even along the outline."""
    blocks = max(len(variances) // 12, 2)
    means = np.array_split(variances, blocks) if len(variances) < 24 else variances[: 12 * blocks].reshape(blocks, 12)
    means = np.array([np.mean(m) for m in means]) if len(variances) < 24 else means.mean(axis=1)
    return max(float(np.mean(means**2) / np.mean(means) ** 2 / (1 + gaussian * blocks)), 1.0)
