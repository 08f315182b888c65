"""Plots laid out for the report's inline SVG. A matplotlib figure would take longer than the frame's analysis."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .plots import Plot

WIDTH, HEIGHT = 290, 230
LEFT, RIGHT, TOP, BOTTOM = 54, 280, 22, 190


def chart(plot: Plot, x_names: Sequence[str] = ()) -> dict[str, Any] | None:
    """Plain values for the template, or None if there is nothing to draw. `x_names` label x = 0, 1, 2 and so on."""
    drawn = [(series, x, y) for series in plot.series for x, y in [plot.drawable(series)] if len(x)]
    if not drawn:
        return None
    all_x = np.array([-0.4, len(x_names) - 0.6]) if x_names else np.concatenate([x for _, x, _ in drawn])
    to_x, x_ticks = _axis(all_x, plot.log_x, LEFT, RIGHT)
    to_y, y_ticks = _axis(np.concatenate([y for *_, y in drawn]), plot.log_y, BOTTOM, TOP)
    if x_names:
        x_ticks = list(zip(to_x(np.arange(len(x_names))), x_names, strict=True))
    marks = []
    for series, x, y in drawn:
        points = [f"{a:g} {b:g}" for a, b in zip(to_x(x), to_y(y), strict=True)]
        # A step of no length with a round cap is a dot.
        path = "".join(f"M{point}h0" for point in points) if series.style == "points" else "M" + "L".join(points)
        marks.append({"path": path, "style": series.style, "color": series.color})
    has_span = plot.span is not None and np.isfinite(plot.span).all()
    return {
        "title": plot.title,
        "x_label": plot.x_label,
        "y_label": plot.y_label,
        "x_ticks": x_ticks,
        "y_ticks": y_ticks,
        "marks": marks,
        "span": to_x(np.clip(plot.span or (), all_x.min(), all_x.max())) if has_span else None,
    }


def _axis(
    values: np.ndarray, log: bool, start: int, stop: int
) -> tuple[Callable[[np.ndarray], list[float]], list[tuple[float, str]]]:
    """The map from values to positions, and the ticks."""
    warp: Any = np.log10 if log else np.asarray
    low, high = float(warp(values.min())), float(warp(values.max()))
    margin = 0.05 * (high - low) or 0.05
    low, high = low - margin, high + margin

    def place(at: np.ndarray) -> list[float]:
        return list((start + (stop - start) * (warp(at) - low) / (high - low)).round(1).tolist())

    if log and high - low > 0.7:
        decades = 10.0 ** np.arange(np.floor(low), high, np.ceil((high - low) / 6))
        ticks = np.outer(decades, [1, 2, 5] if high - low < 2.2 else [1]).ravel()
        ticks = ticks[(ticks >= 10**low) & (ticks <= 10**high)]
    else:
        first, last = (10**low, 10**high) if log else (low, high)
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((last - first) / 6))
        step = steps[steps >= (last - first) / 6][0]
        ticks = np.arange(np.ceil(first / step), np.floor(last / step) + 1) * step + 0.0
    return place, [(at, f"{tick:g}") for at, tick in zip(place(ticks), ticks, strict=True)]
