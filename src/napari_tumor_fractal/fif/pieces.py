"""Germs and bases: one ordinary function for each interval, of the position u from 0 to 1 across it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..ifs.checks import finite

# Rows: the coefficients of 1, u, u², u³ in (1−u)³, u(1−u)², u²(1−u) and u³.
_CUBIC_TERMS = np.array([[1, 0, 0, 0], [-3, 1, 0, 0], [3, -2, 1, 0], [-1, 1, -1, 1]], float)
_SAMPLES = 1025


class Pieces(Protocol):
    def __call__(self, i: np.ndarray, u: np.ndarray) -> np.ndarray: ...

    def derivative(self) -> "Pieces":
        """With respect to u."""


@dataclass(frozen=True, eq=False)
class Rational:
    """Quotients of polynomials in u. Coefficients are (powers, intervals), lowest power first."""

    numerator: np.ndarray
    denominator: np.ndarray | None = None

    def __call__(self, i: np.ndarray, u: np.ndarray) -> np.ndarray:
        value = _horner(self.numerator, i, u)
        return value if self.denominator is None else value / _horner(self.denominator, i, u)

    def derivative(self) -> "Rational":
        top, bottom = self.numerator, self.denominator
        if bottom is None:
            return Rational(_derived(top))
        return Rational(_product(_derived(top), bottom) - _product(top, _derived(bottom)), _product(bottom, bottom))


@dataclass(frozen=True, eq=False)
class Table:
    """The cubic spline through samples of a function. Unlike code, it can be saved."""

    x: np.ndarray
    values: np.ndarray

    @cached_property
    def spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.x, self.values)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self.spline(x))


@dataclass(frozen=True, eq=False)
class Function:
    """A user's function of x over the stretches `start` to `stop`, times `gain`."""

    function: Callable[..., Any]
    start: np.ndarray
    stop: np.ndarray
    gain: np.ndarray | None = None

    def __call__(self, i: np.ndarray, u: np.ndarray) -> np.ndarray:
        value = call(self.function, between(self.start[i], self.stop[i], u))
        return value if self.gain is None else value * self.gain[i]

    def derivative(self) -> "Function":
        spline: Any = self.function
        if not hasattr(spline, "derivative"):
            x = sample_positions(np.r_[self.start, self.stop], _SAMPLES)
            spline = Table(x, call(spline, x)).spline
        gain = (self.stop - self.start) * (1 if self.gain is None else self.gain)
        return replace(self, function=spline.derivative(), gain=gain)


def call(function: Callable[..., Any], x: np.ndarray) -> np.ndarray:
    """A user's function at every x, also if it takes only one number at a time."""
    try:
        values = function(x)
    except (TypeError, ValueError):
        values = np.reshape([function(one) for one in x.ravel().tolist()], x.shape)
    values = finite(values, "values of the function", allow_complex=True)
    if values.shape not in ((), x.shape):
        raise InputError(f"The function gave shape {values.shape} for x of shape {x.shape}. Return one value per x.")
    return np.broadcast_to(values, x.shape)


def sample_positions(knots: np.ndarray, count: int) -> np.ndarray:
    """At least `count` nearly even positions that include the knots."""
    knots = np.unique(knots)
    steps = np.ceil(np.diff(knots) / np.ptp(knots) * (count - 1)).astype(int)
    return np.asarray(np.interp(np.arange(steps.sum() + 1), np.r_[0, np.cumsum(steps)], knots))


def between(start: Any, stop: Any, u: np.ndarray) -> np.ndarray:
    """Exact at both ends, so that knots map to knots."""
    return np.asarray(start * (1 - u) + stop * u)


# Each form below takes the intervals' (left, right) values, and likewise their derivatives with respect to u.


def line(y: np.ndarray) -> Rational:
    return Rational(np.array([y[0], y[1] - y[0]]))


def cubic_by_moments(y: np.ndarray, m: np.ndarray) -> Rational:
    return Rational(np.array([y[0], y[1] - y[0] - (2 * m[0] + m[1]) / 6, m[0] / 2, (m[1] - m[0]) / 6]))


def cubic_by_slopes(y: np.ndarray, d: np.ndarray) -> Rational:
    return Rational(_CUBIC_TERMS @ [y[0], 3 * y[0] + d[0], 3 * y[1] - d[1], y[1]])


def cubic_over_linear(y: np.ndarray, d: np.ndarray, r: np.ndarray, t: np.ndarray) -> Rational:
    terms = [r * y[0], (2 * r + t) * y[0] + r * d[0], (r + 2 * t) * y[1] - t * d[1], t * y[1]]
    return Rational(_CUBIC_TERMS @ terms, np.array([r, t - r]))


def cubic_over_quadratic(y: np.ndarray, d: np.ndarray, r: np.ndarray) -> Rational:
    terms = [y[0], r * y[0] + d[0], r * y[1] - d[1], y[1]]
    return Rational(_CUBIC_TERMS @ terms, np.array([np.ones(len(r)), r - 3, 3 - r]))


def parabola_slopes(x: np.ndarray, y: np.ndarray, *, periodic: bool = False) -> np.ndarray:
    """At each knot, the slope of the parabola through it and its two nearest neighbours in order."""
    slopes = np.gradient(y, x, edge_order=2)
    if periodic:
        slopes[[0, -1]] = np.gradient(y[[-2, 0, 1]], [x[-2] - x[-1], 0, x[1] - x[0]])[1]
    return np.asarray(slopes)


def _horner(coefficients: np.ndarray, i: np.ndarray, u: np.ndarray) -> np.ndarray:
    value = coefficients[-1].take(i)
    for row in coefficients[-2::-1]:
        value = value * u + row.take(i)
    return np.asarray(value)


def _derived(coefficients: np.ndarray) -> np.ndarray:
    return coefficients[1:] * np.arange(1, len(coefficients))[:, None] if len(coefficients) > 1 else 0 * coefficients


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    product = np.zeros((len(a) + len(b) - 1, a.shape[1]), np.result_type(a, b))
    for power, row in enumerate(b):
        product[power : power + len(a)] += a * row
    return product
