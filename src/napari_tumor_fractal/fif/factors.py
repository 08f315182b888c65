"""Scaling factors: constant or variable, their limits, and how to choose them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..ifs.checks import finite
from .checks import choice, knot_positions, one_each
from .pieces import Function, Pieces, Rational

# Polynomials in the position u across the source stretch, lowest power first. Each peaks at magnitude 1.
PROFILES = {
    "constant": (1.0,),
    "rising": (0.0, 1.0),
    "falling": (1.0, -1.0),
    "arch": (0.0, 4.0, -4.0),
    "valley": (1.0, -4.0, 4.0),
    "wave": tuple(6 * math.sqrt(3) * c for c in (0, 1, -3, 2)),
}


@dataclass(frozen=True, eq=False)
class Varying:
    factors: np.ndarray
    profile: str


Scaling = ArrayLike | Varying | Callable[..., Any] | Sequence[complex | Callable[..., Any]]
"""One factor or one per interval, each a number or a function of x; or the result of `varying`."""


def varying(factors: ArrayLike, profile: str) -> Varying:
    """Make variable scaling that can be saved: each factor times a profile across the stretch being copied.

    Parameters
    ----------
    factors : float or (N,) array_like
        The peak factor, for all intervals or for each.
    profile : {"constant", "rising", "falling", "arch", "valley", "wave"}
        Each peaks at magnitude 1.

    Returns
    -------
    Varying
        To pass as the `scaling` of any family.

    Examples
    --------
    >>> f = ntf.fif.affine([0, 1, 2], [0, 3, 1], ntf.fif.varying(0.5, "arch"))
    >>> f([0, 1, 2]).round(6).tolist()
    [0.0, 3.0, 1.0]
    """
    return Varying(finite(factors, "scaling factors", allow_complex=True), choice(profile, PROFILES, "profile"))


@dataclass(frozen=True, eq=False)
class Factors:
    """s_i(u): a polynomial for each interval, plus the users' functions on the intervals that have one.

    It is `unit` times the scaling as `given`, which must stay below `limit`. `peaks` are the largest |s_i|.
    """

    polynomials: Rational
    functions: tuple[Pieces, ...]
    owner: np.ndarray
    peaks: np.ndarray
    given: Any
    unit: np.ndarray
    limit: np.ndarray

    def __call__(self, i: np.ndarray, u: np.ndarray) -> np.ndarray:
        values = self.polynomials(i, u)
        for index, function in enumerate(self.functions):
            mine = self.owner[i] == index
            values[mine] = function(i[mine], u[mine])
        return values

    def derivative(self) -> "Factors":
        functions = tuple(function.derivative() for function in self.functions)
        return replace(self, polynomials=self.polynomials.derivative(), functions=functions)

    @property
    def constants(self) -> np.ndarray | None:
        """The factors, unless they vary."""
        coefficients = self.polynomials.numerator
        return None if self.functions or coefficients[1:].any() else coefficients[0]


def as_factors(
    scaling: Scaling,
    source_ends: np.ndarray,
    limit: ArrayLike = 1.0,
    unit: ArrayLike = 1.0,
    allow_complex: bool = False,
) -> Factors:
    """`unit` times the user's scaling, once that is known to stay below `limit` in magnitude."""
    count = source_ends.shape[1]
    units = np.broadcast_to(np.asarray(unit, float), count)
    entries: Any = [scaling] * count if callable(scaling) else scaling
    profile, owner = "constant", np.full(count, -1)
    functions: list[Callable[..., Any]] = []
    if isinstance(scaling, Varying):
        entries, profile = scaling.factors, scaling.profile
    elif isinstance(entries, list | tuple) and any(map(callable, entries)):
        functions = list({id(entry): entry for entry in entries if callable(entry)}.values())
        indices = {id(function): index for index, function in enumerate(functions)}
        owner = np.array([indices.get(id(entry), -1) for entry in entries])
        entries = [0 if callable(entry) else entry for entry in entries]
    numbers = one_each(entries, count, "scaling factors", allow_complex=allow_complex)
    peaks, kind = np.abs(numbers), numbers.dtype
    pieces = tuple(Function(function, source_ends[0], source_ends[1], units) for function in functions)
    for index, piece in enumerate(pieces):
        mine = np.flatnonzero(owner == index)
        _, distinct, back = np.unique(source_ends[:, mine], axis=1, return_index=True, return_inverse=True)
        sampled = piece(np.repeat(mine[distinct], 2049), np.tile(np.linspace(0, 1, 2049), len(distinct)))
        kind = np.result_type(kind, finite(sampled, "scaling factors", allow_complex=allow_complex))
        peaks[mine] = (np.abs(sampled).reshape(len(distinct), -1).max(axis=1) / units[mine[distinct]])[back]
    limits = np.broadcast_to(np.asarray(limit, float), count)
    _check_range(peaks, limits)
    given: Any = numbers if profile == "constant" else Varying(numbers, profile)
    if functions:
        given = scaling if callable(scaling) else [functions[k] if k >= 0 else numbers[n] for n, k in enumerate(owner)]
    polynomials = Rational(np.outer(PROFILES[profile], numbers * units).astype(kind))
    return Factors(polynomials, pieces, owner, peaks * units, given, units, limits)


def scaling_bounds(y: ArrayLike, low: float, high: float = math.inf) -> tuple[np.ndarray, np.ndarray]:
    """Find the factors that keep an affine FIF between `low` and `high`.

    Parameters
    ----------
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    low : float
        The lower limit, in the unit of `y`. It may be −inf.
    high : float
        The upper limit. It may be inf.

    Returns
    -------
    smallest, largest : (N,) ndarray
        The bounds for each interval, clipped to −1 and 1, which a factor must itself stay short of.

    Examples
    --------
    >>> ntf.fif.scaling_bounds([0, -1 / 3, 1 / 2, 1 / 3], -1, 1)[1].round(3).tolist()
    [0.5, 0.667, 0.5]
    """
    values = finite(y, "values")
    if low is None or high is None:
        raise InputError("The band needs two numbers. Give math.inf, or -math.inf, for a side that is open.")
    if values.ndim != 1 or len(values) < 3:
        raise InputError(f"The values have shape {values.shape}. Give a list of at least three.")
    if not (low <= values.min() and values.max() <= high):
        raise InputError(
            f"The values run from {values.min():g} to {values.max():g}, so the band {low:g} to {high:g} cannot "
            "hold the curve. Widen the band."
        )
    smallest, largest = np.full(len(values) - 1, -1.0), np.full(len(values) - 1, 1.0)
    for knots, end in ((values[:-1], values[0]), (values[1:], values[-1])):
        for side, other in ((low, high), (high, low)):
            if side == end or (math.isinf(side) and math.isinf(other)):
                continue
            if math.isinf(side):  # a negative factor would turn the open side of the band against the closed one
                smallest = np.maximum(smallest, 0)
            else:
                largest = np.minimum(largest, (side - knots) / (side - end))
                smallest = np.maximum(smallest, (other - knots) / (side - end))
    return smallest + 0.0, largest + 0.0


def scaling_for_dimension(x: ArrayLike, dimension: float, pattern: ArrayLike = 1.0) -> np.ndarray:
    """Find factors that give an affine FIF a chosen box dimension.

    The values must not lie on one line, for then the FIF is that line.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    dimension : float
        At least 1, and below 2.
    pattern : float or (N,) array_like
        The factors are in proportion to this.

    Returns
    -------
    (N,) ndarray
        The factors.

    Examples
    --------
    >>> ntf.fif.scaling_for_dimension([0, 1, 2], 1.5).round(3).tolist()
    [0.707, 0.707]
    """
    knots = knot_positions(x)
    weights = one_each(pattern, len(knots) - 1, "pattern")
    if not 1 <= dimension < 2:
        raise InputError(f"A graph's dimension is at least 1 and below 2; got {dimension}. Choose one in that range.")
    if not weights.any():
        raise InputError("The pattern is all zero. Give it a non-zero entry.")
    factors = weights / (np.abs(weights) @ (np.diff(knots) / np.ptp(knots)) ** (dimension - 1))
    if np.abs(factors).max() >= 1:
        raise InputError(
            f"Dimension {dimension:g} needs a factor of 1 or more. Use a more even pattern, or ask for less."
        )
    return np.asarray(factors)


def _check_range(peaks: np.ndarray, limits: np.ndarray) -> None:
    if (peaks >= limits).any():
        i = int((peaks / limits).argmax())
        why = "" if limits[i] == 1 else " (the interval's share of the range), or the curve has no derivative"
        raise InputError(
            f"The scaling factor of interval {i + 1} reaches {peaks[i]:g} in magnitude, which is out of range. "
            f"Keep it below {limits[i]:g}{why}."
        )
