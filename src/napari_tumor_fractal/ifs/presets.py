"""Classic systems, with y pointing up."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .system import IFS

_HEIGHT = np.sqrt(3) / 2


def _turned(ratio: float, degrees: float, x: float, y: float) -> list[float]:
    factor = ratio * np.exp(1j * np.radians(degrees))
    return [factor.real, -factor.imag, factor.imag, factor.real, x, y]


def _thirds(ndim: int, keep: Callable[[int], bool]) -> list[np.ndarray]:
    """Cells of a cube cut in three along each axis, kept by how many of their coordinates are in the middle."""
    return [np.r_[np.eye(ndim).ravel(), cell] / 3 for cell in product(range(3), repeat=ndim) if keep(cell.count(1))]


_ROWS: dict[str, ArrayLike] = {
    "Sierpinski triangle": [_turned(1 / 2, 0, x, y) for x, y in [(0, 0), (1 / 2, 0), (1 / 4, _HEIGHT / 2)]],
    "Sierpinski triangle, five maps": [
        *(_turned(1 / 2, 0, x, 0) for x in (0, 1 / 2)),
        *(_turned(1 / 4, 0, x, y * _HEIGHT) for x, y in [(1 / 4, 1 / 2), (1 / 2, 1 / 2), (3 / 8, 3 / 4)]),
    ],
    "Sierpinski carpet": _thirds(2, lambda middles: middles < 2),
    "Vicsek cross": _thirds(2, lambda middles: middles > 0),
    "Koch curve": [
        _turned(1 / 3, *place) for place in [(0, 0, 0), (60, 1 / 3, 0), (-60, 1 / 2, _HEIGHT / 3), (0, 2 / 3, 0)]
    ],
    "Dragon": [(0.5, -0.5, 0.5, 0.5, 0, 0), (-0.5, -0.5, 0.5, -0.5, 1, 0)],
    "Tree": [_turned(0.4, degrees, 0, 1) for degrees in (-75, 0, 75)],
    "Three-map fern": [
        _turned(ratio, degrees, 0, 1 / 4) for ratio, degrees in [(3 / 4, -5), (1 / 4, 60), (1 / 4, -60)]
    ],
    "Barnsley fern": [
        (0, 0, 0, 0.16, 0, 0, 0.01),
        (0.85, 0.04, -0.04, 0.85, 0, 1.6, 0.85),
        (0.2, -0.26, 0.23, 0.22, 0, 1.6, 0.07),
        (-0.15, 0.28, 0.26, 0.24, 0, 0.44, 0.07),
    ],
    "Cantor set": _thirds(1, lambda middles: middles == 0),
    "Menger sponge": _thirds(3, lambda middles: middles < 2),
}

PRESETS = tuple(_ROWS)
"""The names that `preset` takes."""


def preset(name: str) -> IFS:
    """Return a classic system, with y pointing up.

    Parameters
    ----------
    name : str
        One of `PRESETS`, in upper or lower case.

    Examples
    --------
    >>> len(ntf.ifs.preset("Koch curve"))
    4
    """
    for known, rows in _ROWS.items():
        if known.lower() == str(name).lower().replace("_", " "):
            return IFS(rows, condensation=np.linspace((0, 0), (0, 1), 1025) if known == "Tree" else None, name=known)
    raise InputError(f"There is no preset {name!r}. Choose one of: {'; '.join(PRESETS)}.")
