"""Find the IFS whose attractor is most like a given shape."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt

from ..errors import InputError
from ..progress import Progress, silent
from .checks import whole
from .iteration import point_count
from .search import Search
from .system import IFS, cover
from .target import FINEST_SIDE, TargetPoints, as_target

MAX_FITTED_MAPS = 64


@dataclass(frozen=True, eq=False)
class IFSFit:
    """An IFS fitted by `fit_ifs`, and how well it fits.

    Attributes
    ----------
    ifs : IFS
        The maps, on (x, y) = (column, row) in the frame's pixels.
    hausdorff : float
        The Hausdorff distance between the attractor and the target, in `unit`.
    collage_distance : float
        That between the target and the union of its copies, in `unit`.
    collage_bound : float
        What the collage distance guarantees for `hausdorff`, in `unit`.
    iou : float
        The intersection over union of a region's pixels and those that the attractor reaches. NaN for points and lines.
    resolution : float
        The side, in pixels, of the grid cells on which all these are measured.
    notes : tuple of str
        Remarks on the fit.
    unit : str
        The analysis's unit of length.

    Examples
    --------
    >>> square = ntf.analyze(np.pad(np.ones((24, 24), bool), 4), spacing=2, unit="µm")
    >>> fit = ntf.fit_ifs(square, effort=0.001)
    >>> fit.hausdorff <= fit.collage_bound
    True
    """

    ifs: IFS
    hausdorff: float
    collage_distance: float
    collage_bound: float
    iou: float
    resolution: float
    notes: tuple[str, ...] = ()
    unit: str = "pixel"

    def points(self, n: int = 100_000, *, seed: int = 0) -> np.ndarray:
        """Return points of the attractor, spread evenly; random iteration alone leaves thin parts bare.

        Parameters
        ----------
        n : int
            The number of points.
        seed : int
            The same seed gives the same result.

        Returns
        -------
        (n, 2) ndarray
            (row, column), in the frame's pixels.

        Examples
        --------
        >>> square = ntf.analyze(np.pad(np.ones((24, 24), bool), 4), spacing=2, unit="µm")
        >>> fit = ntf.fit_ifs(square, effort=0.001)
        >>> fit.points(100).shape
        (100, 2)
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
    frame: int = 0,
    label: int | None = None,
    progress: Progress = silent,
) -> IFSFit:
    """Search for affine maps whose attractor matches a shape.

    Parameters
    ----------
    shape : Analysis, 2-D mask, Contour or (n, 2) array_like
        The target. Points are (row, column), in pixels.
    n_maps : int
        The number of maps, from 2 to 64.
    kind : {"affine", "similitude"}
        With "affine", similitudes are still preferred where they do as well.
    of : {"set", "outline"}
        Fit the pixels, the region within a closed Contour, or the points themselves; or fit the line around them,
        taking points as the corners of a polygon.
    start : IFS, optional
        Refine these maps, on (x, y) in pixels, and try nothing else.
    max_contractivity : float
        The largest factor by which a map may scale a distance, from 0.1 to 0.99.
    effort : float
        The search stops once it matches, or after an amount of work in proportion to this.
    seed : int
        The same seed gives the same result.
    frame : int
        The frame of an analysis.
    label : int, optional
        The object of an analysis. By default, the largest that is not excluded.
    progress : callable, optional
        Called with (done, total) as the work proceeds.

    Returns
    -------
    IFSFit
        The best maps found, which need not be the best there are. Distances are in the analysis's unit.

    Examples
    --------
    >>> square = ntf.analyze(np.pad(np.ones((24, 24), bool), 4), spacing=2, unit="µm")
    >>> fit = ntf.fit_ifs(square, effort=0.001)
    >>> len(fit.ifs), fit.unit
    (4, 'µm')
    """
    n_maps = whole(n_maps, "number of maps", 2) if start is None else len(start)
    if n_maps > MAX_FITTED_MAPS:
        raise InputError(f"{n_maps} maps are too many to fit: the limit is {MAX_FITTED_MAPS}.")
    if kind not in ("affine", "similitude"):
        raise InputError(f'`kind` must be "affine" or "similitude"; got {kind!r}.')
    if not 0.1 <= max_contractivity <= 0.99 or not 0 < effort <= 1000:
        raise InputError("`max_contractivity` must be from 0.1 to 0.99, and `effort` above 0 and at most 1000.")
    if start is not None and (start.ndim != 2 or len(start.condensation)):
        raise InputError("Only a system in the plane, without a condensation set, can be refined.")
    target = shape if isinstance(shape, TargetPoints) else as_target(shape, of, frame, label)
    search = Search(target, kind == "affine", max_contractivity, effort, whole(seed, "seed"), progress)
    ifs = search.find(n_maps) if start is None else search.refine(start)
    found = compare(ifs, target, FINEST_SIDE, lambda *_: progress(99, 100))
    progress(100, 100)
    return found


def compare(ifs: IFS, target: TargetPoints, side: int = FINEST_SIDE, progress: Progress = silent) -> IFSFit:
    """The attractor and the collage against the target, on a grid with at most `side` cells across all three."""
    low, high = target.points.min(axis=0), target.points.max(axis=0)
    box = np.array([low, high, (low[0], high[1]), (high[0], low[1])])
    reach = np.vstack([box, ifs.set_iteration(1, box).points, *ifs.bounds()])
    cell = target.cell(side, float(np.ptp(reach, axis=0).max()))
    corner = (np.floor((reach.min(axis=0) + target.pixel / 2) / cell) - 2) * cell - target.pixel / 2
    shape = tuple(((reach.max(axis=0) - corner) // cell + 3).astype(int))

    def drawn(points: np.ndarray) -> np.ndarray:
        image = np.zeros(shape, bool)
        image[tuple(((points[:, k] - corner[k]) / cell).astype(int).clip(0, shape[k] - 1) for k in (0, 1))] = True
        return image

    wanted, attractor, collage = drawn(target.points), drawn(cover(ifs, cell / 2, progress)), drawn(ifs.condensation)
    centres = (np.argwhere(wanted) + 0.5) * cell + corner
    for matrix, shift in zip(ifs.matrices, ifs.shifts, strict=True):
        collage |= drawn(centres @ matrix.T + shift)
    longer = max(target.spacing)
    aspect = np.array(target.spacing) / longer
    to_target = _distances(wanted, aspect)
    distance, collage_distance = (
        cell * float(max(to_target[image].max(), _distances(image, aspect)[wanted].max()))
        for image in (attractor, collage)
    )
    # The theorem is applied to the cells' centres. Their images were rounded, and so may the target have been.
    rounding = cell / math.sqrt(2)
    bound = (collage_distance / float(aspect.min()) + rounding) * ifs.collage_factor + (
        0 if cell == target.pixel else rounding
    )
    iou = np.count_nonzero(wanted & attractor) / np.count_nonzero(wanted | attractor) if target.pixel else math.nan
    notes = ["A fitted attractor is a model of the shape: its dimension is no measurement of the target's."]
    if cell > target.pixel > 0:
        notes.append(f"The target is large, so distances and IoU are measured on {cell:g}-pixel cells.")
    distance, collage_distance, bound = (float(longer * one) for one in (min(distance, bound), collage_distance, bound))
    return IFSFit(ifs, distance, collage_distance, bound, float(iou), cell, tuple(notes), target.unit)


def _distances(image: np.ndarray, aspect: np.ndarray) -> np.ndarray:
    if aspect.min() < 1:  # OpenCV is faster, but knows only square pixels
        return np.asarray(distance_transform_edt(~image, aspect))
    return np.asarray(cv2.distanceTransform((~image).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE))
