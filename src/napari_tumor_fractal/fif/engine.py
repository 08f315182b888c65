"""The one equation behind every family: f(L_i(x)) = g(L_i(x)) + s_i(x) · (f(x) − b_i(x))."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..ifs.checks import MAX_POINTS
from .pieces import between

PerInterval = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Values for interval indices i and positions u from 0 to 1."""

_CHUNK = 16_384  # points whose working arrays stay in the cache
_CELLS = 1 << 18  # of the look-up table from x to its interval; 1 MB
_MAX_STEPS = 2_000  # iterations; a factor of 0.985 needs that many to fall to rounding
_ROUNDING = 4e-16  # relative error of x: about two units in the last place


@dataclass(frozen=True, eq=False)
class Equation:
    """Interval i is the image of the stretch between the knots `sources[i]`, which may run backwards.

    Values are real or complex with factors to match, or vectors (on the last axis) with matrices as factors. `germ`
    takes u across the interval, `base` and `factor` take u across its source. `rate` bounds the factors' contraction.
    `interpolates` says that f is the germ at the knots, which need not hold for derivatives.
    """

    x: np.ndarray
    sources: np.ndarray
    germ: PerInterval
    base: PerInterval
    factor: PerInterval
    rate: float
    interpolates: bool = True

    @cached_property
    def widths(self) -> np.ndarray:
        return np.diff(self.x)

    @cached_property
    def source_ends(self) -> np.ndarray:
        return np.ascontiguousarray(self.x[self.sources.T])

    @cached_property
    def ratios(self) -> np.ndarray:
        """The slopes a_i of the maps L_i."""
        return np.asarray(self.widths / (self.source_ends[1] - self.source_ends[0]))

    @cached_property
    def reach(self) -> float:
        """A generous estimate of how far f can be from a base."""
        i, u = probes(len(self.widths), 9 if len(self.widths) < 1000 else 3)
        germ = self.germ(i, u)
        middle = germ.mean(axis=0)
        return float(2 * (np.abs(germ - middle).max() + np.abs(self.base(i, u) - middle).max()) / (1 - self.rate))

    def locate(self, x: np.ndarray, cells: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The interval of each x, and its position u there."""
        if cells is None:
            i = self.x[1:-1].searchsorted(x, "right")
        else:
            i = cells.take(self._cell(x)).astype(np.intp)
            unsure = np.flatnonzero(i < 0)
            i[unsure] = self.x[1:-1].searchsorted(x[unsure], "right")
        return i, (x - self.x.take(i)) / self.widths.take(i)

    def preimage(self, i: np.ndarray, u: np.ndarray) -> np.ndarray:
        return between(self.source_ends[0].take(i), self.source_ends[1].take(i), u).clip(self.x[0], self.x[-1])

    def evaluate(self, x: np.ndarray, tolerance: float | None = None, depth: int | None = None) -> np.ndarray:
        """f at the 1-D x, by unrolling the equation until the rest is below `tolerance`, or `depth` times."""
        negligible = 1e-13 if tolerance is None else tolerance / max(self.reach, 1e-300)
        steps = 0 if self.rate == 0 else _MAX_STEPS if depth is None else min(depth, _MAX_STEPS)
        cells = self._cells if len(x) > 4 * _CHUNK else None
        chunks = np.array_split(x, len(x) // _CHUNK + 1)
        return np.concatenate([self._unroll(chunk, steps, negligible, cells) for chunk in chunks])

    def iterate(self, depth: int) -> tuple[np.ndarray, np.ndarray]:
        """The exact points (x, f(x)) that `depth` applications of the maps make from the knots, in order."""
        count = len(self.widths)
        first, last = np.sort(self.sources).T
        at = np.arange(count + 1)
        places = []
        for done in range(depth):
            places.append(at)
            at = np.r_[0, np.cumsum(at[last] - at[first])]
            if at[-1] >= MAX_POINTS:
                raise InputError(
                    f"Depth {depth} needs more than {MAX_POINTS:,} points, which would exhaust memory. "
                    f"Use a depth of at most {done}, or evaluate at chosen positions with f(x, depth={depth})."
                )
        x, values = self.x, self.germ(*self.locate(self.x))
        for at in places:
            sizes = at[last] - at[first]
            i = np.repeat(np.arange(count), sizes)
            offsets = np.arange(len(i)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            copied = at[self.sources[:, 0]][i] + np.sign(self.ratios).astype(int)[i] * offsets
            start, stop = self.source_ends[:, i]
            u = (x[copied] - start) / (stop - start)
            images = self.germ(i, u) + _times(self.factor(i, u), values[copied] - self.base(i, u))
            x = np.r_[between(self.x[i], self.x[i + 1], u), self.x[-1]]
            values = np.concatenate([images, values[-1:]])
        return x, values

    def _unroll(self, x: np.ndarray, steps: int, negligible: float, cells: np.ndarray | None) -> np.ndarray:
        # Each step stretches x, and its rounding error with it. A point within that error of a knot is put on the
        # knot, where f is known. So the points of the iterates come out exact, and no step works on mere noise.
        rounding = _ROUNDING * max(abs(self.x[0]), abs(self.x[-1]))
        starts, lengths = self.source_ends[0], self.source_ends[1] - self.source_ends[0]
        stretches = np.abs(lengths) / self.widths
        blur = np.full(len(x), rounding)
        active: np.ndarray | slice = slice(None)
        total, weight, base = np.empty(0), np.ones(len(x)), np.empty(0)
        for step in range(steps + 1):
            i, u = self.locate(x, cells)
            blur *= stretches.take(i)
            length = lengths.take(i)
            landed = np.flatnonzero(np.minimum(u, 1 - u) * np.abs(length) <= blur)
            u[landed] = u[landed].round()
            if step:
                total[active] += _times(weight, self.germ(i, u) - base)
                weight = weight * self.factor(i, u) if weight.ndim == 1 else weight @ self.factor(i, u)
            else:
                total, weight = np.array(self.germ(i, u)), self.factor(i, u)
            blur[landed] = rounding
            if self.interpolates:
                weight[landed] = 0
            matters = (np.abs(weight) if weight.ndim == 1 else np.abs(weight).max(axis=(1, 2))) > negligible
            remaining = np.count_nonzero(matters)
            if not remaining:
                break
            if remaining < 0.6 * len(i):
                kept = np.flatnonzero(matters)
                active = kept if isinstance(active, slice) else active[kept]
                i, u, weight, blur, length = i[kept], u[kept], weight[kept], blur[kept], length[kept]
            x, base = starts.take(i) + length * u, self.base(i, u)
        return total

    def _cell(self, x: np.ndarray) -> np.ndarray:
        return np.asarray((x - self.x[0]) * (_CELLS / (self.x[-1] - self.x[0]))).astype(np.intp)

    @cached_property
    def _cells(self) -> np.ndarray:
        """The interval under each cell of a fine grid, or −1 where it holds a knot: far quicker than bisection."""
        knots = np.bincount(self._cell(self.x[1:-1]), minlength=_CELLS + 1)
        return np.where(knots, -1, np.cumsum(knots)).astype(np.int32)


def probes(count: int, each: int) -> tuple[np.ndarray, np.ndarray]:
    """(i, u) for `each` even positions across each of `count` intervals, ends included."""
    return np.repeat(np.arange(count), each), np.tile(np.linspace(0, 1, each), count)


def _times(factor: np.ndarray, value: np.ndarray) -> np.ndarray:
    return np.asarray(factor * value if factor.ndim == 1 else np.einsum("nij,nj->ni", factor, value))
