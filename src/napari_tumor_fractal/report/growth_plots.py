"""The plots and pictures of a growth study."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..dynamics.collapse import collapse
from ..dynamics.growth import Growth
from ..io.atomic import atomic_write
from ..scaling.estimate import Estimate
from .plots import PALETTE, Plot, Series, time_colors

_MOST_CURVES = 24  # more cannot be told apart
_GREY = PALETTE[-1]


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
    curves = [Series(found.x[i], found.y[i], "", "line", colors[i]) for i in _some(len(colors))]
    score = f"scatter {found.score:.1%}" if np.isfinite(found.score) else "no overlap"
    return Plot(f"Collapse with α = {alpha:.2f}, z = {z:.2f}: {score}", "l / t^(1/z)", "w / l^α", curves)


def unrolled(result: Growth, replicate: int = 0, front: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, positions (in degrees round a colony), and each frame's heights about their mean."""
    times, positions, heights = result.unrolled(replicate, front)
    radial = result.replicates[replicate][front].interfaces[0].kind != "front"
    return times, np.degrees(positions) if radial else positions, heights - heights.mean(axis=1, keepdims=True)


def save_pictures(result: Growth, unit: str, time_unit: str, path: Path) -> None:
    """For each replicate (up to 12), its contours coloured by time, and the unrolled heights of each edge."""
    from matplotlib.figure import Figure

    shown = result.replicates[:12]
    columns = 1 + max(map(len, shown))
    figure = Figure(figsize=(4.6 * columns, 3.6 * len(shown)), layout="constrained")
    for number, tracks in enumerate(shown):
        axes = figure.add_subplot(len(shown), columns, number * columns + 1)
        for front, track in enumerate(tracks):
            for index, (edge, color) in enumerate(zip(track.interfaces, colors_by_time(track.times), strict=True)):
                named = not front and index in (0, len(track.times) - 1)
                label = f"t = {track.times[index]:.4g} {time_unit}" if named else None
                axes.plot(*(edge.contour.path * edge.spacing).T[::-1], color=color, linewidth=0.6, label=label)
            times, positions, heights = unrolled(result, number, front)
            image = figure.add_subplot(len(shown), columns, number * columns + 2 + front)
            limit = float(np.abs(heights).max()) or 1.0
            extent = positions[0], positions[-1], -0.5, len(times) - 0.5
            drawn = image.imshow(
                heights,
                "RdBu_r",
                None,
                aspect="auto",
                interpolation="nearest",
                vmin=-limit,
                vmax=limit,
                origin="lower",
                extent=extent,
            )
            ticks = _some(len(times), 6)
            image.set_yticks(ticks, [f"{time:.4g}" for time in times[ticks]])
            along = f"position ({unit})" if edge.kind == "front" else "angle θ (degrees)"
            image.set(xlabel=along, ylabel=f"time ({time_unit}), one row a frame")
            figure.colorbar(drawn, label=f"h − mean ({unit})")
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})", title=f"Replicate {number}" if len(shown) > 1 else "")
        axes.set_aspect("equal", "datalim")
        axes.invert_yaxis()
        axes.legend(fontsize=8, frameon=False)
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=200)


def _some(count: int, most: int = _MOST_CURVES) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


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
                curves.append(Series(track.times, np.exp(rising), "exponential", "dashed", _GREY))
    title = ("Advance" if flat else "Mean radius") + _stated("v", result.velocity)
    return Plot(title, f"time ({time_unit})", f"{'advance' if flat else 'R'} ({unit})", curves, False, False)


def _global_width(result: Growth, unit: str, time_unit: str) -> Plot:
    tracks = [track for tracks in result.replicates for track in tracks]
    curves = [Series(track.ages, track.widths, color=PALETTE[i % len(PALETTE)]) for i, track in enumerate(tracks)]
    if curve := result.beta.curve:
        curves.append(Series(curve.scales, curve.fitted, f"plain slope {result.plain['beta']:.2f}", "dashed", _GREY))
    return Plot("Global width" + _stated("β", result.beta), f"time since seeding ({time_unit})", f"W ({unit})", curves)


def _by_frame(result: Growth, table: str, x: str, y: str, time_unit: str) -> list[Series]:
    """One curve a frame, for the first edge."""
    frames = list(getattr(result, table).query("replicate == 0 and front == 0").groupby("time"))
    colors = time_colors(len(frames))
    labels = {i: f"t = {frames[i][0]:.4g} {time_unit}" for i in (0, len(frames) - 1)}
    return [
        Series(frames[i][1][x].to_numpy(), frames[i][1][y].to_numpy(), labels.get(i, ""), "line", colors[i])
        for i in _some(len(frames))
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
            curves.append(Series(times[~sound], values[~sound], "not reliable", color=_GREY))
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
