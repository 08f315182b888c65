"""Plots described as data, so that the viewer draws them live and matplotlib draws them for print."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..errors import InputError
from ..io.atomic import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Distinct for colour-blind readers, and visible on both light and dark backgrounds.
PALETTE = ("#2f8fd8", "#e8710a", "#12a57a", "#cc79a7", "#b39700", "#8c8c8c")


@dataclass(frozen=True, eq=False)
class Series:
    x: np.ndarray
    y: np.ndarray
    label: str = ""
    style: Literal["points", "line", "dashed"] = "points"
    color: str = PALETTE[0]


@dataclass(frozen=True, eq=False)
class Plot:
    """One panel. `span` shades the range of x that was fitted."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = True
    log_y: bool = True
    span: tuple[float, float] | None = None

    def drawable(self, series: Series) -> tuple[np.ndarray, np.ndarray]:
        """The points of a series that these axes can show."""
        x, y = np.asarray(series.x, float), np.asarray(series.y, float)
        shown = np.isfinite(x) & np.isfinite(y) & ((x > 0) | (not self.log_x)) & ((y > 0) | (not self.log_y))
        return x[shown], y[shown]


def time_colors(count: int) -> list[str]:
    """Colours from early to late, without the ends of the colour map that vanish on dark or light backgrounds."""
    from matplotlib import colormaps, colors

    return [colors.to_hex(rgba) for rgba in colormaps["plasma"](np.linspace(0.2, 0.88, count))]


def render_figure(plots: Sequence[Plot], file_format: str, columns: int = 2, dpi: int = 200) -> bytes:
    """The plots as one PNG, SVG or PDF figure, filled row by row."""
    from matplotlib.figure import Figure

    if not plots:
        raise InputError("There is no plot to export yet.")
    columns = min(columns, len(plots))
    rows = math.ceil(len(plots) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.1 * rows), layout="constrained")
    for position, plot in enumerate(plots, 1):
        _draw(figure.add_subplot(rows, columns, position), plot)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def save_figure(plots: Sequence[Plot], path: str | Path, columns: int = 2) -> None:
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in ("png", "svg", "pdf"):
        raise InputError(f"A figure cannot be saved as {Path(path).name}. End its name in .png, .svg or .pdf.")
    figure = render_figure(plots, file_format, columns)
    with atomic_write(path) as temporary:
        temporary.write_bytes(figure)


def _draw(axes: "Axes", plot: Plot) -> None:
    for series in plot.series:
        marks = {"points": "o", "line": "-", "dashed": "--"}[series.style]
        axes.plot(*plot.drawable(series), marks, color=series.color, label=series.label or None, markersize=3.5)
    if any(len(plot.drawable(series)[0]) for series in plot.series):
        axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
        axes.tick_params(which="minor", labelsize=7)
    if plot.span and np.isfinite(plot.span).all():
        axes.axvspan(*plot.span, color=PALETTE[0], alpha=0.1, linewidth=0)
    texts = [axes.set_title(plot.title, fontsize=10), axes.set_xlabel(plot.x_label), axes.set_ylabel(plot.y_label)]
    if any(series.label for series in plot.series):
        texts += axes.legend(fontsize=8, frameon=False).get_texts()
    for text in texts:
        text.set_parse_math(False)  # a dollar sign in a user's name is not mathematics
