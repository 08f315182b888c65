"""The box dimension, from counts averaged over the positions and angles of the grid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry.masks import Spacing, plane_or_volume
from ..progress import Progress, silent
from ..scaling.estimate import Estimate, ScalingCurve
from ..scaling.exponent import FitRange, Range, default_top, sampling_error, unfitted
from ..scaling.power_law import PowerLaw, fit_power_law, within
from .counts import SIZES, PackedSet, Part
from .finite_size import MOST_BLUR, cut_off_factor, rim_factor, with_factor

# On an outline or a surface. With fewer, boxes see where its parts lie and not what they look like.
_FEWEST_BOXES = {2: 12, 3: 42}
_CROSSOVER_STEP = 0.12  # in the local dimension; a fractal's own wobble is less
_CROSSOVER_SHARE = 1 / 3  # of the peak roughness; a camera's blur leaves more
_CROSSOVER_SPAN = 6.5  # a ratio of box sides; a self-affine front takes longer to flatten


def box_dimension(
    mask: Any,
    *,
    of: Part = "outline",
    spacing: Spacing = None,
    scale_range: Range | None = None,
    min_scale: float | None = None,
    progress: Progress = silent,
) -> Estimate:
    """The box dimension of the outline of a 2-D or 3-D mask, or with `of="set"` of its pixels.

    The outline lies between object and background, holes included; the image border is no part of it. Boxes are square
    in the units of `spacing`, as are all scales. `scale_range` gives the box sides to fit. Without it, the fit starts
    no lower than `min_scale`, the scale below which the segmentation smoothed. A dask or zarr mask is read by tile.
    Axes of length one are dropped.

    The result's `curve` holds the box sides, the count at each and the fitted model. Counts are averaged over all grid
    offsets and, for a 2-D outline, over an upright and a diagonal grid.
    """
    mask, spacing = plane_or_volume(mask, spacing)
    found = PackedSet.of(mask, of, spacing, progress)
    unit, extent = found.unit, _extent(found, of)
    chosen = _fit_range(extent, unit, of, scale_range, min_scale)
    if not found.box.any():
        full = bool(found.faces)
        return Estimate.missing(
            f"The mask is {'full, so it has no outline' if full else 'empty'}. Check the segmentation."
        )
    # The curve goes on past the fit, to show why the fit stops. In a volume each further size costs much more.
    reach = max(chosen.high / unit, default_top(extent)) * (2 if len(found.box) == 2 else 1.5)
    sizes = SIZES[: max(np.searchsorted(SIZES, min(reach, found.box.max()), "right"), 1)]
    if len(found.box) == 3 and extent > 256:
        sizes = sizes[
            (sizes % 3 > 0) | (sizes > 8)
        ]  # shifts by a few bits are the slowest, and there are scales enough
    scales, counts = sizes * unit, found.mean_counts(sizes, progress)
    if scale_range is None and of == "outline":
        enough = scales[counts >= _FEWEST_BOXES[len(found.box)] / (1 + 2 * bool(found.faces))]
        chosen = replace(chosen, high=min(chosen.high, enough.max(initial=0)))
    plain = fit_power_law(scales, counts, chosen.ends)
    if plain is None:
        return chosen.too_few(unfitted(scales, counts))
    estimate = (_of_outline if of == "outline" else _of_set)(plain, chosen, found)
    if abs(estimate.value + plain.slope) > 0.03:
        estimate = estimate.noted(
            f"A straight line through the counts gives {-plain.slope:.3f}; the value allows for the finite size of "
            f"{'pixels and blur' if of == 'outline' else 'the pixels and the set'}."
        )
    return _with_border_caveat(estimate, found)


def _extent(found: PackedSet, of: Part) -> float:
    """The length, in pixels, that limits the scales. A surface is limited by its width, and if closed by its depth."""
    sides = sorted(found.box.tolist())
    if len(sides) == 2 or of == "set":
        return float(sides[-1])
    return float(sides[1] if found.is_sheet else min(sides[1], 2 * sides[0]))


def _fit_range(extent: float, unit: float, of: Part, given: Range | None, min_scale: float | None) -> FitRange:
    top = default_top(extent)
    bottom = 2 if of == "set" or top < 12 else 3 if top < 16 else min(max(top / 16, 4), 8)
    return FitRange.choose((bottom * unit, top * unit), (2 * unit, extent / 4 * unit), given, min_scale)


def _of_outline(plain: PowerLaw, chosen: FitRange, found: PackedSet) -> Estimate:
    smooth = len(found.box) - 1
    pixel = found.unit * found.pixel.mean()
    factor = cut_off_factor(plain.curve.scales, plain.curve.values, -smooth, pixel, plain.scale_range)
    fit, curve = with_factor(plain, factor)
    rough = min(max(-fit.slope - smooth, 0), 1)
    unmodelled = max(chosen.finest - MOST_BLUR * pixel, 0) / math.sqrt(math.prod(fit.scale_range))
    # The weights are calibrated on regular and random shapes of known dimension; see benchmarks/dimension.py.
    error = math.hypot(
        0.005 if smooth == 1 else 0.015,  # the curvature of a closed surface adds two boxes at every size
        min(0.5 * rough**2, 0.06),  # rough outlines crowd themselves, and reach their limit slowly
        (0.3 + 2.5 * rough) * found.unit / fit.scale_range[1],  # corners and pixels, if even the largest box is small
        0.5 * (fit.slope - plain.slope),
        3 * rough * unmodelled,  # smoothing too wide to be corrected for still flattens the scales above it
        _sampling(fit, 0.01 + 1.3 * rough),
    )
    estimate = replace(chosen.estimate(fit, -fit.slope, error), curve=curve)
    if estimate.high < smooth:
        return estimate.flagged(
            f"An outline cannot have a dimension below {smooth}: the mask holds specks or parts that are smaller "
            "than the boxes. Measure one object at a time."
        )
    return estimate.flagged(*_crossover(curve, smooth, chosen.finest))


def _crossover(curve: ScalingCurve, smooth: int, finest: float) -> list[str]:
    """Why the curve is no power law, if the local dimension has a bump, or steps between smooth and rough.

    The drift misses both when they lie in mid-range. Scales close to `finest` are expected to look smooth.
    """
    used = np.isfinite(curve.fitted) & within(curve.scales, (1.5 * finest, math.inf))
    scales, excess = curve.scales[used], -curve.local_slopes[used] - smooth
    if not used.any():
        return []
    lower = excess < excess.max() - _CROSSOVER_STEP
    far_below = excess[:, None] < np.minimum(excess - _CROSSOVER_STEP, _CROSSOVER_SHARE * excess)
    near = np.abs(np.log(scales[:, None] / scales)) < math.log(_CROSSOVER_SPAN)
    if not ((lower[0] and lower[-1]) or (far_below & near).any()):
        return []
    low, high = (f"{smooth + excess[at]:.2f} at a box side of {scales[at]:.3g}" for at in np.argsort(excess)[[0, -1]])
    return [
        f"The curve is not a power law: the local dimension is {low} but {high}. The outline has a scale of its own, "
        "such as a thickness or the size of its lobes or parts. Fit each regime on its own, or give `min_scale` if "
        "the mask was smoothed."
    ]


def _of_set(plain: PowerLaw, chosen: FitRange, found: PackedSet) -> Estimate:
    gap = len(found.box) + plain.slope
    scales, counts = plain.curve.scales, plain.curve.values
    extent = found.box.max() * found.unit
    fit, curve = with_factor(plain, rim_factor(scales, counts, found.unit, extent, gap, plain.scale_range))
    error = math.hypot(0.025, 0.5 * (fit.slope - plain.slope), _sampling(fit, 0.5))
    return replace(chosen.estimate(fit, -fit.slope, error), curve=curve)


def _sampling(fit: PowerLaw, variance: float) -> float:
    return sampling_error(fit.scale_range, fit.prefactor * fit.scale_range[1] ** fit.slope, variance)


def _with_border_caveat(estimate: Estimate, found: PackedSet) -> Estimate:
    """A sheet is expected to run out of the image. A compact object is not."""
    faces = found.faces
    if not faces or found.is_sheet:
        return estimate
    remark = "The image border cuts the object; only the outline inside the image is measured."
    spans = any((axis, 1 - end) in faces for axis, end in faces)
    in_corner = any(face[np.ix_(*[[0, -1]] * face.ndim)].any() for face in faces.values())
    return estimate.noted(remark) if spans or in_corner else estimate.flagged(remark)
