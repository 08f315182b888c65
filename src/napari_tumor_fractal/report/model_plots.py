"""The plots of fractal curves, functions and attractors, and the colours that they share with the viewer."""

import colorsys
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from ..fif.curve import Curve, CurveAttractor
from ..fif.curve_fit import CurveFit
from ..fif.function import FIF, PlaneFIF
from ..ifs.fit import IFSFit
from ..ifs.picture import even_picture
from ..ifs.system import IFS
from .object_plots import short
from .plots import GREY, PALETTE, ColorBar, Plot, Series, time_colors

RIVALS = {"contour": GREY, "curve": PALETTE[1], "polygon": PALETTE[0]}
FULL_FACTOR = 0.7  # the end of the colour scale: the largest factor that a fit gives
_GOLDEN_TURN = 0.381966  # of the colour circle, so that no two maps with close numbers look alike
_POINTS = 8000


def map_color(index: int) -> str:
    """The colour of a map. −1, the condensation or starting set, is grey."""
    saturation, value = ((0.75, 1.0), (0.5, 1.0), (0.9, 0.8))[index // 4 % 3]
    parts = colorsys.hsv_to_rgb((0.56 + index * _GOLDEN_TURN) % 1, saturation, value)
    return GREY if index < 0 else "#" + bytes(round(255 * part) for part in parts).hex()


def factor_colors(sizes: np.ndarray) -> list[str]:
    """A colour for each magnitude of a scaling factor, on one scale for all curves."""
    scale = time_colors(64)
    return [scale[min(int(64 * size / FULL_FACTOR), 63)] for size in sizes]


def curve_plots(curve: Curve) -> list[Plot]:
    """The curve coloured by its factors; for a fit, also its box counts and w(l) beside the contour's and polygon's."""
    pieces = _pieces(curve.attractor(_POINTS), factor_colors(curve.factor_sizes))
    key, title = ColorBar("scaling factor", 0, FULL_FACTOR), f"{len(curve.knots)} knots, {curve.n_parameters} numbers"
    if curve.form == "graph":
        return [Plot(title, "x", "y", pieces, log_x=False, log_y=False, colorbar=key)]
    if not isinstance(curve, CurveFit):
        return [_over_image(curve, title, pieces, key)]
    polygon = Series(curve.polygon[:, 1], curve.polygon[:, 0], style="line", color=RIVALS["polygon"])
    errors = [f"\noff by at most {error:.3g} {curve.unit}" for error in (curve.hausdorff, curve.polygon_hausdorff)]
    return [
        _over_image(curve, f"Fractal curve: {title},{errors[0]}", pieces, key),
        _over_image(curve, f"Polygon with as many numbers,{errors[1]}", [polygon]),
        _count_plot(curve),
        width_plot(curve),
    ]


def width_plot(fit: CurveFit) -> Plot:
    """w(l) of the contour, the curve and the polygon."""
    series = [
        _rival(name, name, fit.widths[:, 0], widths) for name, widths in zip(RIVALS, fit.widths.T[1:], strict=True)
    ]
    return Plot("", f"window l ({fit.unit})", f"w ({fit.unit})", series)


def function_plots(f: FIF) -> list[Plot]:
    """A function's graph with its knots, or the curve that it traces in the plane."""
    if isinstance(f, PlaneFIF):
        x, y = f.points(_POINTS).T
        series = [Series(x, y, style="line")]
    else:
        x = np.union1d(f.x, np.linspace(f.x[0], f.x[-1], _POINTS))
        series = [Series(x, np.real(f(x)), style="line"), Series(f.x, np.real(f.y), "knots", color=PALETTE[1])]
    return [Plot(f"{f.family} FIF", "x", "y", series, log_x=False, log_y=False)]


def attractor_plots(model: IFS | IFSFit | CurveAttractor) -> list[Plot]:
    """An attractor coloured by map. A fit has its target's margin, and a code in space one panel for each two axes."""
    if isinstance(model, CurveAttractor):
        count = len(model.curve.scaling)
        pieces = _pieces(model, list(map(map_color, range(count))))
        return [_over_image(model.curve, f"The margin's attractor: {count} maps", pieces)]
    ifs = model.ifs if isinstance(model, IFSFit) else model
    picture = even_picture(ifs, _POINTS)
    points = picture.points if ifs.ndim > 1 else picture.points * [1, 0]

    def copies(across: int, up: int) -> list[Series]:
        parts = ((points[picture.maps == one], map_color(one)) for one in np.unique(picture.maps))
        return [Series(part[:, across], part[:, up], color=color) for part, color in parts]

    if isinstance(model, IFSFit):
        edge = model.margin
        margin = [] if edge is None else [Series(edge[:, 1], edge[:, 0], "margin", "line", "#000000")]
        title = f"{len(ifs)} copies, off by at most {model.hausdorff:.3g} {model.unit}"
        return [_over_image(model, title, copies(0, 1) + margin)]
    return [
        Plot(ifs.name, "xyzw"[across], "xyzw"[up], copies(across, up), log_x=False, log_y=False)
        for across, up in combinations(range(points.shape[1]), 2)
    ]


def _count_plot(fit: CurveFit) -> Plot:
    """A saved fit has the dimensions, but no longer their counts."""
    series = []
    for name, estimate in zip(RIVALS, fit.dimensions, strict=True):
        sizes, counts = (estimate.curve.scales, estimate.curve.values) if estimate.curve else np.empty((2, 0))
        series.append(_rival(name, f"{name}: D = {short(estimate)}", sizes, sizes * counts))
    labels = f"box side ({fit.unit})", f"boxes × side ({fit.unit})"
    return Plot("The outline's length by scale, with slope 1 − D", *labels, series, span=fit.dimensions[0].scale_range)


def _rival(name: str, label: str, x: np.ndarray, y: np.ndarray) -> Series:
    return Series(x, y, label, "points" if name == "contour" else "line" if name == "curve" else "dashed", RIVALS[name])


def _pieces(found: CurveAttractor, colors: list[str]) -> list[Series]:
    starts = found.maps.searchsorted(np.arange(len(colors) + 1))
    pieces = (found.points[start : stop + 1] for start, stop in pairwise(starts))
    return [Series(one[:, 1], one[:, 0], style="line", color=color) for one, color in zip(pieces, colors, strict=True)]


def _over_image(model: Curve | IFSFit, title: str, series: list[Series], key: ColorBar | None = None) -> Plot:
    """`series` are in pixels. A fit is drawn in its own unit."""
    (down, across), unit = getattr(model, "spacing", (1, 1)), getattr(model, "unit", "pixel")
    series = [replace(one, x=one.x * across, y=one.y * down) for one in series]
    return Plot(title, f"x ({unit})", f"y ({unit})", series, log_x=False, log_y=False, image_axes=True, colorbar=key)
