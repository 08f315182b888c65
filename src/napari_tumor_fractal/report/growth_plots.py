"""The plots and pictures of a growth study."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dynamics.collapse import collapse
from ..dynamics.growth import Growth
from ..scaling.estimate import Estimate
from .plots import GREY, PALETTE, Heatmap, Plot, Series, save_figure, time_colors

_MAX_CURVES = 24  # more cannot be told apart
_MAX_PICTURED = 12  # replicates in one figure, which is then about a metre tall


def colors_by_time(times: np.ndarray) -> list[str]:
    """A colour for each time, by its rank, so that unevenly spaced frames stay distinct."""
    distinct, ranks = np.unique(times, return_inverse=True)
    colors = time_colors(len(distinct))
    return [colors[rank] for rank in ranks]


def growth_plots(result: Growth, unit: str, time_unit: str) -> dict[str, Plot]:
    """Every plot in PLOTS, by its name."""
    return {name: draw(result, unit, time_unit) for name, draw in PLOTS.items()}


def best_collapse(result: Growth) -> tuple[float, float]:
    """The fitted α and z; failing those, the values of Edwards–Wilkinson growth as a place to start from."""
    alpha, z = result.alpha.value, result.z.value
    return alpha if 0 <= alpha <= 2.5 else 0.5, z if 0.5 <= z <= 6 else 2.0


def collapse_plot(result: Growth, alpha: float, z: float) -> Plot:
    found = collapse(result, alpha, z)
    colors = colors_by_time(found.times)
    curves = [Series(found.x[i], found.y[i], "", "line", colors[i]) for i in _spread_indices(len(colors))]
    score = f"scatter {found.score:.1%}" if np.isfinite(found.score) else "no overlap"
    return Plot(f"Collapse with α = {alpha:.2f}, z = {z:.2f}: {score}", "l / t^(1/z)", "w / l^α", curves)


def unrolled_plot(result: Growth, replicate: int, front: int, unit: str, time_unit: str) -> Plot:
    """Each frame's heights about their mean, along a front or round a colony."""
    times, positions, heights = result.unrolled(replicate, front)
    flat = result.replicates[replicate][front].interfaces[0].kind == "front"
    heatmap = Heatmap(positions if flat else np.degrees(positions), times, heights - heights.mean(axis=1)[:, None])
    title = f"h − mean: blue −{heatmap.limit:.3g}, red +{heatmap.limit:.3g} {unit}"
    along = f"position ({unit})" if flat else "angle θ (degrees)"
    return Plot(title, along, f"time ({time_unit}), one row a frame", (), False, False, heatmap=heatmap)


def save_pictures(result: Growth, unit: str, time_unit: str, path: Path) -> None:
    """For each of the first replicates, its contours coloured by time, and the unrolled heights of each edge."""
    shown = result.replicates[:_MAX_PICTURED]
    fronts = max(map(len, shown))
    plots: list[Plot | None] = []
    for number, tracks in enumerate(shown):
        contours = []
        for front, track in enumerate(tracks):
            for edge, time, color in zip(track.interfaces, track.times, colors_by_time(track.times), strict=True):
                y, x = (edge.contour.path * edge.spacing).T
                named = not front and time in (track.times[0], track.times[-1])
                contours.append(Series(x, y, f"t = {time:.4g} {time_unit}" if named else "", "line", color))
        title = f"Replicate {number}" if len(shown) > 1 else ""
        plots.append(Plot(title, f"x ({unit})", f"y ({unit})", contours, False, False, image_axes=True))
        plots += [unrolled_plot(result, number, i, unit, time_unit) if i < len(tracks) else None for i in range(fronts)]
    save_figure(plots, path, 1 + fronts)


def _spread_indices(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MAX_CURVES)).round().astype(int))


def _stated(symbol: str, estimate: Estimate) -> str:
    if np.isnan(estimate.value):
        return ""
    return f": {symbol} = {estimate.value:.3g}" + ("" if estimate.reliable else " (not reliable)")


def _radius(result: Growth, unit: str, time_unit: str) -> Plot:
    curves, tracks = [], [track for tracks in result.replicates for track in tracks]
    flat = tracks[0].interfaces[0].kind == "front"
    for number, track in enumerate(tracks):
        heights, color = track.mean_heights - flat * track.mean_heights[0], PALETTE[number % len(PALETTE)]
        curves.append(Series(track.times, heights, color=color))
        if len(heights) > 2:
            fitted = np.polynomial.Polynomial.fit(track.times, heights, 1)(track.times)
            curves.append(Series(track.times, fitted, "" if number else "linear", "line", color))
            if not flat and len(tracks) == 1 and heights.min() > 0:
                rising = np.polynomial.Polynomial.fit(track.times, np.log(heights), 1, w=heights)(track.times)
                curves.append(Series(track.times, np.exp(rising), "exponential", "dashed", GREY))
    title = ("Advance" if flat else "Mean radius") + _stated("v", result.velocity)
    return Plot(title, f"time ({time_unit})", f"{'advance' if flat else 'R'} ({unit})", curves, False, False)


def _global_width(result: Growth, unit: str, time_unit: str) -> Plot:
    tracks = [track for tracks in result.replicates for track in tracks]
    curves = [Series(track.ages, track.widths, color=PALETTE[i % len(PALETTE)]) for i, track in enumerate(tracks)]
    if curve := result.beta.curve:
        curves.append(Series(curve.scales, curve.fitted, f"plain slope {result.plain['beta']:.2f}", "dashed", GREY))
    return Plot("Global width" + _stated("β", result.beta), f"time since seeding ({time_unit})", f"W ({unit})", curves)


def _by_frame(result: Growth, table: str, x: str, y: str, time_unit: str) -> list[Series]:
    """One curve a frame, for the first edge."""
    frames = list(getattr(result, table).query("replicate == 0 and front == 0").groupby("time"))
    colors = time_colors(len(frames))
    labels = {i: f"t = {frames[i][0]:.4g} {time_unit}" for i in (0, len(frames) - 1)}
    return [
        Series(frames[i][1][x].to_numpy(), frames[i][1][y].to_numpy(), labels.get(i, ""), "line", colors[i])
        for i in _spread_indices(len(frames))
    ]


def _first_of(result: Growth) -> str:
    return " (first edge)" if sum(map(len, result.replicates)) > 1 else ""


def _local_width(result: Growth, unit: str, time_unit: str) -> Plot:
    curves = _by_frame(result, "width", "window", "width", time_unit)
    title = f"Local width{_first_of(result)}" + _stated("α_loc", result.alpha_loc)
    return Plot(title, f"window l ({unit})", f"w ({unit})", curves)


def _spectrum(result: Growth, unit: str, time_unit: str) -> Plot:
    curves = _by_frame(result, "spectrum", "k", "power", time_unit)
    if result.replicates[0][0].closed:  # a colony's first mode only says where its centre was put
        curves = [replace(curve, x=curve.x[1:], y=curve.y[1:]) for curve in curves]
    return Plot(f"Spectrum{_first_of(result)}" + _stated("α", result.alpha), f"k (1/{unit})", f"S ({unit}³)", curves)


def _per_frame(column: str, title: str, symbol: str) -> Callable[[Growth, str, str], Plot]:
    def draw(result: Growth, unit: str, time_unit: str) -> Plot:
        curves, edges = [], result.frames.groupby(["replicate", "front"])
        for number, (_, rows) in enumerate(edges):
            times, values, sound = (rows[key].to_numpy() for key in ("time", column, f"{column}_reliable"))
            color = PALETTE[number % (len(PALETTE) - 1)]
            curves.append(Series(times[sound], values[sound], color=color))
            curves.append(Series(times[~sound], values[~sound], "not reliable", color=GREY))
            for end in ("low", "high") if len(edges) == 1 else ():
                curves.append(Series(times[sound], rows[f"{column}_{end}"].to_numpy()[sound], "95% interval", "dashed"))
        curves = [curve for curve in curves if np.isfinite(curve.y).any()]
        labels = [curve.label for curve in curves]
        curves = [
            curve if labels.index(curve.label) == i else replace(curve, label="") for i, curve in enumerate(curves)
        ]
        return Plot(title if curves else f"{title}: no value", f"time ({time_unit})", symbol, curves, False, False)

    return draw


PLOTS: dict[str, Callable[[Growth, str, str], Plot]] = {
    "Radius R(t)": _radius,
    "Global width W(t)": _global_width,
    "Local width w(l, t)": _local_width,
    "Spectrum S(k, t)": _spectrum,
    "Box dimension D(t)": _per_frame("box_dimension", "Box dimension", "D"),
    "Roughness α_loc(t)": _per_frame("alpha_loc", "Local roughness exponent", "α_loc"),
}
"""Each is called with the result, the unit of length and the unit of time."""
