"""The least-squares power law."""

from dataclasses import dataclass

import numpy as np

from .estimate import ScalingCurve


@dataclass(frozen=True)
class PowerLaw:
    """values ≈ prefactor · scales^slope. `scatter` is the RMS residual of the natural logarithms."""

    slope: float
    prefactor: float
    scatter: float
    scale_range: tuple[float, float]
    curve: ScalingCurve


def fit_power_law(
    scales: np.ndarray, values: np.ndarray, scale_range: tuple[float, float] | None = None
) -> PowerLaw | None:
    """Fit the positive values within `scale_range`, ends included. None if fewer than three are left.

    There is no standard error here: scales are correlated, so the regression's own is far too small.
    """
    scales, values = np.asarray(scales, float), np.asarray(values, float)
    low, high = scale_range or (0, np.inf)
    used = (scales >= low * (1 - 1e-9)) & (scales <= high * (1 + 1e-9)) & (values > 0) & np.isfinite(values)
    if used.sum() < 3:
        return None
    x, y = np.log(scales[used]), np.log(values[used])
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    line = y.mean() + slope * centred
    fitted = np.full(len(scales), np.nan)
    fitted[used] = np.exp(line)
    return PowerLaw(
        slope,
        float(np.exp(y.mean() - slope * x.mean())),
        float(np.std(y - line)),
        (float(scales[used].min()), float(scales[used].max())),
        ScalingCurve(scales, values, fitted),
    )
