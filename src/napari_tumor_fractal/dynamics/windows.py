"""The times and scales over which the user wants the exponents."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError

Range = tuple[float, float]


@dataclass(frozen=True)
class Windows:
    """The arguments of `growth` of the same names. What is None is found from the data."""

    time_range: Range | None = None
    scale_range: Range | None = None
    cell_size: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_range", _as_range(self.time_range, -math.inf, "times, the earlier first"))
        object.__setattr__(self, "scale_range", _as_range(self.scale_range, 0, "lengths, the smaller first"))
        if self.cell_size is not None and not 0 <= self.cell_size < math.inf:
            raise InputError(f"The cell size is a length of 0 or more; got {self.cell_size!r}.")


def _as_range(ends: Any, least: float, what: str) -> Range | None:
    if ends is None:
        return None
    pair = np.asarray(ends)
    if pair.shape != (2,) or pair.dtype.kind not in "uif" or not least <= pair[0] < pair[1]:
        raise InputError(f"A range is two {what}; got {ends!r}.")
    return float(pair[0]), float(pair[1])
