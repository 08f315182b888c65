"""Label images stored as runs, so that a long series fits in memory."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Runs:
    """An integer array in row-major order: `values[i]` repeated `lengths[i]` times."""

    shape: tuple[int, ...]
    values: np.ndarray
    lengths: np.ndarray

    @classmethod
    def pack(cls, array: np.ndarray) -> "Runs":
        flat = array.ravel()
        starts = np.r_[0, np.flatnonzero(flat[1:] != flat[:-1]) + 1]
        return cls(array.shape, flat[starts], np.diff(starts, append=flat.size))

    def unpack(self) -> np.ndarray:
        return np.repeat(self.values, self.lengths).reshape(self.shape)
