"""The factors that fit samples best, for known knots."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..ifs.checks import finite
from .function import FIF, HiddenVariableFIF


def fit_scaling(f: FIF, x: ArrayLike, y: ArrayLike) -> FIF:
    """Fit constant factors to samples by least squares, for known knots.

    With a hidden variable, α and β are fitted for the given γ. Noise shrinks the factors, so the result's dimension is
    no measurement.

    Parameters
    ----------
    f : FIF
        Gives the family, knots and sources. Build it with zero scaling.
    x : (m,) array_like
        The samples' positions, with one or more inside every interval.
    y : (m,) array_like
        Their values.

    Returns
    -------
    FIF
        `f` with the fitted factors in `.scaling`.

    Examples
    --------
    >>> f = ntf.fif.affine([0, 1, 2], [0, 3, 1], 0.5)
    >>> ntf.fif.fit_scaling(f.with_scaling(0), *f.iterate(4)).scaling.round(3).tolist()
    [0.5, 0.5]
    """
    at, values = f._inside(x), finite(y, "samples", allow_complex=np.iscomplexobj(f.y))
    if at.ndim != 1 or at.shape != values.shape:
        raise InputError(f"The samples have shapes {at.shape} and {values.shape}. Give two lists of the same length.")
    at, first = np.unique(at, return_index=True)
    values = values[first]
    inner = np.bincount(f._equation.locate(np.setdiff1d(at, f.x))[0], minlength=len(f.x) - 1)
    if not inner.all():
        raise InputError(f"No sample lies inside interval {inner.argmin() + 1}. Add samples there, or remove a knot.")
    if not isinstance(f.scaling, np.ndarray):
        raise InputError("Only constant factors can be fitted. Build the function with zero scaling.")
    f = f.with_scaling(best_factors(f, at, values, rough=True))
    # Where a sample's preimage falls between samples, the model fills in, so the fit is repeated as that improves.
    for _ in range(50):
        before, f = f.scaling, f.with_scaling(best_factors(f, at, values))
        if np.abs(f.scaling - before).max() < 1e-10:
            break
    return f


def best_factors(f: FIF, x: np.ndarray, y: np.ndarray, *, rough: bool = False, largest: float = 0.9999) -> np.ndarray:
    """The scaling with the least squared residual of the equation, up to the share `largest` of its limit.

    Between the sorted samples, the data is taken to be straight if `rough`, and otherwise to follow `f`.
    """
    equation, count = f._equation, len(f.x) - 1
    i, u = equation.locate(x)
    source = equation.preimage(i, u)
    copied = np.interp(source, x, y)
    if not rough:
        nearest = np.interp(source, x, np.arange(len(x))).round().astype(int)
        sampled = np.abs(x[nearest] - source) < 1e-11 * np.abs(x).max()
        copied = np.where(sampled, y[nearest], f(source) + np.interp(source, x, y - f(x)))
    rest, base = y - f._visible(equation.germ(i, u)), equation.base(i, u)
    if isinstance(f, HiddenVariableFIF):
        alpha, beta = _solve(i, np.column_stack([copied, f.hidden(source)]) - base, rest, count, real=True).T
        gamma = f.scaling[:, 2]
        return np.column_stack([_within(alpha, largest), _within(beta, largest * (1 - np.abs(gamma))), gamma])
    term = copied - base
    if f.family == "moments" and not rough:
        # Its germ is a cubic that depends on the factors, so fit them to what remains after removing any cubic.
        cubics = np.column_stack([u * (1 - u), u * u * (1 - u)])
        term = term - (cubics * _solve(i, cubics, term, count, real=not np.iscomplexobj(y))[i]).sum(axis=1)
    term[np.abs(term) < 1e-12 * np.abs(y).max()] = 0  # a straight source says nothing about its factor
    factors: Any = equation.factor
    fitted = _solve(i, term[:, None], rest, count, real=f.family != "parametric")[:, 0]
    return _within(fitted / factors.unit, largest * factors.limit)


def _solve(i: np.ndarray, terms: np.ndarray, values: np.ndarray, count: int, *, real: bool) -> np.ndarray:
    """For each interval, the weights of the columns of `terms` that come closest to `values`."""
    normal: Any = np.zeros((count, terms.shape[1], terms.shape[1] + 1), complex)
    np.add.at(normal, i, terms.conj()[:, :, None] * np.column_stack([terms, values])[:, None])
    normal = normal.real if real else normal
    return np.asarray(np.linalg.pinv(normal[:, :, :-1], hermitian=True) @ normal[:, :, -1:])[:, :, 0]


def _within(factors: np.ndarray, limit: Any) -> np.ndarray:
    return np.asarray(factors * limit / np.maximum(np.abs(factors), limit))
