"""Whether affine maps contract, and in which metric."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..errors import InputError

_BELOW_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Contraction:
    """All maps shrink distances by `factor` in a metric whose unit ball has the axis ratio `distortion`."""

    factor: float
    distortion: float = 1.0

    def steps(self, resolution: float) -> int:
        """Iterations that shrink any distance to this share of itself, up to a number that is still quick."""
        return int(np.clip(np.log(resolution / self.distortion) / np.log(max(self.factor, 1e-9)) + 1, 1, 2000))


def find_contraction(matrices: np.ndarray) -> Contraction:
    """The Euclidean contraction of (n, d, d) matrices, or else one in a metric that weights directions."""
    factors = np.linalg.norm(matrices, 2, axis=(1, 2))
    if factors.max() < _BELOW_ONE:
        return Contraction(float(factors.max()))
    radii = np.abs(np.linalg.eigvals(matrices)).max(axis=1)
    if radii.max() >= _BELOW_ONE:
        raise InputError(
            f"Map {radii.argmax() + 1} does not contract: it scales one direction by {radii.max():.4g}, so there is "
            "no attractor. Shrink it until its factor is below 1."
        )
    weighted = _best_weighting(matrices)
    if weighted.factor >= _BELOW_ONE:
        raise InputError(
            f"The maps do not contract together: map {factors.argmax() + 1} stretches some distances by "
            f"{factors.max():.4g}, and no weighting of the directions makes up for it. Shrink that map."
        )
    return weighted


def _best_weighting(matrices: np.ndarray) -> Contraction:
    """Search the metrics |T p| for the one that gives the tightest collage bound."""
    ndim = matrices.shape[1]
    upper = np.triu_indices(ndim, 1)

    def measure(parameters: np.ndarray, frame: np.ndarray) -> Contraction:
        shear = np.eye(ndim)
        shear[upper] = parameters[ndim - 1 :]
        weights = np.exp(np.r_[0, parameters[: ndim - 1]].clip(-80, 80))
        change = shear @ frame
        seen = weights[:, None] * (change @ matrices @ np.linalg.inv(change)) / weights
        return Contraction(
            float(np.linalg.norm(seen, 2, axis=(1, 2)).max()), float(np.linalg.cond(weights[:, None] * change))
        )

    def cost(parameters: np.ndarray, frame: np.ndarray) -> float:
        found = measure(parameters, frame)
        if found.factor >= _BELOW_ONE:
            return found.factor
        return -1 / (1 + np.log(found.distortion / (1 - found.factor)))

    # Triangular maps, such as those of an interpolation function, contract once the axes have graded weights. If they
    # have been turned, an eigenvector of their blend gives the axis back.
    blend = np.tensordot(np.sqrt(np.arange(1, len(matrices) + 1)), matrices, 1)
    axes = np.linalg.eig(blend)[1].real
    frames = [np.eye(ndim)] + [np.linalg.qr(np.roll(axes, k, axis=1))[0].T for k in range(ndim)]
    grades = [np.r_[grade * np.arange(1, ndim), np.zeros(len(upper[0]))] for grade in np.arange(-24.5, 25)]
    start, frame = min(((grade, frame) for frame in frames for grade in grades), key=lambda pair: cost(*pair))
    simplex = start + np.vstack([np.zeros(len(start)), np.eye(len(start)) / 2])
    best = minimize(cost, start, (frame,), "Nelder-Mead", options={"initial_simplex": simplex, "xatol": 1e-2})
    return measure(best.x, frame)
