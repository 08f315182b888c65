"""The families of FIF. Each is a choice of germ, base and limit on the factors."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from . import pieces
from .checks import knot_positions, knot_values, one_each, one_point, point_list, source_stretches
from .engine import Equation, probes
from .factors import Factors, Scaling, as_factors
from .function import FIF, HiddenVariableFIF, PlaneFIF, PolarFIF
from .pieces import Function, Pieces, Rational

Builder = Callable[..., FIF]


def affine(x: ArrayLike, y: ArrayLike, scaling: Scaling) -> FIF:
    """Build the affine FIF, in which every interval is a sheared copy of the whole graph.

    The copy's height is scaled by s, with |s| < 1. The box dimension D solves Σ |sᵢ| aᵢ^(D − 1) = 1, where aᵢ is the
    interval's share of the range, if Σ |sᵢ| > 1 and the knots are not on one line. Otherwise it is 1.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> round(ntf.fif.affine([0, 0.5, 1], [10, 13, 11], [0.5, 0.7]).dimension, 4)
    1.263
    """
    x, y = knot_values(x, y)
    return _straight(affine, x, y, scaling, {"x": x, "y": y})


def recurrent(x: ArrayLike, y: ArrayLike, scaling: Scaling, sources: ArrayLike) -> FIF:
    """Build an affine FIF in which each interval copies a longer stretch of its own, with |s| < 1.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    sources : (N, 2) array_like of int
        For each interval, the first and last knot of the stretch that it copies. A falling pair copies backwards.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> f = ntf.fif.recurrent([0, 1, 2], [0, 3, 1], 0.3, [(0, 2), (2, 0)])
    >>> f([0, 1, 2]).round(6).tolist()
    [0.0, 3.0, 1.0]
    """
    x, y = knot_values(x, y)
    ends = source_stretches(sources, len(x) - 1)
    f = _straight(recurrent, x, y, scaling, {"x": x, "y": y, "sources": ends})
    copies = f._equation.factor(*probes(len(ends), 3)).reshape(-1, 3).any(axis=1)
    stretched = copies & (np.abs(f._equation.ratios) >= 1)
    if stretched.any() and not np.iscomplexobj(y):
        raise InputError(f"Interval {stretched.argmax() + 1} is no shorter than its source. Give it a longer source.")
    return f


def polar(points: ArrayLike, scaling: Scaling, centre: ArrayLike = (0, 0)) -> PolarFIF:
    """Build the closed curve whose radius is an affine FIF of the angle.

    Parameters
    ----------
    points : (N, 2) array_like
        The knots (x, y), with one or more in every quadrant about `centre`.
    scaling : float, (N,) array_like, callable or Varying
        The factors, |s| < 1, in order of angle from the x axis.
    centre : (2,) array_like
        The pole (x, y).

    Returns
    -------
    FIF
        The radius by angle in radians. `.points(n)` draws it, and `.notes` says if the radius reaches 0.

    Examples
    --------
    >>> float(ntf.fif.polar([(2, 1), (-1, 2), (-2, -1), (1, -2)], 0.2)(1.0).round(3))
    2.236
    """
    points, centre = point_list(points), one_point(centre, "centre")
    offsets = (points - centre) @ [1, 1j]
    angles = np.angle(offsets) % math.tau
    if len(np.unique(angles // (math.pi / 2) % 4)) < 4 or not offsets.all():
        raise InputError(
            "A polar curve needs a knot in each quadrant around its centre, and none on the centre. "
            "Add or move a knot, or use the parametric family."
        )
    order = np.argsort(angles)[[*range(len(angles)), 0]]
    x = np.r_[angles[order[:-1]], angles[order[0]] + math.tau]
    if not np.diff(x).all():
        raise InputError("Two knots lie at the same angle. Remove or move one, or use the parametric family.")
    return _straight(polar, x, np.abs(offsets)[order], scaling, {"points": points, "centre": centre})


def parametric(
    points: ArrayLike, scaling: Scaling, sources: ArrayLike | None = None, *, t: ArrayLike | None = None
) -> PlaneFIF:
    """Build a curve in the plane whose complex factors, |s| < 1, turn each copy as well as shrink it.

    Without `sources`, every interval copies the whole curve.

    Parameters
    ----------
    points : (N + 1, 2) array_like
        The knots (x, y). Repeat the first to close the curve.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    sources : (N, 2) array_like of int
        For each interval, the first and last knot of the stretch that it copies. A falling pair copies backwards.
    t : (N + 1,) array_like, optional
        The parameter at the knots. By default, the share of the polygon's length.

    Returns
    -------
    FIF
        x + iy by the parameter. `.points(n)` draws it.

    Examples
    --------
    >>> ntf.fif.parametric([(0, 0), (1, 1), (2, 0)], 0.3j).points(50).shape
    (50, 2)
    """
    points = point_list(points)
    x, y = knot_values(chord_positions(points @ [1, 1j]) if t is None else t, points @ [1, 1j])
    ends = source_stretches(sources, len(x) - 1)
    return _straight(parametric, x, y, scaling, {"points": points, "sources": ends, "t": x})


def alpha_fractal(
    x: ArrayLike,
    germ: ArrayLike | Callable[..., Any],
    scaling: Scaling,
    base: Callable[..., Any] | None = None,
    *,
    end_slopes: ArrayLike | None = None,
) -> FIF:
    """Build the α-fractal function of `germ`, which equals it at the knots, and everywhere if s = 0.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    germ : callable or (N + 1,) array_like
        The function to roughen. Values stand for the cubic spline through them.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    base : callable, optional
        A function equal to the germ at both ends. By default, the straight line.
    end_slopes : (2,) array_like, optional
        dy/dx at the first and last knot.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> float(ntf.fif.alpha_fractal([0, 1, 2], np.square, 0.3)(1).round(6))
    1.0
    """
    x = knot_positions(x)
    x, y = knot_values(x, pieces.call(germ, x) if callable(germ) else germ)
    sources = source_stretches(None, len(x) - 1)
    ends = x[sources.T]
    slopes = None if end_slopes is None else one_each(end_slopes, 2, "end slopes", of="end", allow_complex=True)
    if base is not None and np.abs(pieces.call(base, x[[0, -1]]) - y[[0, -1]]).max() > 1e-9 * np.abs(y).max() + 1e-14:
        raise InputError(
            f"The base must equal the germ at both ends: {y[0]:g} at {x[0]:g}, and {y[-1]:g} at {x[-1]:g}. "
            "Change it, or leave it out to use the straight line."
        )
    g: Pieces = Function(germ, x[:-1], x[1:]) if callable(germ) else _spline(x, y, slopes)
    b: Pieces = pieces.line(y[sources.T]) if base is None else Function(base, ends[0], ends[1])
    factors = as_factors(scaling, ends)
    arguments = {"x": x, "germ": germ if callable(germ) else y, "base": base, "end_slopes": slopes}
    return _assemble(alpha_fractal, y, _equation(x, sources, g, b, factors), arguments, _shared_order(x, g, b, factors))


def hidden_variable(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, alpha: Scaling, beta: Scaling, gamma: Scaling
) -> HiddenVariableFIF:
    """Build the y part of a FIF with values (y, z) and factors [[α, β], [0, γ]]. It need not be self-affine.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    z : (N + 1,) array_like
        The hidden values at the knots.
    alpha : float, (N,) array_like, callable or Varying
        The factor from y to y, with |α| < 1.
    beta : like `alpha`
        The factor from z to y.
    gamma : like `alpha`
        The factor from z to z, with |β| + |γ| < 1.

    Returns
    -------
    FIF
        The y part. The z part is its `.hidden`.

    Examples
    --------
    >>> f = ntf.fif.hidden_variable([0, 1, 2], [0, 3, 1], [1, 0, 2], 0.3, 0.2, 0.4)
    >>> f([0, 1, 2]).round(6).tolist()
    [0.0, 3.0, 1.0]
    """
    (x, y), z = knot_values(x, y), knot_values(x, z)[1]
    sources = source_stretches(None, len(x) - 1)
    a, b, c = (as_factors(scaling, x[sources.T]) for scaling in (alpha, beta, gamma))
    if (b.peaks + c.peaks >= 1).any():
        i = (b.peaks + c.peaks).argmax()
        raise InputError(
            f"|β| + |γ| is {b.peaks[i] + c.peaks[i]:g} on interval {i + 1}, which is out of range. Keep it below 1."
        )

    def lines(ends: np.ndarray) -> Callable[..., np.ndarray]:
        parts = pieces.line(y[ends]), pieces.line(z[ends])
        return lambda i, u: np.column_stack([part(i, u) for part in parts])

    def matrices(i: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.column_stack([a(i, u), b(i, u), 0 * u, c(i, u)]).reshape(-1, 2, 2)

    rate = max(a.peaks.max(), (b.peaks + c.peaks).max())
    equation = Equation(x, sources, lines(_intervals(x)), lines(sources.T), matrices, rate)
    arguments = {"x": x, "y": y, "z": z, "alpha": a.given, "beta": b.given, "gamma": c.given}
    parts = affine(x, z, c.given), affine(x, y, a.given)
    return HiddenVariableFIF("hidden_variable", x, y, 0, hidden_variable, arguments, equation, *parts)


def hermite(
    x: ArrayLike, y: ArrayLike, scaling: Scaling, slopes: ArrayLike | None = None, *, relative: bool = False
) -> FIF:
    """Build the C¹ cubic FIF with given slopes. At s = 0 it is the cubic Hermite spline.

    |s| must be below the interval's share of the range.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    slopes : (N + 1,) array_like, optional
        dy/dx at the knots. By default, that of the parabola through each knot and its neighbours.
    relative : bool
        Whether `scaling` is a share of its limit, and so lies between −1 and 1.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> f = ntf.fif.hermite([0, 1, 2], [0, 3, 1], 0.2, [0, 2, 0])
    >>> float(f.derivative(1).round(6))
    2.0
    """
    return _with_slopes(hermite, x, y, scaling, slopes, relative)


def rational_31(
    x: ArrayLike,
    y: ArrayLike,
    scaling: Scaling,
    slopes: ArrayLike | None = None,
    *,
    r: ArrayLike = 1.0,
    t: ArrayLike = 1.0,
    relative: bool = False,
) -> FIF:
    """Build a C¹ FIF like `hermite`, from pieces that are a cubic over a line.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    slopes : (N + 1,) array_like, optional
        dy/dx at the knots. By default, that of the parabola through each knot and its neighbours.
    r : float or (N,) array_like
        The denominator at an interval's left end; above 0.
    t : float or (N,) array_like
        The denominator at its right end; above 0.
    relative : bool
        Whether `scaling` is a share of its limit, and so lies between −1 and 1.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> f = ntf.fif.rational_31([0, 1, 2], [0, 3, 1], 0.2, [0, 2, 0], r=2)
    >>> float(f.derivative(1).round(6))
    2.0
    """
    return _with_slopes(rational_31, x, y, scaling, slopes, relative, r=r, t=t)


def rational_32(
    x: ArrayLike,
    y: ArrayLike,
    scaling: Scaling,
    slopes: ArrayLike | None = None,
    *,
    r: ArrayLike = 3.0,
    relative: bool = False,
) -> FIF:
    """Build a C¹ FIF like `hermite`, from pieces that are a cubic over a quadratic.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    slopes : (N + 1,) array_like, optional
        dy/dx at the knots. By default, that of the parabola through each knot and its neighbours.
    r : float or (N,) array_like
        The tension, above −1. 3 gives cubics, and more straightens the pieces.
    relative : bool
        Whether `scaling` is a share of its limit, and so lies between −1 and 1.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> f = ntf.fif.rational_32([0, 1, 2], [0, 3, 1], 0.2, [0, 2, 0], r=10)
    >>> float(f.derivative(1).round(6))
    2.0
    """
    return _with_slopes(rational_32, x, y, scaling, slopes, relative, r=r)


def moments(
    x: ArrayLike, y: ArrayLike, scaling: Scaling, end_slopes: ArrayLike | None = None, *, relative: bool = False
) -> FIF:
    """Build the C² cubic FIF. At zero scaling it is the clamped cubic spline.

    `scaling` is α, with |α| < 1: s is α times the square of the interval's share of the range. The moments are
    `f.derivative(x, 2)`.

    Parameters
    ----------
    x : (N + 1,) array_like
        The knots: at least three, increasing.
    y : (N + 1,) array_like
        The values at the knots, in any unit.
    scaling : float, (N,) array_like, callable or Varying
        The dimensionless factor s, for all N intervals or for each. A function takes the x being copied. See also
        `varying`.
    end_slopes : (2,) array_like, optional
        dy/dx at the first and last knot.
    relative : bool
        Has no effect, because α is already a share of its limit.

    Returns
    -------
    FIF
        Call it with any x between the end knots.

    Examples
    --------
    >>> f = ntf.fif.moments([0, 1, 2], [0, 3, 1], 0.5)
    >>> f([0, 1, 2]).round(6).tolist()
    [0.0, 3.0, 1.0]
    """
    from scipy.linalg import solve_banded

    x, y = knot_values(x, y)
    default = pieces.parabola_slopes(x, y)[[0, -1]]
    ends = one_each(default if end_slopes is None else end_slopes, 2, "end slopes", of="end", allow_complex=True)
    h, span = np.diff(x), x[-1] - x[0]
    sources = source_stretches(None, len(h))
    factors = as_factors(scaling, x[sources.T], unit=(h / span) ** 2)
    # The fractal term adds to f′ and f″ at the knots in proportion to the gaps f′ − b′ at the two ends of the range.
    i, u = probes(len(h), 2)
    tilt = factors(i, u).reshape(-1, 2).T * span / h
    bend = 2 * factors.derivative()(i, u).reshape(-1, 2).T * span / h**2
    columns = [
        np.diff(np.r_[ends[0], np.diff(y) / h, ends[1]]),
        np.r_[tilt[0] + h * bend[0] / 3, 0] + np.r_[0, h * bend[0] / 6],
        np.r_[0, h * bend[1] / 3 - tilt[1]] + np.r_[h * bend[1] / 6, 0],
    ]
    bands = np.array([np.r_[0, h] / 6, (np.r_[0, h] + np.r_[h, 0]) / 3, np.r_[h, 0] / 6])
    solved = solve_banded((1, 1), bands, np.transpose(columns))
    coupling = span / 6 * np.array([[2, 1], [-1, -2]]) @ solved[[0, -1]]
    gaps = np.linalg.solve(np.eye(2) - coupling[:, 1:], ends - (y[-1] - y[0]) / span + coupling[:, 0])
    m = solved @ np.r_[1, gaps]
    germ = pieces.cubic_by_moments(y[_intervals(x)], (m[_intervals(x)] - bend * gaps[:, None]) * h**2)
    base = pieces.cubic_by_moments(y[sources.T], m[sources.T] * span**2)
    return _assemble(moments, y, _equation(x, sources, germ, base, factors), {"x": x, "y": y, "end_slopes": ends}, 2)


FAMILIES: dict[str, Builder] = {
    build.__name__: build
    for build in (
        *(parametric, recurrent, polar, affine, alpha_fractal, hidden_variable),
        *(hermite, moments, rational_31, rational_32),
    )
}
# The form of each family's pieces, and the value that its shape parameters must exceed.
C1_FAMILIES: dict[str, tuple[Callable[..., Rational], float]] = {
    "hermite": (pieces.cubic_by_slopes, 0),
    "rational_31": (pieces.cubic_over_linear, 0),
    "rational_32": (pieces.cubic_over_quadratic, -1),
}


def chord_positions(points: np.ndarray) -> np.ndarray:
    """For complex points, the share of the polygon's length at which each lies."""
    chords = np.abs(np.diff(points))
    if not chords.all():
        raise InputError(f"Knot {chords.argmin() + 1} is repeated by the next one. Remove or move one of them.")
    return np.asarray(np.r_[0, np.cumsum(chords)[:-1] / chords.sum(), 1])


def _intervals(x: np.ndarray) -> np.ndarray:
    return np.arange(len(x) - 1) + np.array([[0], [1]])


def _assemble(build: Builder, y: np.ndarray, equation: Equation, arguments: dict[str, Any], smoothness: int = 0) -> Any:
    """Return the FIF with this equation. `build(**arguments)` is to make it again, for saving or other factors."""
    kind = {"polar": PolarFIF, "parametric": PlaneFIF}.get(build.__name__, FIF)
    scaling = cast(Factors, equation.factor).given
    return kind(build.__name__, equation.x, y, smoothness, build, {**arguments, "scaling": scaling}, equation)


def _equation(x: np.ndarray, sources: np.ndarray, germ: Pieces, base: Pieces, factors: Factors) -> Equation:
    return Equation(x, sources, germ, base, factors, float(factors.peaks.max()))


def _straight(build: Builder, x: np.ndarray, y: np.ndarray, scaling: Scaling, arguments: dict[str, Any]) -> Any:
    """Return a FIF whose germ and base are straight lines."""
    sources = source_stretches(arguments.get("sources"), len(x) - 1)
    factors = as_factors(scaling, x[sources.T], allow_complex=build is parametric)
    germ, base = pieces.line(y[_intervals(x)]), pieces.line(y[sources.T])
    return _assemble(build, y, _equation(x, sources, germ, base, factors), arguments)


def _with_slopes(build: Builder, x: Any, y: Any, scaling: Scaling, slopes: Any, relative: bool, **shapes: Any) -> FIF:
    """Return a C¹ FIF of the family `build`."""
    form, least_shape = C1_FAMILIES[build.__name__]
    x, y = knot_values(x, y)
    given = pieces.parabola_slopes(x, y) if slopes is None else slopes
    d = one_each(given, len(x), "slopes", of="knot", allow_complex=True)
    shapes = {name: one_each(value, len(x) - 1, f"shape parameter {name}") for name, value in shapes.items()}
    for name, values in shapes.items():
        if values.min() <= least_shape:
            raise InputError(f"The shape parameter {name} is {values.min():g}. Keep it above {least_shape:g}.")
    sources, h, span = source_stretches(None, len(x) - 1), np.diff(x), x[-1] - x[0]
    factors = as_factors(scaling, x[sources.T], limit=1.0 if relative else h / span, unit=h / span if relative else 1.0)
    piece = partial(form, **shapes)
    germ, base = piece(y[_intervals(x)], d[_intervals(x)] * h), piece(y[sources.T], d[sources.T] * span)
    arguments = {"x": x, "y": y, "slopes": d, "relative": relative, **shapes}
    return _assemble(build, y, _equation(x, sources, germ, base, factors), arguments, 1)


def _spline(x: np.ndarray, y: np.ndarray, end_slopes: np.ndarray | None) -> Rational:
    from scipy.interpolate import CubicSpline

    ends: Any = "not-a-knot" if end_slopes is None else [(1, slope) for slope in end_slopes]
    return Rational(CubicSpline(x, y, bc_type=ends).c[::-1] * np.diff(x) ** np.arange(4)[:, None])


def _shared_order(x: np.ndarray, germ: Pieces, base: Pieces, factors: Factors) -> int:
    """How often an α-fractal can be differentiated: the factors must be small, and base and germ agree at the ends."""
    h, span = np.diff(x), x[-1] - x[0]
    i, u = probes(len(h), 2)
    for order in (1, 2):
        if (factors.peaks >= (h / span) ** order).any():
            return order - 1
        germ, base = germ.derivative(), base.derivative()
        own = germ(i, u) / h[i] ** order
        gaps = np.abs(own - base(i, u) / span**order)[[0, -1]]
        if factors.peaks.any() and gaps.max() > 1e-5 * np.abs(own).max():
            return order - 1
    return 2
