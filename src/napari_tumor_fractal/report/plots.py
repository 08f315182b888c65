"""Plots described once, as data, for the viewer, the report and the matplotlib figures that are drawn here."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..errors import InputError
from ..io.atomic import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Distinct for colour-blind readers, and visible on both light and dark backgrounds.
PALETTE = ("#2f8fd8", "#e8710a", "#12a57a", "#cc79a7", "#b39700", "#8c8c8c")
GREY = PALETTE[-1]
_PANEL_INCHES = (4.2, 3.1)  # two panels side by side fill the width of a page
_MAX_ROW_LABELS = 6  # as many as fit beside a heatmap in a dock


@dataclass(frozen=True, eq=False)
class Series:
    """One set of points, or one line, in a plot."""

    x: np.ndarray
    y: np.ndarray
    label: str = ""
    style: Literal["points", "line", "dashed"] = "points"
    color: str = PALETTE[0]


@dataclass(frozen=True, eq=False)
class Heatmap:
    """Signed `values` of shape (len(y), len(x)), from blue through white to red. Rows are drawn evenly, from below."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray

    @property
    def limit(self) -> float:
        """The value that is drawn in full red."""
        return float(np.abs(self.values).max()) or 1.0

    @property
    def row_labels(self) -> dict[int, str]:
        return {row: f"{self.y[row]:.4g}" for row in range(0, len(self.y), math.ceil(len(self.y) / _MAX_ROW_LABELS))}


@dataclass(frozen=True, eq=False)
class Plot:
    """One panel. `span` shades the range of x that was fitted. `image_axes` have equal scales, and y runs down."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = True
    log_y: bool = True
    span: tuple[float, float] | None = None
    heatmap: Heatmap | None = None
    image_axes: bool = False

    def drawable(self, series: Series) -> tuple[np.ndarray, np.ndarray]:
        """The points of a series that these axes can show."""
        x, y = np.asarray(series.x, float), np.asarray(series.y, float)
        shown = np.isfinite(x) & np.isfinite(y) & ((x > 0) | (not self.log_x)) & ((y > 0) | (not self.log_y))
        return x[shown], y[shown]


def time_colors(count: int) -> list[str]:
    """Colours from early to late, without the ends of the colour map that vanish on dark or light backgrounds."""
    from matplotlib import colormaps, colors

    return [colors.to_hex(rgba) for rgba in colormaps["plasma"](np.linspace(0.2, 0.88, count))]


def render_figure(plots: Sequence[Plot | None], file_format: str, columns: int = 2, dpi: int = 200) -> bytes:
    """The plots as one PNG, SVG or PDF figure, filled row by row. None leaves a gap."""
    from matplotlib.figure import Figure

    if not plots:
        raise InputError("There is no plot to export yet.")
    columns = min(columns, len(plots))
    rows = math.ceil(len(plots) / columns)
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for position, plot in enumerate(plots, 1):
        if plot:
            _draw(figure.add_subplot(rows, columns, position), plot)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def save_figure(plots: Sequence[Plot | None], path: str | Path, columns: int = 2) -> None:
    """Write `render_figure` to a file, in the format that its suffix names."""
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in ("png", "svg", "pdf"):
        raise InputError(f"A figure cannot be saved as {Path(path).name}. End its name in .png, .svg or .pdf.")
    figure = render_figure(plots, file_format, columns)
    with atomic_write(path) as temporary:
        temporary.write_bytes(figure)


def _draw(axes: "Axes", plot: Plot) -> None:
    for series in plot.series:
        marks = {"points": "o", "line": "-", "dashed": "--"}[series.style]
        look: dict[str, Any] = {"color": series.color, "markersize": 3.5, "linewidth": 0.6 if plot.image_axes else 1.5}
        axes.plot(*plot.drawable(series), marks, label=series.label or None, **look)
    if heat := plot.heatmap:
        look = {"extent": (heat.x[0], heat.x[-1], -0.5, len(heat.y) - 0.5), "vmin": -heat.limit, "vmax": heat.limit}
        image = axes.imshow(heat.values, "RdBu_r", aspect="auto", interpolation="nearest", origin="lower", **look)
        axes.set_yticks(list(heat.row_labels), heat.row_labels.values())
        axes.figure.colorbar(image)
    if plot.image_axes:
        axes.set_aspect("equal", "datalim")
        axes.invert_yaxis()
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
