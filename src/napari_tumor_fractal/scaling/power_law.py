"""The least-squares power law."""

from dataclasses import dataclass

import numpy as np

from .estimate import ScalingCurve


@dataclass(frozen=True)
class PowerLaw:
    """values ≈ prefactor · scales^slope."""

    slope: float
    prefactor: float
    scale_range: tuple[float, float]
    curve: ScalingCurve

    @property
    def drift(self) -> float:
        """By how much the slope in the upper half of the range exceeds that in the lower half, by a parabola."""
        used = np.isfinite(self.curve.fitted)
        x = np.log(self.curve.scales[used])
        x -= x.sum() / len(x)
        bend = x**2 - (x @ x) / len(x) - x * (x**2 @ x) / (x @ x)
        return float(bend @ np.log(self.curve.values[used]) / (bend @ bend) * (x.max() - x.min()))


def fit_power_law(
    scales: np.ndarray, values: np.ndarray, scale_range: tuple[float, float] | None = None
) -> PowerLaw | None:
    """Fit the positive values within `scale_range`, ends included. None if fewer than three are left.

    There is no standard error here: scales are correlated, so the regression's own is far too small. The sums are
    written out because `scipy.stats.linregress` takes over ten times as long, and one measurement makes many fits.
    """
    scales, values = np.asarray(scales, float), np.asarray(values, float)
    used = within(scales, scale_range or (0, np.inf)) & (values > 0) & np.isfinite(values)
    kept = scales[used]
    if len(kept) < 3:
        return None
    x, y = np.log(kept), np.log(values[used])
    mean_x, mean_y = x.sum() / len(x), y.sum() / len(y)
    x -= mean_x
    slope = float(x @ y / (x @ x))
    fitted = np.full(len(scales), np.nan)
    fitted[used] = np.exp(mean_y + slope * x)
    prefactor = float(np.exp(mean_y - slope * mean_x))
    return PowerLaw(slope, prefactor, (float(kept.min()), float(kept.max())), ScalingCurve(scales, values, fitted))


def within(scales: np.ndarray, scale_range: tuple[float, float]) -> np.ndarray:
    """Which scales lie in the range, ends included in spite of rounding."""
    return (scales >= scale_range[0] * (1 - 1e-9)) & (scales <= scale_range[1] * (1 + 1e-9))
