"""The test of the classes that no Gaussian model describes: one scaling form for the height differences at all ages.

C₂²(r, t) = A · t^2β · (1 − exp(−(r / ξ)^2α_loc)),   ξ = b · t^(1/z),   β = α_loc/z + β*
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from .classes import ANOMALOUS, CLASSES, MOVING_QUENCHED, QUENCHED

_BOUNDS = {  # the least and the greatest α_loc, β* and 1/z
    QUENCHED: ((CLASSES[QUENCHED]["alpha"], -1e-3, 0.999), (MOVING_QUENCHED, 1e-3, 1.001)),
    ANOMALOUS: ((0.3, 0.08, 0.1), (0.95, 0.5, 1.0)),
}
_FORM_ERROR = 0.06  # RMS share of C₂ by which lattice models of these classes depart from the form, beyond chance
_FEWEST = 3  # ages, and distances


@dataclass(frozen=True, eq=False)
class Differences:
    """C₂² [trial, age, distance], less noise. Trial 0 is the estimate, and the rest are a bootstrap's."""

    ages: np.ndarray
    distances: np.ndarray
    squares: np.ndarray

    def fits(self, name: str) -> bool:
        """Whether the class's form fits all the data, alternate ages alone, and from twice the smallest distance."""
        every, alternate = slice(None), [slice(0, None, 2), slice(1, None, 2)] * (len(self.ages) >= 2 * _FEWEST)
        parts = [(every, every), (every, self.distances >= 2 * self.distances[:1].sum())]
        parts += [(ages, every) for ages in alternate]
        return all(
            Differences(self.ages[ages], self.distances[far], self.squares[:, ages][..., far]).misfit(name)
            < _FORM_ERROR
            for ages, far in parts
        )

    def misfit(self, name: str) -> float:
        """The RMS share by which C₂ departs from the best form of this class, beyond what chance does at 95%."""
        if min(self.squares.shape[1:]) < _FEWEST or self.squares.min() <= 0:
            return np.inf
        logs = np.log(self.squares).reshape(len(self.squares), -1) / 2
        weights = 1 / np.hypot(logs.std(axis=0), _FORM_ERROR)
        weights /= np.linalg.norm(weights)
        t, r = np.log(self.ages / self.ages[-1])[:, None], np.log(self.distances / self.distances[0])

        def residuals(parameters: np.ndarray) -> np.ndarray:
            alpha, anomaly, rate, level, length = parameters
            shape = np.log(-np.expm1(-np.exp(2 * alpha * (r - length - rate * t)))) / 2
            return np.asarray(((level + (alpha * rate + anomaly) * t + shape).ravel() - logs[0]) * weights)

        low, high = _BOUNDS[name]
        start = *np.mean([low, high], axis=0), logs[0].max(), r[-1] / 2
        fit = least_squares(residuals, start, bounds=((*low, -np.inf, -10), (*high, np.inf, 20)))
        if name == ANOMALOUS and (fit.x[0] > high[0] - 0.005 or fit.x[1] < low[1] + 0.005):
            return np.inf  # the data ask for super-rough scaling, or for none that is anomalous
        free = np.linalg.qr(fit.jac[:, 0 if name == ANOMALOUS else 3 :])[0]
        chance = (logs[1:] - logs[0]) * weights
        chance = np.quantile(np.sum((chance - chance @ free @ free.T) ** 2, axis=1), 0.95)
        return float(np.sqrt(max(fit.fun @ fit.fun - chance, 0)))
