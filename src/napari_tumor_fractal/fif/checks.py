"""Checks on the numbers that define a model."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..ifs.checks import finite


def one_each(values: Any, count: int, what: str, *, of: str = "interval", allow_complex: bool = False) -> np.ndarray:
    """`count` numbers, from as many or from a single one."""
    array = finite(values, what, allow_complex=allow_complex)
    if array.shape not in ((), (count,)):
        raise InputError(f"Give the {what} as one number, or as {count}: one per {of}. Got shape {array.shape}.")
    return np.broadcast_to(array, count)


def knot_positions(x: Any) -> np.ndarray:
    knots = finite(x, "knots")
    if knots.ndim != 1 or len(knots) < 3:
        raise InputError(f"The knots have shape {knots.shape}. Give a list of at least three knots.")
    steps = np.diff(knots)
    if (steps < 0).any():
        at = int((steps < 0).argmax())
        raise InputError(
            f"The knots are unsorted: {knots[at + 1]:g} follows {knots[at]:g}. Sort them by x, with their values."
        )
    if not steps.all():
        raise InputError(f"The knot at {knots[steps.argmin()]:g} is repeated. Remove one copy, or average the two.")
    return knots


def knot_values(x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    knots, values = knot_positions(x), finite(y, "values", allow_complex=True)
    if values.shape != knots.shape:
        raise InputError(f"There are {len(knots)} knots, but the values have shape {values.shape}. Give one per knot.")
    return knots, values


def point_list(points: Any, what: str = "knots") -> np.ndarray:
    array = finite(points, what)
    if array.ndim != 2 or array.shape[1] != 2 or len(array) < 3:
        raise InputError(f"The {what} have shape {array.shape}. Give at least three points, as an (n, 2) array.")
    return array


def one_point(point: Any, what: str) -> np.ndarray:
    array = finite(point, what)
    if array.shape != (2,):
        raise InputError(f"The {what} must be one point of two coordinates; got shape {array.shape}.")
    return array


def source_stretches(sources: Any, count: int) -> np.ndarray:
    """For each interval, the indices of the first and last knot of the stretch that it copies; by default the whole."""
    if sources is None:
        return np.tile([0, count], (count, 1))
    ends = finite(sources, "sources")
    if ends.shape != (count, 2) or (ends % 1).any() or ends.min() < 0 or ends.max() > count:
        raise InputError(f"Give the sources as {count} pairs (first knot, last knot), of indices from 0 to {count}.")
    short = np.abs(ends[:, 1] - ends[:, 0]) < 2
    if short.any():
        raise InputError(
            f"The source of interval {short.argmax() + 1} is too short. Let it span two intervals or more."
        )
    return ends.astype(int)


def choice(value: Any, options: Any, what: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"There is no {what} {value!r}. Choose one of: {', '.join(options)}.")
    return value
