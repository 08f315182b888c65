"""A measured number with its interval, its range of scales and its caveats."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..display import Displayed


@dataclass(frozen=True, eq=False)
class ScalingCurve:
    """The log-log data behind an estimate.

    Attributes
    ----------
    scales : (n,) ndarray
        Rising lengths or times, in the units of the measurement.
    values : (n,) ndarray
        What was measured at each scale, such as a box count or a width.
    fitted : (n,) ndarray
        The model at each scale; NaN outside the fitted range.

    Examples
    --------
    >>> s = np.array([1.0, 2.0, 4.0])
    >>> ScalingCurve(s, s**2, s**2).local_slopes.round(2).tolist()
    [2.0, 2.0, 2.0]
    """

    scales: np.ndarray
    values: np.ndarray
    fitted: np.ndarray

    @property
    def local_slopes(self) -> np.ndarray:
        """The slope d log(values) / d log(scales) at each scale, as an (n,) array."""
        if len(self.scales) < 2:
            return np.full(len(self.scales), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.gradient(np.log(self.values), np.log(self.scales)))


@dataclass(frozen=True)
class Estimate(Displayed):
    """A measured value with its 95% interval, its range of scales and its caveats.

    Attributes
    ----------
    value : float
        NaN if there is no value.
    low, high : float
        The 95% interval; NaN for a measure that has none.
    scale_range : (float, float)
        The smallest and largest length or time fitted, in the units of the measurement.
    reliable : bool
        Whether the value may be quoted.
    notes : tuple of str
        Why it is not reliable, then any other remarks.
    curve : ScalingCurve or None
        The data and the fit.

    Examples
    --------
    >>> print(ntf.Estimate(1.26, 1.24, 1.28, (4, 64), reliable=True))
    1.260 [1.240, 1.280]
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
        """Make an estimate that has no value.

        Parameters
        ----------
        reason : str
            Why there is none.
        curve : ScalingCurve, optional
            The data that could not be fitted.

        Returns
        -------
        Estimate
            NaN, and not reliable.

        Examples
        --------
        >>> print(ntf.Estimate.missing("The mask is empty."))
        no value (not reliable: The mask is empty.)
        """
        return cls(notes=(reason,), curve=curve)

    def flagged(self, *reasons: str) -> "Estimate":
        """Mark a copy as not reliable.

        Parameters
        ----------
        *reasons : str
            Why not. With none, nothing changes.

        Returns
        -------
        Estimate
            The same value and interval.

        Examples
        --------
        >>> ntf.Estimate(1.2, reliable=True).flagged("Too few scales.").reliable
        False
        """
        if self.reliable and reasons:  # the reason for distrust is read first
            return replace(self, reliable=False, notes=reasons).noted(*self.notes)
        return self.noted(*reasons)

    def noted(self, *remarks: str) -> "Estimate":
        """Add remarks to a copy, without changing whether it is reliable.

        Parameters
        ----------
        *remarks : str
            Sentences for `notes`. Repeats are dropped.

        Returns
        -------
        Estimate
            The same value and interval.

        Examples
        --------
        >>> ntf.Estimate(1.2).noted("One decade.").notes
        ('One decade.',)
        """
        return replace(self, notes=tuple(dict.fromkeys(self.notes + remarks)))

    def __str__(self) -> str:
        text = "no value" if math.isnan(self.value) else f"{self.value:.3f}"
        if not math.isnan(self.low):
            text += f" [{self.low:.3f}, {self.high:.3f}]"
        return text if self.reliable else f"{text} (not reliable: {'; '.join(self.notes)})"
