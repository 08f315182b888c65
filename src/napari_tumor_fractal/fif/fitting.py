"""Choosing the knots and factors of a curve that follows a contour."""

import math
from collections.abc import Sequence
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.contours import Contour, as_contour
from ..progress import Progress, silent
from . import editing, rivals
from .checks import choice, one_point, whole
from .curve import COPYING_FAMILIES, Curve, CurveFit, as_complex
from .factors import scaling_bounds
from .families import FAMILIES
from .least_squares import best_factors
from .matching import Matcher
from .report import drawn_dimensions, other_outlines, verdicts
from .target import Target, dense_target, star_target

MAX_KNOTS = 10_000
_MOST_SAMPLES = 400_000
# The curve aims a little inside the tolerance, so that coarser samples of it keep the tolerance too.
_MARGIN = 0.97
# A copy inherits part of its source's error, so it has to be better than the whole.
_COPY_MARGIN = 0.85


def fit_curve(
    mask_or_contour: Any,
    tolerance: float | None = None,
    *,
    n_knots: int | None = None,
    family: str = "parametric",
    centre: ArrayLike | None = None,
    progress: Progress = silent,
) -> CurveFit:
    """A fractal curve within a Hausdorff distance of `tolerance` pixels of the contour, or one with `n_knots` knots.

    It takes a 2-D mask (its longest outline, which is open if the image border cuts it), a Contour, or an (n, 2)
    polygon in (row, column). The default tolerance is 1% of the contour's extent, and at least 1 px.

    The parametric and recurrent families search the contour for the stretch that each piece resembles, and keep its
    roughness. In the others each piece copies the whole curve. The polar family needs a contour that is star-shaped
    about `centre` (found, if not given); all others follow overhangs.
    """
    choice(family, FAMILIES, "family")
    if np.ndim(mask_or_contour) == 3:
        raise InputError("This is a stack or a colour image. Pass one 2-D mask, or use fif.fit_curves for all frames.")
    contour = as_contour(mask_or_contour)
    extent = float(np.ptp(contour.points, axis=0).max())
    if n_knots is None:
        tolerance = _checked_tolerance(max(1.0, extent / 100) if tolerance is None else tolerance, contour)
    elif tolerance is not None:
        raise InputError("Give either a tolerance or a number of knots, not both.")
    else:
        whole(n_knots, "number of knots", 4 if family == "polar" else 3, MAX_KNOTS)
    finest = contour.length / (4 * n_knots) if n_knots else (tolerance or 0) / 4
    step = min(np.clip(0.75, extent / 3000, extent / 200), finest)
    target = dense_target(contour, max(step, contour.length / _MOST_SAMPLES))
    middle = None
    if family == "polar":
        slack = max(1.0, extent / 200) if tolerance is None else tolerance / 2
        target, middle = star_target(target, None if centre is None else one_point(centre, "centre"), slack)
    curve = _Search(target, family, middle, progress).run(_MARGIN * (tolerance or 0), n_knots or MAX_KNOTS)
    hausdorff = rivals.distance(target, curve._finest[1])
    if tolerance is not None and hausdorff > tolerance:
        raise InputError(
            f"With {len(curve.knots):,} knots the {family} family comes no closer than {hausdorff:.3g} px. "
            "Use a larger tolerance, or the parametric family."
        )
    progress(90, 100)
    polygon, spline = (rival(target, curve.n_parameters) for rival in (rivals.polygon_distance, rivals.spline_distance))
    measured, redrawn = drawn_dimensions(contour, curve._finest[1])
    fit = CurveFit(
        **{field.name: getattr(curve, field.name) for field in fields(Curve)},
        tolerance=tolerance,
        hausdorff=hausdorff,
        polygon_hausdorff=polygon,
        spline_hausdorff=spline,
        measured_dimension=measured,
        redrawn_dimension=redrawn,
        notes=other_outlines(mask_or_contour, contour) + verdicts(hausdorff, polygon, spline, measured, redrawn),
    )
    progress(100, 100)
    return fit


def fit_curves(
    frames: Sequence[Any] | np.ndarray, tolerance: float | None = None, *, progress: Progress = silent, **options: Any
) -> list[CurveFit | None]:
    """`fit_curve` on each of a series of masks or contours, read one at a time. An empty frame gives None."""
    if getattr(frames, "ndim", 3) != 3 or not hasattr(frames, "__len__"):
        raise InputError("Pass a (time, row, column) stack of masks, or a list. For one frame use fit_curve.")
    fits: list[CurveFit | None] = []
    for index in range(len(frames)):
        frame = frames[index]
        frame = frame if frame is None or isinstance(frame, Contour) else np.asarray(frame)
        if frame is None or (isinstance(frame, np.ndarray) and not frame.any()):
            fits.append(None)
            continue

        def within_frame(done: int, total: int, before: int = index) -> None:
            progress(before * total + done, len(frames) * total)

        try:
            fits.append(fit_curve(frame, tolerance, progress=within_frame, **options))
        except InputError as error:
            raise InputError(f"Frame {index}: {error}") from error
    return fits


def _checked_tolerance(tolerance: Any, contour: Contour) -> float:
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < math.inf:
        raise InputError(f"The tolerance must be a positive number of pixels; got {tolerance!r}.")
    least = 4 * contour.length / _MOST_SAMPLES
    if tolerance < least:
        raise InputError(
            f"A tolerance of {tolerance:g} px is too fine for this contour. Use {1.01 * least:.3g} or more."
        )
    return float(tolerance)


class _Search:
    """Cuts the worst intervals at their most prominent point, until the curve is close enough or has all its knots."""

    def __init__(self, target: Target, family: str, centre: np.ndarray | None, progress: Progress) -> None:
        self.target, self.family, self.centre, self.progress = target, family, centre, progress
        self.matcher = Matcher(target, turning=family == "parametric") if family in COPYING_FAMILIES else None

    def run(self, tolerance: float, n_knots: int) -> Curve:
        cuts = self._first_cuts(min(n_knots, 4))
        # Without a tolerance, copies aim at a little better than the polygon with as many parameters.
        accuracy = tolerance or max(
            0.7 * rivals.polygon_distance(self.target, 6 * n_knots), np.diff(self.target.arc).max()
        )
        start, done = 0.0, 0
        while True:
            room = n_knots - len(cuts) + self.target.closed
            curve, errors = self._attempt(cuts, accuracy, _COPY_MARGIN * tolerance if room else math.inf)
            limit = tolerance if curve else _COPY_MARGIN * tolerance
            errors[np.diff(cuts) < 2] = -1
            if errors.max() <= limit or not room:
                return curve or self._attempt(cuts, accuracy, math.inf)[0]  # type: ignore[return-value]
            start = max(start, errors.max())
            share = math.log(start / errors.max()) / math.log(start / limit) if limit else len(cuts) / n_knots
            self.progress(done := max(done, int(85 * share)), 100)
            worst = np.argsort(-errors)[:room]
            worst = worst[errors[worst] > max(limit, errors.max() * (0.5 if tolerance else 0.7))]
            cuts = np.union1d(cuts, [self.target.farthest(cuts[i], cuts[i + 1])[0] for i in worst])

    def _first_cuts(self, count: int) -> np.ndarray:
        if self.centre is None:
            return rivals.polygon_cuts(self.target, count)
        angles = editing.angles(self.target.knots(np.arange(len(self.target.z))), self.centre)
        return np.asarray(np.r_[0, angles.searchsorted(np.array([3, 5, 7]) * math.pi / 4), len(angles)])

    def _attempt(self, cuts: np.ndarray, accuracy: float, worth_drawing: float) -> tuple[Curve | None, np.ndarray]:
        """The curve on these cuts and each interval's error; or only the copies' errors, if those are too large."""
        options: dict[str, Any] = {"form": "closed" if self.target.closed else "open", "centre": self.centre}
        if self.matcher:
            matches = self.matcher.match(cuts, _COPY_MARGIN * accuracy)
            factors, first, last, errors = map(np.array, zip(*matches, strict=True))
            if errors[np.diff(cuts) > 1].max(initial=0) > worth_drawing:
                return None, errors
            sources = cuts.searchsorted(np.column_stack([first, last]))
            curve = Curve(self.target.knots(cuts), self.family, factors, sources=sources, **options)
        else:
            curve = self._with_best_factors(Curve(self.target.knots(cuts), self.family, **options), cuts)
        t, points = curve._finest
        outward, inward = self.target.distances(points)
        starts = t.searchsorted(curve.function.x[:-1])
        return curve, np.maximum(np.maximum.reduceat(outward, starts), np.maximum.reduceat(inward, cuts[:-1]))

    def _with_best_factors(self, curve: Curve, cuts: np.ndarray) -> Curve:
        f, target = curve.function, self.target
        if self.centre is None:
            t, values = np.interp(target.arc, target.arc[cuts], f.x), target.z
        else:
            offsets = target.sites - as_complex(self.centre)
            t, values = np.r_[np.angle(offsets[:-1]) % math.tau, f.x[-1]], np.abs(offsets)
        factors = best_factors(f, t, values, rough=True, largest=0.7)
        if self.centre is not None:
            factors = factors.clip(*scaling_bounds(f.y, values.min() / 2, 1.5 * values.max()))
        return curve.changed(scaling=factors)
