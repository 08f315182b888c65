"""A measured number with its interval, its range of scales and its caveats."""

import math
from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class ScalingCurve:
    """The log-log data behind an estimate. `fitted` is the model at each scale, NaN outside the fitted range."""

    scales: np.ndarray
    values: np.ndarray
    fitted: np.ndarray

    @property
    def local_slopes(self) -> np.ndarray:
        """The log-log slope around each scale."""
        if len(self.scales) < 2:
            return np.full(len(self.scales), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.gradient(np.log(self.values), np.log(self.scales)))


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval `low` to `high`, fitted over `scale_range`.

    Do not quote one that is not `reliable`; `notes` says why. `value` is NaN where there is no value at all, and
    `low` and `high` are NaN where a measure has no interval.
    """

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    scale_range: tuple[float, float] = (math.nan, math.nan)
    reliable: bool = False
    notes: tuple[str, ...] = ()
    curve: ScalingCurve | None = field(default=None, repr=False, compare=False)

    @classmethod
    def missing(cls, reason: str, curve: ScalingCurve | None = None) -> "Estimate":
        """No value, and why."""
        return cls(notes=(reason,), curve=curve)

    def flagged(self, *reasons: str) -> "Estimate":
        """The same value, not to be trusted for these reasons (if there are any)."""
        if self.reliable and reasons:  # the reason for distrust is read first
            return replace(self, reliable=False, notes=reasons).noted(*self.notes)
        return self.noted(*reasons)

    def noted(self, *remarks: str) -> "Estimate":
        """The same value, with remarks that do not affect trust in it."""
        return replace(self, notes=tuple(dict.fromkeys(self.notes + remarks)))

    def __str__(self) -> str:
        text = "no value" if math.isnan(self.value) else f"{self.value:.3f}"
        if not math.isnan(self.low):
            text += f" [{self.low:.3f}, {self.high:.3f}]"
        return text if self.reliable else f"{text} (not reliable: {'; '.join(self.notes)})"
