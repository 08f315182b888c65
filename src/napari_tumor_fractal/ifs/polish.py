"""Move the attractor itself onto the target. A good collage is not enough: its errors repeat at every scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .iteration import Grid, spread
from .plane import Raster, as_complex, as_matrices, as_pairs, free_parameters, limited, sensitivity

_MOST_RESIDUALS = 1500  # per least-squares step, to bound its time
# Distances, over the target's radius of gyration, at which a wrong cell costs 1 by area, and 1 more by distance.
_SLIGHT, _FAR = 0.025, 0.05


@dataclass(frozen=True, eq=False)
class Trial:
    """Maps, their attractor's points with the map and parent of each, and the steps that some `misfits` should take."""

    maps: np.ndarray
    points: np.ndarray
    last_maps: np.ndarray
    parents: np.ndarray
    misfits: np.ndarray
    steps: np.ndarray
    cost: float
    worst: float


class Polisher:
    """Minimises a penalty on the cells that only the target or only the attractor reaches.

    For a thin set that is the squared distance. For a `solid` region it is mainly the area that is wrong, but it rises
    steeply with the distance, so that a thin strand is not given up.
    """

    def __init__(self, raster: Raster, most: float, solid: bool, spend: Callable[[float], None]) -> None:
        self.raster, self._most, self._spend = raster, most, spend
        # The penalty is the sum of (distance / length)^power over these (length in cells, power).
        self._terms = ((_SLIGHT / raster.cell, 0.5), (_FAR / raster.cell, 3.0)) if solid else ((1.0, 2.0),)

    def trial(self, maps: np.ndarray) -> Trial:
        raster = self.raster
        low = as_pairs(np.array(raster.corner))
        grid = Grid(low, low + raster.cell * np.array(raster.shape), raster.cell / 2)
        found, parents = spread(*as_matrices(maps), grid)
        points = as_complex(found.points)
        self._spend(len(points) * (len(maps) + 4) + 6 * len(raster.inside) + 60_000)
        owners = np.full(len(raster.inside), -1)
        owners[raster.index(points)] = np.arange(len(points))
        reached = owners >= 0
        strays = owners[reached & ~raster.inside]
        bare = np.flatnonzero(raster.inside & ~reached)
        closest = owners[raster.nearest_cells(reached)[bare]]
        steps = np.r_[raster.way_in(points[strays]), raster.to_cell(raster.centres[bare] - points[closest])]
        lengths = abs(steps) / raster.cell
        cost = float(sum((((lengths + 0.5) / unit) ** power).sum() for unit, power in self._terms) / len(raster.points))
        return Trial(
            maps, points, found.maps, parents, np.r_[strays, closest], steps, cost, float(lengths.max(initial=0))
        )

    def polish(self, trial: Trial, affine: bool, steps: int, patience: int = 3) -> Trial:
        """Damped Gauss–Newton steps; the best trial met on the way."""
        best, damping, idle = trial, 0.03, 0
        for _ in range(steps):
            if not len(trial.misfits) or idle >= patience:
                break
            moved = self.trial(self._step(trial, affine, damping))
            idle = 0 if moved.cost < 0.99 * best.cost else idle + 1
            damping *= 0.5 if moved.cost < trial.cost else 4
            # The cells make the cost jitter, so a slightly worse trial is no reason to stand still.
            trial = moved if moved.cost < 1.05 * best.cost else trial
            best = moved if moved.cost < best.cost else best
        return best

    def _step(self, trial: Trial, affine: bool, damping: float) -> np.ndarray:
        stride = len(trial.misfits) // _MOST_RESIDUALS + 1
        at, steps = trial.misfits[::stride], trial.steps[::stride]
        lengths = abs(steps) + 1e-9
        residuals = lengths + self.raster.cell / 2
        cells = residuals / self.raster.cell
        weights = np.sqrt(sum(power / 2 * (cells / unit) ** power for unit, power in self._terms)) / cells
        direction = steps / lengths
        slopes = np.zeros((len(at), *trial.maps.shape), np.complex64)
        rows = np.arange(len(at))
        # Each point is an image of its parent, so it moves with every map in its ancestry.
        while len(rows):
            used, at = trial.last_maps[at], trial.parents[at]
            slopes[rows, used] += sensitivity(trial.points[at], direction)
            direction = trial.maps[used, 0].conj() * direction + trial.maps[used, 1] * direction.conj()
            matters = abs(direction) > 0.05
            rows, at, direction = rows[matters], at[matters], direction[matters]
        free = free_parameters(trial.maps, affine).ravel()
        jacobian = slopes.view(np.float32).reshape(len(slopes), -1)[:, free] * weights[:, None]
        normal = jacobian.T @ jacobian
        normal += damping * (normal.trace() / len(normal) + 1e-9) * np.eye(len(normal))
        change = np.zeros(len(free), np.float32)
        change[free] = np.linalg.solve(normal, jacobian.T @ (residuals * weights))
        return limited(trial.maps + change.view(np.complex64).reshape(-1, 3), self._most)
