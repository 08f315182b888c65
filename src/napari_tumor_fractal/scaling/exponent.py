"""From a fitted power law to an Estimate: which scales to fit, the interval, and the checks on the fit."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .estimate import Estimate, ScalingCurve
from .power_law import PowerLaw

Range = tuple[float, float]

_LEAST_SPAN = 3.9  # two octaves, with room for rounding
_MOST_DRIFT = 0.15


@dataclass(frozen=True)
class FitRange:
    """The scales to fit, and those beyond which a measure is biased."""

    low: float
    high: float
    finest: float
    coarsest: float

    @classmethod
    def choose(cls, default: Range, sound: Range, given: Range | None, min_scale: float | None) -> "FitRange":
        """The user's range if one is `given`, or else the default, starting no lower than `min_scale`."""
        if min_scale is not None and not 0 <= min_scale < math.inf:
            raise InputError(f"The smallest scale must be a length of zero or more; got {min_scale!r}.")
        finest = max(sound[0], min_scale or 0)
        if given is None:
            if (min_scale or 0) <= default[0]:
                return cls(*default, finest, sound[1])
            # Where smoothing leaves under two octaves of box sizes, go on as far as is sound.
            return cls(finest, max(default[1], min(6 * finest, sound[1])), finest, sound[1])
        ends = np.asarray(given)
        if ends.shape != (2,) or ends.dtype.kind not in "uif" or not 0 <= ends[0] < ends[1]:
            raise InputError(f"The range of scales is two lengths, the smaller first; got {given!r}.")
        return cls(float(ends[0]), float(ends[1]), finest, sound[1])

    @property
    def ends(self) -> Range:
        return self.low, self.high

    def too_few(self, curve: ScalingCurve | None = None) -> Estimate:
        """What to report when fewer than three scales lie in the range."""
        return Estimate.missing(
            "Too few scales: the object is too small for its pixels or its smoothing, or the range is too narrow. "
            "Widen the range, or image at a higher resolution.",
            curve,
        )

    def estimate(self, fit: PowerLaw, value: float, error: float, gain: float = 1.0) -> Estimate:
        """`value` with its interval and its caveats.

        `error` is the 95% half-width that a true power law would leave. The interval widens by the drift of the local
        slope across the range; `gain` is the change in the value for a unit change in the slope.
        """
        low, high = fit.scale_range
        drift = abs(gain * fit.drift)
        half = math.hypot(error, 0.7 * drift)
        found = Estimate(value, value - half, value + half, fit.scale_range, True, curve=fit.curve)
        if high / low < _LEAST_SPAN:
            found = found.flagged(f"Too few scales: the fit spans a factor of only {high / low:.1f}, and needs 4.")
        if drift > max(_MOST_DRIFT, 1.5 * error):
            found = found.flagged(
                f"The curve is not a power law: the local value changes by {drift:.2f} from the lower half of the "
                "range to the upper. Fit each regime on its own."
            )
        if low < self.finest * (1 - 1e-6):
            found = found.flagged(f"Scales below {self.finest:.3g} are biased by the pixels or by smoothing.")
        if high > self.coarsest * (1 + 1e-6):
            found = found.flagged(f"Scales above {self.coarsest:.3g} are biased by the object's overall shape.")
        if found.reliable and high / low < 9.5:
            found = found.noted(f"The fit spans less than a decade of scales (a factor of {high / low:.0f}).")
        return found


def default_top(extent: float) -> float:
    """The largest scale worth fitting on an object `extent` pixels across.

    It is an eighth of a 200 px object. A large one can afford to stop sooner, and a small one must go further.
    """
    return float(max(0.36 * extent**0.8, min(extent / 4, 16)))


def sampling_error(scale_range: Range, patches: float, variance: float) -> float:
    """The 95% error of a slope whose coarsest value rests on so many independent patches, each adding `variance`."""
    return math.sqrt(variance / max(patches, 1)) / math.log(scale_range[1] / scale_range[0])


def unfitted(scales: np.ndarray, values: np.ndarray) -> ScalingCurve:
    """A curve with no model on it."""
    return ScalingCurve(scales, values, np.full(len(scales), np.nan))
