"""Fitting what a finite, sampled, self-affine profile is expected to show.

A squared width and a band of the spectrum are both weighted sums of the profile's modes. The weights give their
expected values for each α and also their covariance, so one generalised least-squares fit serves both.
"""

from dataclasses import dataclass

import numpy as np

ALPHAS = np.linspace(0.0, 3.0, 41).clip(0.01)
MIN_SCALES = 6
"""At two scales an octave, a factor of about 5.5."""

_KNEES = 18
_KNEE_PRIOR = np.r_[1, np.full(_KNEES, 0.04)]
# A young edge with an early knee mimics a low α. The value favours the plain power law, but its interval must not.
_FLAT_PRIOR = np.ones(1 + _KNEES)
_NOISE_ERROR = 0.4  # pixel noise is known only roughly...
_NOISE_COLOUR = 0.15  # ...and is not quite white
_ALIAS_ERROR = 0.5  # how much detail finer than a pixel survives in a mask
_MODEL_ERROR = 0.015
_CLEAR_GAIN = 7.0  # in χ²; chance gives it to fewer than one outline in a hundred


def flattening(k: np.ndarray, knees: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """[knee, slope, k]: the share of the power law k^-slope that a front has built up, if it has got as far as a knee.

    The form is exact for linear growth from a flat start.
    """
    logarithms = (slopes[:, None] * np.log(k / knees[:, None, None])).astype(np.float32)
    return np.asarray(-np.expm1(-np.exp(logarithms.clip(-60, 4))))


@dataclass(frozen=True, eq=False)
class Modes:
    """A profile's modes 1 to n/2 in narrow groups: `edges` in mode numbers, and `k` in radians a sample.

    `power` is [knee, α, k]. Beyond the wavelength of a knee, heights are uncorrelated; the first is infinitely far.
    """

    edges: np.ndarray
    k: np.ndarray
    knees: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, n: int) -> "Modes":
        edges = np.unique(np.rint(np.geomspace(1, n // 2 + 1, 120)).astype(int))
        k = 2 * np.pi / n * np.sqrt(edges[:-1] * (edges[1:] - 1.0))
        knees = np.r_[1e-9, np.geomspace(6 * np.pi / n, 1, _KNEES)]
        slopes = 2 * ALPHAS + 1
        s = slopes[:, None]
        # Sampling folds the modes finer than two steps back in; the far ones are summed as an integral.
        folded = sum((2 * np.pi + q) ** -s + (3 * np.pi + q) ** (1 - s) / (2 * np.pi * (s - 1)) for q in (k, -k))
        return cls(edges, k, knees, k**-s * flattening(k, knees, slopes) + folded)

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.edges)


@dataclass(frozen=True, eq=False)
class Fit:
    """α and its standard error, from the scales `used`, and the `power` of each group of modes at the best fit.

    `misfit` is `chi2` as a normal deviate, so above 3 the model is wrong. `knee` is a wavelength in samples.
    """

    alpha: float
    error: float
    power: np.ndarray
    used: np.ndarray
    chi2: float
    misfit: float
    knee: float


class SelfAffine:
    """Observed sums of modes, finest scale first, with the `weights` [scale, group of modes] that made them.

    `noise` is the white power that pixels add. `blur` is the variance, in samples², of the smoothing that is known, and
    `blur_error` that of any more.
    """

    def __init__(
        self, observed: np.ndarray, weights: np.ndarray, modes: Modes, noise: float, blur: float, blur_error: float
    ) -> None:
        self.floor = noise * (weights @ modes.counts)
        self.signal = observed - self.floor
        self.above_noise = self.signal > self.floor
        self._blurring = np.exp(-blur * modes.k**2).clip(1e-12)
        self._weights, self._modes = weights * self._blurring, modes
        self._perhaps_lost = -np.expm1(-blur_error * modes.k**2)
        self._expected = modes.power @ (self._weights * modes.counts).T

    def fit(self, allowed: np.ndarray, *, search: bool, unevenness: float = 1.0) -> Fit | None:
        """Fit one power law to the allowed scales that rise above the noise. None if there are fewer than three.

        With `search` it may level off at a knee, and only the finest long run of scales that it suits is used.
        `unevenness` multiplies the sampling variance.
        """
        usable = np.flatnonzero(allowed & self.above_noise)
        if len(usable) < 3:
            return None
        residuals, covariance, pilot = self._residuals(usable, search, unevenness)

        def over(start: int, stop: int) -> Fit:
            run = slice(start, stop)
            return self._least_squares(residuals[..., run], covariance[run, run], usable[run], pilot)

        count = len(usable)
        for start in range(count - MIN_SCALES + 1 if search else 0):
            for stop in range(count, start + MIN_SCALES - 1, -2):
                if (fit := over(start, stop)).misfit < 2.3:
                    return fit
        return over(0, min(count, MIN_SCALES + 2) if search else count)

    def beneath_shape(self, used: np.ndarray, lengths: np.ndarray) -> Fit | None:
        """The fit of one power law plus a far steeper one at long `lengths`, if the scales `used` clearly need both."""
        residuals, covariance, pilot = self._residuals(used, False, 1.0)
        onsets = np.r_[np.inf, np.geomspace(5 * lengths[used[0]], 1.5 * lengths[used[-1]], 6)]
        plain, *others = (
            self._least_squares(residuals - np.log1p((lengths[used] / onset) ** 2), covariance, used, pilot)
            for onset in onsets
        )
        best = min(others, key=lambda fit: fit.chi2)
        return best if plain.chi2 - best.chi2 > _CLEAR_GAIN * max(best.chi2 / len(used), 1) else None

    def _residuals(self, usable: np.ndarray, knees: bool, unevenness: float) -> tuple[np.ndarray, np.ndarray, int]:
        """log(observed / expected) as [knee, α, scale], its covariance, and the index of a first guess at α."""
        residuals = np.log(self.signal[usable] / self._expected[: None if knees else 1, :, usable])
        pilot = int(residuals[0, :, :MIN_SCALES].var(axis=1).argmin())
        sampling = self.sampling_covariance(pilot)[np.ix_(usable, usable)]
        amplitude = float(np.exp(residuals[0, pilot, :3].mean()))
        covariance = sampling * unevenness + self._systematic(pilot, usable, amplitude, np.diag(sampling))
        residuals += np.minimum(np.diag(sampling) * unevenness, 1) / 2  # the logarithm of a noisy sum reads low
        return residuals, covariance, pilot

    def sampling_covariance(self, index: int) -> np.ndarray:
        """Of the logarithms of the observed sums, for a Gaussian profile with exponent ALPHAS[index]."""
        shares = self._weights * self._modes.power[0, index] / self._expected[0, index][:, None]
        return np.asarray((shares * self._modes.counts) @ shares.T)

    def _systematic(self, pilot: int, usable: np.ndarray, amplitude: float, sampling: np.ndarray) -> np.ndarray:
        """The covariance from what is not known about the finest scales."""
        modes, signal, power = self._modes, self.signal[usable], self._modes.power[0, pilot]
        weights = self._weights[usable] * modes.counts
        noise = self.floor[usable] / signal
        aliased = _ALIAS_ERROR * amplitude * power[-1] * weights.sum(axis=1) / signal
        shared = np.array([_NOISE_ERROR * noise, aliased, self._blurred(pilot, usable)])
        chance = sampling * noise * (2 + noise)  # noise scatters too, and so does its product with the signal
        return np.asarray(shared.T @ shared + np.diag((_NOISE_COLOUR * noise) ** 2 + _MODEL_ERROR**2 + chance))

    def _blurred(self, pilot: int, scales: np.ndarray) -> np.ndarray:
        """The share of each sum that the uncertain smoothing would remove."""
        terms = self._weights[scales] * self._modes.counts * self._modes.power[0, pilot]
        return np.asarray(terms @ self._perhaps_lost / terms.sum(axis=1))

    def _least_squares(self, residuals: np.ndarray, covariance: np.ndarray, used: np.ndarray, pilot: int) -> Fit:
        """From log(observed / expected) [knee, α, scale]: the best α for each knee, averaged by their likelihood."""
        inverse = np.linalg.inv(covariance)
        level = inverse.sum(axis=0) / inverse.sum()
        inverse -= np.outer(level, level) * inverse.sum()  # the amplitude is free

        def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.asarray(np.einsum("...i,...i", a @ inverse, b))

        knees, nearest = np.arange(len(residuals)), product(residuals, residuals).argmin(axis=1)
        below, above = np.maximum(nearest - 1, 0), np.minimum(nearest + 1, len(ALPHAS) - 1)
        gradient = (residuals[knees, below] - residuals[knees, above]) / (ALPHAS[above] - ALPHAS[below])[:, None]
        variances = 1 / product(gradient, gradient).clip(1)
        alphas = ALPHAS[nearest] + product(gradient, residuals[knees, nearest]) * variances
        alphas = alphas.clip(ALPHAS[below], ALPHAS[above])
        left = residuals[knees, nearest] - gradient * (alphas - ALPHAS[nearest])[:, None]
        chi2 = product(left, left).clip(0)
        posterior, wide = (prior[knees] * np.exp((chi2.min() - chi2) / 2) for prior in (_KNEE_PRIOR, _FLAT_PRIOR))
        posterior, wide = posterior / posterior.sum(), wide / wide.sum()
        best, alpha = int(posterior.argmax()), float(posterior @ alphas)
        freedom = max(len(used) - 2 - (best > 0), 1)
        reduced = chi2[best] / freedom
        low, middle, high = np.log(self._modes.power[best, [below[best], nearest[best], above[best]]])
        shift = (alphas[best] - ALPHAS[nearest[best]]) / (ALPHAS[above[best]] - ALPHAS[below[best]])
        smoothed = -product(self._blurred(pilot, used), left[best])  # how much of the uncertain smoothing the data show
        kept = self._blurring * np.exp(-smoothed * self._perhaps_lost)
        return Fit(
            alpha,
            error=float(np.sqrt(wide @ (variances * max(reduced, 1) + (alphas - alpha) ** 2))),
            power=np.exp(level @ left[best] + middle + shift * (high - low)) * kept,
            used=used,
            chi2=float(chi2[best]),
            misfit=float((reduced ** (1 / 3) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))),  # Wilson–Hilferty
            knee=float(2 * np.pi / self._modes.knees[best]),
        )
