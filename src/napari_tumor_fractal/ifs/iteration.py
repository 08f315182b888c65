"""Set iteration and random iteration. Points are (n, d) arrays in the coordinates of the maps."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..progress import Progress, silent

if TYPE_CHECKING:
    from .system import IFS

MAX_POINTS = 20_000_000
MAX_CELLS = 2**28
_CONDENSATION_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class PointSet:
    """(n, d) `points`, and in `maps` the index of the map that placed each; -1 is the condensation or starting set."""

    points: np.ndarray
    maps: np.ndarray


def whole_number(value: float, what: str, least: int = 0) -> int:
    """`value` as an int, so that 1e6 may be written for a million."""
    if not isinstance(value, int | float | np.integer | np.floating) or not value >= least or value % 1 != 0:
        raise InputError(f"The {what} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def point_count(n: float) -> int:
    count = whole_number(n, "number of points", 1)
    if count > MAX_POINTS:
        raise InputError(
            f"{count:,} points are too many: the limit is {MAX_POINTS:,}. Ask for fewer, or draw a density image."
        )
    return count


def images(ifs: "IFS", points: np.ndarray) -> np.ndarray:
    """The points under every map, as (maps, n, d)."""
    return np.asarray(points @ ifs.matrices.transpose(0, 2, 1) + ifs.shifts[:, None])


def iterate_points(ifs: "IFS", points: np.ndarray, iterations: int) -> PointSet:
    count = len(points)
    for done in range(iterations):
        count = count * len(ifs) + len(ifs.condensation)
        if count > MAX_POINTS or done >= 10_000:
            raise InputError(
                f"{iterations} iterations give too many points: the limit is {MAX_POINTS:,}. "
                f"Use at most {done} iterations, or iterate on pixels, or use random iteration."
            )
    counts = [0] * len(ifs) + [len(points)]
    for _ in range(iterations):
        counts = [len(points)] * len(ifs) + [len(ifs.condensation)]
        points = np.concatenate([*images(ifs, points), ifs.condensation])
    return PointSet(points, np.repeat(_map_indices(ifs), counts))


def iterate_pixels(ifs: "IFS", start: np.ndarray, iterations: int, progress: Progress = silent) -> PointSet:
    """Set iteration from the pixels of `start`, thinned at each step to a few points per pixel.

    The points keep their exact positions: rounding them at each step would add up to several pixels.
    """
    cell = float(np.clip(1 - ifs.contractivity, 0.25, 0.5))
    size = np.array(start.shape[::-1], float)
    low, high = ifs.bounds()
    # Parts of the attractor outside the image still have images inside it.
    low, high = np.minimum(low, 0) - 1, np.maximum(high, size) + 1
    points = np.argwhere(start)[:, ::-1].astype(float)
    counts = [0] * len(ifs) + [len(points)]
    for done in range(iterations):
        progress(done, iterations)
        grid = _Grid(low, high, cell)
        parts = [grid.claim(points @ matrix.T + shift) for matrix, shift in zip(ifs.matrices, ifs.shifts, strict=True)]
        parts.append(grid.claim(ifs.condensation))
        points, counts = np.concatenate(parts), [len(part) for part in parts]
    return PointSet(points, np.repeat(_map_indices(ifs), counts))


def cover(ifs: "IFS", cell: float, progress: Progress = silent) -> np.ndarray:
    """Points of the attractor, one in each grid cell that it reaches. Only new points are mapped again."""
    low, high = ifs.bounds()
    margin = 0.02 * (high - low) + cell
    grid = _Grid(low - margin, high + margin, cell)
    found = [np.concatenate([ifs.fixed_points(), grid.claim(ifs.condensation)])]
    while len(new := found[-1]):
        progress(0, 1)
        found.append(np.concatenate([grid.claim(new @ a.T + t) for a, t in zip(ifs.matrices, ifs.shifts, strict=True)]))
    return np.concatenate(found)


def extreme_points(ifs: "IFS", steps: int) -> np.ndarray:
    """The attractor's outermost points in many directions, by set iteration that keeps no others."""
    directions = np.vstack([np.eye(ifs.ndim), np.random.default_rng(0).normal(size=(12 * ifs.ndim**2, ifs.ndim))])
    points = np.concatenate([ifs.fixed_points(), ifs.condensation])
    for _ in range(steps):
        candidates = np.concatenate([points, *images(ifs, points)])
        reach = directions / (np.ptp(candidates, axis=0) + 1e-300) @ (candidates - candidates[0]).T
        kept = np.unique([reach.argmax(axis=1), reach.argmin(axis=1)])
        if kept[-1] < len(points):
            break
        points = candidates[kept]
    return points


def iterate_randomly(ifs: "IFS", n: int, seed: int, warm_up: int) -> PointSet:
    """Many chains side by side.

    At each step the chains are dealt into one block per map, so a map is one matrix product. Dealing them by a random
    cut of one shuffle is cheap, and still gives each chain independent choices with the right probabilities.
    """
    rng = np.random.default_rng(seed)
    chains = min(n, 4 * int(np.sqrt(n)) + 64, 8192)
    share = _CONDENSATION_SHARE if len(ifs.condensation) else 0.0
    chances = np.r_[ifs.probabilities * (1 - share), share]
    sizes = np.diff(np.r_[0:n:chains, n])
    counts = rng.multinomial(np.r_[np.full(warm_up, chains), sizes], chances)
    shuffle = np.tile(rng.permutation(chains), 2)
    maps = list(np.concatenate([ifs.matrices, ifs.shifts[:, :, None]], axis=2))
    dealt = np.ones((ifs.ndim + 1, chains))
    out = np.empty((ifs.ndim, n))
    state = np.repeat(ifs.fixed_points()[:1].T, chains, axis=1)
    for step, (cut, blocks) in enumerate(zip(rng.integers(chains, size=len(counts)), counts.tolist(), strict=True)):
        order = shuffle[cut : cut + chains]
        for axis in range(ifs.ndim):
            state[axis].take(order, out=dealt[axis], mode="clip")
        if step >= warm_up:
            state = out[:, (step - warm_up) * chains : (step - warm_up + 1) * chains]
        start = 0
        for matrix, size in zip(maps, blocks, strict=False):
            np.matmul(matrix, dealt[:, start : start + size], out=state[:, start : start + size])
            start += size
        if blocks[-1]:
            state[:, start:] = rng.choice(ifs.condensation, blocks[-1]).T
    return PointSet(out.T, np.repeat(np.tile(_map_indices(ifs), len(sizes)), counts[warm_up:].ravel()))


def count_in_pixels(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """How many (x, y, …) points lie in each pixel of an image with axes (…, y, x)."""
    pixels = np.floor(points.T[::-1] + 0.5)
    inside = ((pixels >= 0) & (pixels < np.array(shape)[:, None])).all(axis=0)
    flat = np.ravel_multi_index(tuple(pixels[:, inside].astype(np.intp)), shape)
    return np.bincount(flat, minlength=int(np.prod(shape))).reshape(shape)


def _map_indices(ifs: "IFS") -> np.ndarray:
    return np.r_[: len(ifs), -1].astype(np.int16)


class _Grid:
    """Cells that each accept one point. Points beyond the edge share its cells."""

    def __init__(self, low: np.ndarray, high: np.ndarray, cell: float) -> None:
        sides = np.floor((high - low) / cell) + 1
        if not sides.prod() <= MAX_CELLS:
            raise InputError(
                f"The attractor needs too many cells at this resolution ({sides.prod():.3g}; the limit is "
                f"{MAX_CELLS:,}). Use a coarser grid, or random iteration."
            )
        self._low, self._cell, self._shape = low, cell, tuple(sides.astype(int))
        self._taken = np.zeros(int(sides.prod()), bool)
        self._count = 0

    def claim(self, points: np.ndarray) -> np.ndarray:
        """The first point in each cell that was still free."""
        indices = (((axis - low) / self._cell).astype(np.intp) for axis, low in zip(points.T, self._low, strict=True))
        cells = np.ravel_multi_index(tuple(indices), self._shape, mode="clip")
        free = np.flatnonzero(~self._taken[cells])
        cells, first = np.unique(cells[free], return_index=True)
        self._taken[cells] = True
        self._count += len(cells)
        if self._count > MAX_POINTS:
            raise InputError(f"This grid gives too many points: the limit is {MAX_POINTS:,}. Use a coarser one.")
        return points[free[first]]
