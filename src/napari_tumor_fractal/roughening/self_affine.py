"""Fitting what a finite, sampled, self-affine profile is expected to show.

A squared width and a band of the spectrum are both weighted sums of the profile's modes. The weights give their
expected values for each α and also their covariance, so one generalised least-squares fit serves both.
"""

from dataclasses import dataclass

import numpy as np

ALPHAS = np.linspace(0.0, 3.0, 61).clip(0.01)
MIN_SCALES = 6
"""At two scales an octave, a factor of about 5.5."""

_SIGNAL = 1.0  # a scale counts once roughness is this many times the pixel noise
_NOISE_DOUBT = 0.4  # pixel noise is known only roughly...
_NOISE_COLOUR = 0.15  # ...and is not quite white
_ALIAS_DOUBT = 0.5  # how much detail finer than a pixel survives in a mask
_MODEL_DOUBT = 0.015


@dataclass(frozen=True, eq=False)
class Modes:
    """A profile's modes 1 to n/2 in narrow groups: `edges` in mode numbers, `k` in radians a sample, [α, k] `power`."""

    edges: np.ndarray
    k: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, n: int) -> "Modes":
        edges = np.unique(np.rint(np.geomspace(1, n // 2 + 1, 200)).astype(int))
        k = 2 * np.pi / n * np.sqrt(edges[:-1] * (edges[1:] - 1.0))
        slope = 2 * ALPHAS[:, None] + 1
        # Sampling folds the ripples that are finer than two steps back in; the far ones are summed as an integral.
        folded = sum(
            (2 * np.pi + s) ** -slope + (3 * np.pi + s) ** (1 - slope) / (2 * np.pi * (slope - 1)) for s in (k, -k)
        )
        return cls(edges, k, k**-slope + folded)

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.edges)


@dataclass(frozen=True, eq=False)
class Fit:
    """α and its standard error over the scales `used`. `misfit` is χ² as a normal deviate: above 3 is no power law."""

    alpha: float
    error: float
    amplitude: float
    used: np.ndarray
    misfit: float


class SelfAffine:
    """Observed sums of modes, finest scale first, with `weights` [scale, group of modes] that made them.

    `noise` is the white power that pixels add, and `blur` the variance, in samples², of any smoothing.
    """

    def __init__(self, observed: np.ndarray, weights: np.ndarray, modes: Modes, noise: float, blur: float) -> None:
        self._weights, self._modes, self._blur = weights, modes, blur
        self._white = weights @ modes.counts
        self.floor = noise * self._white
        self.signal = observed - self.floor
        self.above_noise = self.signal > np.maximum(_SIGNAL * self.floor, 1e-18)
        self.expected = (modes.power * modes.counts) @ weights.T

    def fit(self, allowed: np.ndarray, *, search: bool, unevenness: float = 1.0) -> Fit | None:
        """Fit the allowed scales that rise above the noise; with `search`, the finest long run that is a power law.

        `unevenness` multiplies the sampling variance. None if fewer than three scales are left.
        """
        usable = np.flatnonzero(allowed & self.above_noise)
        if len(usable) < 3:
            return None
        residuals = np.log(self.signal[usable] / self.expected[:, usable])
        pilot = int(residuals[:, :MIN_SCALES].var(axis=1).argmin())
        sampling = self.sampling_covariance(pilot)[np.ix_(usable, usable)] * unevenness
        covariance = sampling + self._doubt(pilot, usable, float(np.exp(residuals[pilot, :3].mean())))
        residuals += np.minimum(np.diag(sampling), 1) / 2  # the logarithm of a noisy sum reads low

        def over(start: int, stop: int) -> Fit:
            return _least_squares(residuals[:, start:stop], covariance[start:stop, start:stop], usable[start:stop])

        count = len(usable)
        for start in range(count - MIN_SCALES + 1 if search else 0):
            for stop in range(count, start + MIN_SCALES - 1, -1):
                if (fit := over(start, stop)).misfit < 2:
                    return fit
        return over(0, min(count, MIN_SCALES + 2) if search else count)

    def sampling_covariance(self, index: int) -> np.ndarray:
        """Of the logarithms of the observed sums, for a Gaussian profile with exponent ALPHAS[index]."""
        shares = self._weights * self._modes.power[index] / self.expected[index][:, None]
        return np.asarray((shares * self._modes.counts) @ shares.T)

    def _doubt(self, pilot: int, usable: np.ndarray, amplitude: float) -> np.ndarray:
        """The covariance from what is not known about the finest scales."""
        modes, signal = self._modes, self.signal[usable]
        noise = self.floor[usable] / signal
        aliased = _ALIAS_DOUBT * amplitude * modes.power[pilot, -1] * self._white[usable] / signal
        lost = modes.counts * modes.power[pilot] * -np.expm1(-self._blur * modes.k**2)
        blurred = self._weights[usable] @ lost / self.expected[pilot, usable]
        shared = np.array([_NOISE_DOUBT * noise, aliased, blurred])
        # Noise also scatters by chance, and so does its product with the signal.
        chance = np.diag(self.sampling_covariance(pilot))[usable] * noise * (2 + noise)
        return np.asarray(shared.T @ shared + np.diag((_NOISE_COLOUR * noise) ** 2 + _MODEL_DOUBT**2 + chance))


def at_alpha(table: np.ndarray, alpha: float) -> np.ndarray:
    """A row between those of a positive [α, scale] table."""
    position = float(np.interp(alpha, ALPHAS, np.arange(len(ALPHAS))))
    row = min(int(position), len(ALPHAS) - 2)
    return np.asarray(table[row] ** (row + 1 - position) * table[row + 1] ** (position - row))


def _least_squares(residuals: np.ndarray, covariance: np.ndarray, used: np.ndarray) -> Fit:
    """From log(observed / expected) for each α, with the amplitude free."""
    inverse = np.linalg.inv(covariance)
    level = inverse.sum(axis=0) / inverse.sum()
    inverse -= np.outer(level, level) * inverse.sum()
    chi2 = np.einsum("ij,ij->i", residuals @ inverse, residuals)
    best = int(chi2.argmin())
    below, above = max(best - 1, 0), min(best + 1, len(ALPHAS) - 1)
    gradient = (residuals[below] - residuals[above]) / (ALPHAS[above] - ALPHAS[below])
    information = gradient @ inverse @ gradient
    alpha = float(
        np.clip(ALPHAS[best] + gradient @ inverse @ residuals[best] / information, ALPHAS[below], ALPHAS[above])
    )
    left = residuals[best] - gradient * (alpha - ALPHAS[best])
    freedom = len(used) - 2
    reduced = max(left @ inverse @ left, 0) / freedom
    misfit = (reduced ** (1 / 3) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))  # Wilson and Hilferty
    return Fit(alpha, float(np.sqrt(max(reduced, 1) / information)), float(np.exp(level @ left)), used, float(misfit))
