"""Find the IFS whose attractor is most like a given shape."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..progress import Progress, silent
from .iteration import cover, point_count, whole_number
from .search import Search
from .system import IFS
from .target import FINEST_SIDE, Target, as_target, compare

MAX_FITTED_MAPS = 64


@dataclass(frozen=True, eq=False)
class IFSFit:
    """A fitted system. `ifs` works in (x, y) = (column, row) of the image, and distances are in pixels.

    `hausdorff` is the distance between the attractor and the target. `collage_distance` is that between the target and
    its copies, and `collage_bound` what it guarantees for `hausdorff`. `iou` is the intersection over union of a
    region's pixels and those that the attractor reaches; NaN for points and lines. All are measured on a grid with
    cells of side `resolution`.
    """

    ifs: IFS
    hausdorff: float
    collage_distance: float
    collage_bound: float
    iou: float
    resolution: float
    notes: tuple[str, ...] = ()

    def points(self, n: int = 100_000, *, seed: int = 0) -> np.ndarray:
        """(n, 2) points of the attractor in (row, column), over the target.

        They are spread evenly as far as the resolution goes; random iteration alone leaves thin parts bare.
        """
        n = point_count(n)
        low, high = self.ifs.bounds()
        cell = self.resolution / 2
        while cell * n**0.5 * 8 < (high - low).max():
            cell *= 2
        while len(even := cover(self.ifs, cell)) > max(n, 4 * len(self.ifs)):
            cell *= max(1.1, (len(even) / n) ** 0.5)
        return np.concatenate([even, self.ifs.points(max(n - len(even), 1), seed=seed)])[:n, ::-1]


def fit_ifs(
    shape: Any,
    n_maps: int = 4,
    *,
    kind: Literal["affine", "similitude"] = "affine",
    of: Literal["set", "outline"] = "set",
    start: IFS | None = None,
    max_contractivity: float = 0.9,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = silent,
) -> IFSFit:
    """Search for `n_maps` maps whose attractor matches a 2-D mask, a Contour, or (n, 2) points in (row, column).

    `of="set"` fits a mask's pixels, the region within a closed Contour, or the points themselves; `of="outline"` fits
    the line around them, taking points as the corners of a polygon. With `kind="affine"`, similitudes are still
    preferred where they do as well. Given a `start` in (x, y), its maps are refined and nothing else is tried.

    The search stops once it matches, or after an amount of work in proportion to `effort`. The same seed gives the
    same maps. They are the best found, and need not be the best there are.
    """
    n_maps = whole_number(n_maps, "number of maps", 2) if start is None else len(start)
    if n_maps > MAX_FITTED_MAPS:
        raise InputError(f"{n_maps} maps are too many to fit: the limit is {MAX_FITTED_MAPS}.")
    if kind not in ("affine", "similitude"):
        raise InputError(f'`kind` must be "affine" or "similitude"; got {kind!r}.')
    if not 0.1 <= max_contractivity <= 0.99 or not 0 < effort <= 1000:
        raise InputError("`max_contractivity` must be from 0.1 to 0.99, and `effort` above 0 and at most 1000.")
    if start is not None and (start.ndim != 2 or len(start.condensation)):
        raise InputError("Only a system in the plane, without a condensation set, can be refined.")
    target = shape if isinstance(shape, Target) else as_target(shape, of)
    search = Search(target, kind == "affine", max_contractivity, effort, whole_number(seed, "seed"), progress)
    ifs = search.find(n_maps) if start is None else search.refine(start)
    found = compare(ifs, target, FINEST_SIDE, lambda *_: progress(99, 100))
    progress(100, 100)
    notes = ["A fitted attractor is a model of the shape: its dimension is no measurement of the target's."]
    if found.resolution > target.pixel > 0:
        notes.append(f"The target is large, so distances and IoU are measured on {found.resolution:g}-pixel cells.")
    return IFSFit(ifs, **vars(found), notes=tuple(notes))
