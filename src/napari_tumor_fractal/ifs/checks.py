"""Checks on the numbers that define an IFS or a FIF."""

import math
from typing import Any

import numpy as np

from ..errors import InputError

MAX_POINTS = 20_000_000  # 320 MB in the plane
_LARGEST = 1e100  # so that squares and products stay finite


def finite(values: Any, what: str, *, allow_complex: bool = False) -> np.ndarray:
    """Return a read-only copy as floats, or as complex numbers where they are allowed and given."""
    try:
        array = np.array(values, complex if np.iscomplexobj(values) else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {what} must be numbers, in rows of equal length.") from error
    if np.iscomplexobj(array) and not allow_complex:
        raise InputError(f"The {what} must be real numbers. Only the parametric family takes complex factors.")
    if not (np.abs(array) < _LARGEST).all():
        raise InputError(f"The {what} must be finite. Remove or replace any missing, NaN or infinite value.")
    array.flags.writeable = False
    return array


def whole(value: Any, what: str, least: int = 0, most: float = math.inf) -> int:
    """Return `value` as an int, so that 1e6 may be written for a million."""
    if (
        not isinstance(value, int | float | np.integer | np.floating)
        or not least <= float(value) <= most
        or value % 1 != 0
    ):
        limits = f"from {least} to {most:,}" if most < math.inf else f"of at least {least}"
        raise InputError(f"The {what} must be a whole number {limits}; got {value!r}.")
    return int(value)
