"""α and z from how Fourier modes build up and decorrelate, by maximum likelihood over all frames.

A mode relaxes at the rate (kξ)^z towards the spectrum k^-(2α+1), where k falls as a colony stretches. For EW and MBE
the covariance between frames follows exactly. For other exponents, the level that a mode has reached and its loss of
correlation are raised to the power (2α+1)/z, as dynamic scaling demands, and the shape of the crossover is left free.
The likelihood is conditional on the first frame, so the time of seeding and the first outline hardly matter.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from .modes import ModeSeries

SECTORS = 16
_HOPELESS = 150  # χ² that no refit brings down to a threshold
_PRIORS = {  # mean and deviation; those of the first four only keep the search finite
    "alpha": (0.8, 3.0),
    "1/z": (0.5, 3.0),
    "log level": (0.0, 30.0),
    "log correlation length": (1.5, 30.0),
    "log age at the first frame": (1.0, 3.0),
    "plateau": (0.0, 0.5),
    "forgetting": (0.0, 0.4),
    "blur": (0.2, 0.5),
    "log noise": (-1.4, 2.0),
    "noise blur": (0.3, 1.5),
    "extra power on a colony": (0.0, 0.1),
}
_MEAN, _DEVIATION = np.array(list(_PRIORS.values())).T
_LENGTH, _BLUR, _NOISE, _GRAIN = 3, 7, 8, 9
_LOWEST = np.array([-0.4, 0.06, -60, -15, -20, -5, -5, -10, -20, -2, -1])
_HIGHEST = np.array([3.5, 1.4, 60, 15, 20, 5, 5, 10, 10, 20, 1])
_LONGEST_STEP = np.array([0.3, 0.15, *[1.5] * 8, 0.2])


@dataclass(frozen=True, eq=False)
class _Prior:
    mean: np.ndarray
    precision: np.ndarray


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`exponents` (α, 1/z) with their `covariance`, from wavelengths in `scale_range`.

    `misfit` is the RMS log ratio of seen to predicted change, beyond chance. A wave as long as the whole edge relaxes
    in the time `slowest`, given as the mean and deviation of its log.
    """

    parameters: np.ndarray
    covariance: np.ndarray
    scale_range: tuple[float, float]
    misfit: float
    slowest: tuple[float, float]
    _model: "_Likelihood"
    _prior: _Prior

    @property
    def exponents(self) -> np.ndarray:
        return self.parameters[:2]

    @property
    def on_bound(self) -> bool:
        """Whether the search stopped at a limit of α or 1/z, and so found no maximum."""
        return bool(np.isclose(self.exponents, [_LOWEST[:2], _HIGHEST[:2]], atol=0.01).any())

    @property
    def blur(self) -> float:
        """The log of the factor by which smoothing weakens the shortest wave."""
        return float(self.parameters[_BLUR])

    @property
    def noise(self) -> float:
        """Segmentation noise over the true spectrum, at twice the shortest wavelength."""
        alpha, blur, noise, grain = self.parameters[[0, _BLUR, _NOISE, _GRAIN]]
        return float(np.exp(noise + (grain + blur) / 4) / 2 ** (2 * alpha + 1))

    @property
    def reach(self) -> float:
        """The longest wave that relaxes within the series, over the shortest that is fitted."""
        return float(np.exp(self.parameters[_LENGTH]))

    def distance(self, exponents: np.ndarray, slack: np.ndarray, enough: float) -> float:
        """χ² against other exponents, which may be off by the covariance `slack`.

        With few scales the likelihood is far from quadratic, so a distance of `enough` or more is checked by refitting.
        """
        difference = self.exponents - exponents
        quadratic = float(difference @ np.linalg.solve(self.covariance + slack, difference))
        if not enough <= quadratic < _HOPELESS:
            return quadratic
        prior = _Prior(np.r_[exponents, self._prior.mean[2:]], self._prior.precision.copy())
        prior.precision[:2, :2] = np.linalg.inv(slack)
        free = self._model.cost(self.parameters, self._prior)[0]
        start = np.r_[exponents, self.parameters[2:]]
        return min(quadratic, 2 * (_maximise(self._model, prior, start, free, enough)[1] - free))


class _Likelihood:
    """The bands of all edges side by side, as arrays [band, frame]. k is in units of the largest one that is fitted."""

    def __init__(self, series: list[ModeSeries], shortest: float) -> None:
        self.series = series
        self.bands = [(i, band) for i, spectra in enumerate(series) for band in spectra.bands(shortest, 2.5)]
        shape = len(self.bands), max(len(spectra.times) for spectra in series)
        self.duration = max(np.ptp(spectra.times) for spectra in series)
        self.k, self.gaps, self.used = np.ones(shape), np.ones((shape[0], shape[1] - 1)), np.zeros(shape, bool)
        self.moments, self.counts = np.zeros((*shape, shape[1])), np.zeros(shape[0])
        for row, (i, band) in enumerate(self.bands):
            spectra, n = series[i], len(series[i].times)
            k = spectra.wavenumbers(np.exp(np.log(np.arange(*band)).mean())) * shortest / (2 * np.pi)
            self.k[row, :n], self.k[row, n:] = k, k[-1]
            self.gaps[row, : n - 1] = np.diff(spectra.times) / self.duration
            self.used[row, :n] = k <= 1
            samples = spectra.samples(band) * self.used[row, :n, None]
            self.counts[row] = samples.shape[1]
            self.moments[row, :n, :n] = samples @ samples.T / samples.shape[1]
        self.diagonal: Any = (..., *np.diag_indices(shape[1]))
        self.noise = np.array([[series[i].noise] for i, _ in self.bands])
        self.unit = np.median(self.moments[self.diagonal][self.used & (self.k > 0.3 * self.k[self.used].max())])
        self.unit = max(self.unit, self.noise.max())
        self.moments /= self.unit
        self.moments[self.diagonal] += ~self.used

    def covariance(self, parameters: np.ndarray) -> np.ndarray:
        """[trial, band, frame, frame] for parameters [trial, parameter]."""
        alpha, inverse_z, level, length, age, plateau, forgetting, blur, noise, grain, extra = parameters.T[
            ..., None, None
        ]
        z, power = 1 / inverse_z, (2 * alpha + 1) * inverse_z
        rate = (self.k * np.exp(length)) ** z
        # Between frames the edge lengthens exponentially; exprel(x) is the mean of exp over 0 to x.
        stretch = -np.diff(np.log(self.k))
        relaxed = 2 * rate[..., 1:] * self.gaps * special.exprel(z * stretch)
        lost = (relaxed + (z - 1) * stretch).clip(1e-12, 1e6)
        kept, gained = np.exp(-lost), relaxed.clip(0, 1e6) * special.exprel(-lost)
        reached = np.empty_like(rate)
        reached[..., 0] = -np.expm1(-2 * rate[..., 0] * np.exp(age[..., 0]) * self.gaps[:, 0])
        for frame in range(self.gaps.shape[1]):
            reached[..., frame + 1] = reached[..., frame] * kept[..., frame] + gained[..., frame]
        logs = np.log(reached.clip(1e-100))
        clock = np.zeros_like(rate)
        np.cumsum((lost + np.diff(logs)).clip(0) / 2, axis=-1, out=clock[..., 1:])
        spectrum = level - (2 * alpha + 1) * np.log(2 * self.k) + power * logs
        spectrum += plateau * (1 - reached.clip(0, 1)) - blur * self.k.clip(0, 1) ** 2
        deviation = np.exp(spectrum.clip(-60, 60) / 2) * self.used
        # No process has a power above 2. KPZ fronts forget faster than the bare formula says, hence the slope of 1.2.
        power = (power + extra * stretch.sum(axis=1, keepdims=True).clip(0, 1)).clip(0.05, 1.99)[..., None]
        fading = (
            np.exp(forgetting[..., None] + 1.2 * (power - 1)) * np.abs(clock[..., None] - clock[..., None, :]) ** power
        )
        covariance = deviation[..., None] * deviation[..., None, :] * np.exp(-fading.clip(0, 60))
        white = self.noise / self.unit + np.exp(
            noise + level - (2 * alpha + 1) * np.log(2) + grain * (0.5 - self.k.clip(0, 1) ** 2)
        )
        covariance[self.diagonal] += np.where(self.used, white + 1e-9 * deviation**2, 1)
        return covariance

    def cost(self, parameters: np.ndarray, prior: _Prior) -> tuple[float, np.ndarray, np.ndarray]:
        """Minus the log posterior; the matrices that whiten each band; the whitened moments."""
        root = np.linalg.cholesky(self.covariance(parameters[None])[0])
        whiten = np.linalg.inv(root)
        moments = whiten @ self.moments @ whiten.mT
        terms = 2 * np.log(root[self.diagonal]) + moments[self.diagonal]
        penalty = (parameters - prior.mean) @ prior.precision @ (parameters - prior.mean)
        return float(self.counts @ terms[:, 1:].sum(axis=1) + penalty) / 2, whiten, moments

    def slopes(self, parameters: np.ndarray, whiten: np.ndarray) -> np.ndarray:
        """[parameter, band, frame, frame]: derivatives of the whitened covariance, given the first frame."""
        trials = self.covariance(parameters + 1e-5 * np.eye(len(parameters) + 1, len(parameters), -1))
        slopes = whiten @ ((trials[1:] - trials[0]) / 1e-5) @ whiten.mT
        slopes[..., 0, 0] = 0
        return np.asarray(slopes)

    def scores(self, slopes: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each band, the gradient of the log likelihood and the Fisher information."""
        flat = slopes.reshape(*slopes.shape[:2], -1).swapaxes(0, 1)
        excess = (moments - np.eye(moments.shape[-1])).reshape(len(moments), -1, 1)
        return self.counts[:, None] / 2 * (flat @ excess)[..., 0], self.counts[:, None, None] / 2 * (flat @ flat.mT)


def fit_relaxation(colonies: list[list[ModeSeries]], shortest: float, finer: Relaxation | None = None) -> Relaxation:
    """Fit all edges of all colonies at once, on wavelengths from `shortest` up.

    A `finer` fit, from half that wavelength, tells how little smoothing and noise can be left at this one.

    The covariance is the widest of three: what a Gaussian edge would give, what the scatter between sectors of the
    edges gives, and what leaving out each colony in turn gives.
    """
    series = [spectra for colony in colonies for spectra in colony]
    model = _Likelihood(series, shortest)
    mean, deviation = _MEAN.copy(), _DEVIATION.copy()
    if finer is not None:
        mean[[_BLUR, _GRAIN]], deviation[[_BLUR, _GRAIN]] = finer.parameters[[_BLUR, _GRAIN]] / 4, (0.4, 0.7)
    # Each edge brings its own prior, or a large pool would bend these terms to fit the model's slight faults.
    prior = _Prior(mean, np.diag(deviation**-2 * np.where(np.arange(len(mean)) > _LENGTH, len(series), 1)))
    starts = np.tile(mean, (3, 1))
    starts[:, _LENGTH] = 0.5, 2, 3.5
    parameters = _maximise(model, prior, min(starts, key=lambda start: model.cost(start, prior)[0]))[0]
    _, whiten, moments = model.cost(parameters, prior)
    slopes = model.slopes(parameters, whiten)
    scores, information = model.scores(slopes, moments)
    total = information.sum(axis=0) + np.diag(deviation**-2)
    inverse = np.linalg.inv(total)
    sectors = _sector_influences(model, whiten, np.tensordot(inverse[:2], slopes, 1))
    covariance = _widened(inverse[:2, :2], sectors.T @ sectors * SECTORS / (SECTORS - 1), len(series) * (SECTORS - 1))
    if (n := len(colonies)) > 1:
        owner = np.repeat(np.arange(n), [len(colony) for colony in colonies])[[i for i, _ in model.bands]]
        moves = [
            np.linalg.solve(total - information[owner == i].sum(axis=0), scores[owner == i].sum(axis=0))[:2]
            for i in range(n)
        ]
        covariance = _widened(covariance, np.cov(moves, rowvar=False) * (n - 1) ** 2 / n, max(n - 1, 4))

    whole = max(spectra.lengths.max() for spectra in series)
    z, reach = 1 / parameters[1], np.log(whole / shortest) - parameters[_LENGTH]
    gradient = np.array([-reach * z**2, -z])
    slowest = (
        np.log(model.duration) + z * reach,
        np.sqrt(gradient @ inverse[np.ix_([1, _LENGTH], [1, _LENGTH])] @ gradient),
    )
    longest = float(shortest / model.k[model.used].min())
    return Relaxation(parameters, covariance, (shortest, longest), _misfit(model, moments), slowest, model, prior)


def _maximise(
    model: _Likelihood, prior: _Prior, parameters: np.ndarray, rival: float = np.inf, enough: float = 0.0
) -> tuple[np.ndarray, float]:
    """Fisher scoring, damped until each step lowers the cost. It gives up once it cannot get near a `rival` cost."""
    cost, whiten, moments = model.cost(parameters, prior)
    damping = 1e-3
    for _ in range(40):
        scores, information = model.scores(model.slopes(parameters, whiten), moments)
        gradient = scores.sum(axis=0) - prior.precision @ (parameters - prior.mean)
        curvature = information.sum(axis=0) + prior.precision
        for _ in range(10):
            step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), gradient)
            trial = (parameters + step / max(1, np.abs(step / _LONGEST_STEP).max())).clip(_LOWEST, _HIGHEST)
            outcome = model.cost(trial, prior)
            if outcome[0] < cost:
                break
            damping = 8 * damping + 1e-4
        else:
            break
        gain, parameters, (cost, whiten, moments) = cost - outcome[0], trial, outcome
        damping /= 5
        if gain < 0.01 or cost - 15 * gain > rival + enough:
            break
    return parameters, cost


def _sector_influences(model: _Likelihood, whiten: np.ndarray, influence: np.ndarray) -> np.ndarray:
    """[sector, 2]: how far each stretch of each edge pulls α and 1/z. KPZ and real edges are not Gaussian."""
    pulls = []
    for i, spectra in enumerate(model.series):
        rows, n = [row for row, (owner, _) in enumerate(model.bands) if owner == i], len(spectra.times)
        top = model.bands[rows[-1]][1][1] if rows else 1
        fields = np.zeros((3, n, top), spectra.modes.dtype)
        for row in rows:
            band = slice(*model.bands[row][1])
            white = whiten[row, :n, :n] @ (spectra.modes[:, band] * model.used[row, :n, None]) / np.sqrt(model.unit)
            fields[0, :, band], fields[1:, :, band] = white, influence[:, row, :n, :n] @ white
        profiles = spectra.profile(fields, SECTORS * (2 * top // SECTORS + 1))
        sums = (profiles[0] * profiles[1:]).sum(axis=1).reshape(2, SECTORS, -1).sum(axis=2).T / 2
        pulls.append(sums - sums.mean(axis=0))
    return np.concatenate(pulls)


def _widened(covariance: np.ndarray, resampled: np.ndarray, freedom: int) -> np.ndarray:
    """Add what a resampled covariance has in excess, allowing for its few degrees of freedom."""
    ratios, axes = linalg.eigh(resampled, covariance)
    axes = covariance @ axes
    return np.asarray(
        covariance + (axes * (ratios - 1).clip(0)) @ axes.T * (special.stdtrit(freedom, 0.975) / 1.96) ** 2
    )


def _misfit(model: _Likelihood, moments: np.ndarray) -> float:
    band, frame = np.nonzero(model.used[:, 1:])
    octave = (-np.log2(model.k[band, frame + 1])).astype(int)
    group = 3 * octave + 3 * frame // model.gaps.shape[1]
    counts = np.bincount(group, model.counts[band])
    seen = np.bincount(group, model.counts[band] * moments[band, frame + 1, frame + 1])[counts > 0]
    chance = special.polygamma(1, counts[counts > 0] / 2)
    excess = np.log(seen.clip(1e-12) / counts[counts > 0]) ** 2 - chance
    return float(np.sqrt(max(np.average(excess, weights=(chance + 0.05) ** -2), 0)))
