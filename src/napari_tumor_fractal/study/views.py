"""Every kind of result as brief text, as HTML and as a figure."""

import math
from dataclasses import fields, is_dataclass, replace
from functools import singledispatch
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.analysis import Analysis
from ..analysis.comparable import PooledRoughness
from ..analysis.names import plain_name
from ..dynamics.result import Growth
from ..errors import InputError
from ..fif.curve import Curve, CurveAttractor
from ..fif.function import FIF
from ..ifs.fit import IFSFit
from ..ifs.system import IFS
from ..report.growth_plots import growth_plots
from ..report.model_plots import attractor_plots, curve_plots, function_plots
from ..report.object_plots import (
    BOX,
    WIDTH,
    Scaling,
    estimate_plots,
    pooled_plots,
    scaling_plots,
    short,
    time_plots,
)
from ..report.plots import Plot, figure_of, with_indices
from ..scaling.estimate import Estimate
from .batch import Batch
from .growth import GrowthStudy
from .growth_summary import overview

_MOST_ROWS = 10  # of an analysis's table, about a third of a screen
_MOST_NOTES = 3
_ANY_SCALING = Scaling("exponent", "", "", "scale", "value")


def text_of(result: Any) -> str:
    title, table, notes = _summary(result)
    return "\n".join([title, *[table.to_string(index=False)] * bool(len(table)), *notes])


def html_of(result: Any) -> str:
    title, table, notes = _summary(result)
    remarks = "".join(f"<p>{escape(note)}</p>" for note in notes)
    html = f"<b>{escape(title)}</b>{table.to_html(index=False, border=0) if len(table) else ''}{remarks}"
    return with_indices(html, "<sub>{}</sub>", "<sup>{}</sup>")


def plot(result: Any, path: str | Path | None) -> Any:
    return figure_of(plots_of(result), path)


@singledispatch
def _summary(result: Any) -> tuple[str, pd.DataFrame, list[str]]:
    """A title, a table and notes. By default, the result's estimates and plain values."""
    values = {entry.name: getattr(result, entry.name) for entry in fields(result)} if is_dataclass(result) else {}
    unit = values.pop("unit", "")
    rows = [(plain_name(name), text) for name, value in values.items() if (text := _cell(value))]
    return (
        type(result).__name__ + f", in {unit}" * bool(unit),
        pd.DataFrame(rows, columns=["", "value"]),
        _first(values.get("notes", ())),
    )


@_summary.register
def _(result: Estimate) -> tuple[str, pd.DataFrame, list[str]]:
    return _cell(result), pd.DataFrame(), _first(result.notes)


@_summary.register
def _(result: Growth) -> tuple[str, pd.DataFrame, list[str]]:
    table, sentences = overview(result, "unit of spacing", "unit of times")
    return "Growth", table, sentences + _first(result.notes)


@_summary.register
def _(result: GrowthStudy) -> tuple[str, pd.DataFrame, list[str]]:
    table, sentences = overview(result.pooled, result.unit, result.time_unit)
    return f"Growth of {len(result.each)} replicate(s)", table, sentences + _first(result.notes)


@_summary.register
def _(result: Analysis) -> tuple[str, pd.DataFrame, list[str]]:
    whole = result.table
    rows = []
    for row in whole.head(_MOST_ROWS).itertuples():
        found = result.measurement(row.frame, row.label).estimates if row.label else {}
        numbers = {plain_name(name): short(found.get(name, Estimate())) for name in (BOX.column, WIDTH.column)}
        rows.append({"time": f"{row.time:g}", "label": row.label, **numbers, "": "check" * bool(row.flagged)})
    title = (
        f"Analysis of {result.name}: {len(result.frames)} frame(s), {len(whole)} row(s), {whole.flagged.sum()} flagged"
    )
    more = [f"{len(whole) - _MOST_ROWS} more rows are in .table."] * (len(whole) > _MOST_ROWS)
    return f"{title}; in {result.unit} and {result.time_unit}", pd.DataFrame(rows), more + _first(result.notes)


@_summary.register
def _(result: Batch) -> tuple[str, pd.DataFrame, list[str]]:
    title, table, notes = result.overview()
    return title, table, list(notes)


@_summary.register
def _(result: Curve | CurveAttractor | FIF | IFS | IFSFit) -> tuple[str, pd.DataFrame, list[str]]:
    return getattr(result, "summary", None) or repr(result), pd.DataFrame(), _first(getattr(result, "notes", ()))


def _cell(value: Any) -> str:
    if isinstance(value, Estimate):
        low, high = value.scale_range
        scales = f", at {low:.3g}" if low == high else f", over {low:.3g}–{high:.3g}"
        return short(value) + scales * math.isfinite(low + value.value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.4g}"
    return str(value) if isinstance(value, str | int) else ""


def _first(notes: tuple[str, ...]) -> list[str]:
    return [*notes[:_MOST_NOTES], *[f"{len(notes) - _MOST_NOTES} more in .notes."] * (len(notes) > _MOST_NOTES)]


@singledispatch
def plots_of(result: Any) -> list[Plot]:
    """The panels of a result's figure."""
    if not isinstance(getattr(result, "alpha_loc", None), Estimate):
        raise InputError(f"A {type(result).__name__} has nothing to plot.")
    return list(
        estimate_plots(result.alpha_loc, WIDTH, getattr(result, "unit", ""), getattr(result, "power_law", None))
    )


@plots_of.register
def _(result: PooledRoughness) -> list[Plot]:
    return list(pooled_plots(result, getattr(result, "unit", "")))


plots_of.register(Curve, curve_plots)
plots_of.register(FIF, function_plots)
plots_of.register(IFS | IFSFit | CurveAttractor, attractor_plots)


@plots_of.register
def _(result: Estimate) -> list[Plot]:
    if result.curve is None:
        raise InputError("This estimate has no log-log curve to plot.")
    return list(estimate_plots(result, _ANY_SCALING, ""))


@plots_of.register
def _(result: Analysis) -> list[Plot]:
    """The largest object of the last frame that has one, and its course over time."""
    found = result.table.query("label > 0")
    if found.empty:
        raise InputError(f"{result.name} has no object to plot.")
    largest = result.measurement(int(found.frame.iloc[-1]))
    box, width = (scaling_plots(largest, scaling, result.unit) for scaling in (BOX, WIDTH))
    which = [f"Object {largest.label}"] * (found.label.nunique() > 1)
    which += [f"frame {found.frame.iloc[-1]}"] * (len(result.frames) > 1)
    top = [replace(plot, title=f"{', '.join(which)}\n{plot.title}".strip()) for plot in (box[0], width[0])]
    return [*top, box[1], width[1], *(time_plots(result, largest.label) if len(result.frames) > 1 else ())]


@plots_of.register
def _(result: Growth) -> list[Plot]:
    return list(growth_plots(result, "a.u.", "a.u.").values())


@plots_of.register
def _(result: GrowthStudy) -> list[Plot]:
    return list(growth_plots(result.pooled, result.unit, result.time_unit).values())
