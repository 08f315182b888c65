"""The report as one HTML file, without scripts or links to anything else."""

import json
import math
import platform
from dataclasses import dataclass
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ..analysis.settings import Settings
from ..dimension.catalogue import MEASURES as DIMENSIONS
from ..io.atomic import atomic_write
from ..io.images.formats import natural_key
from . import charts
from .cards import Card
from .conditions import MEASURES, Group, at_one_time, compare, replicate_means
from .plots import PALETTE, Plot, Series

MAX_CARDS = 300  # frames pictured in one report; more make a browser slow
_LIBRARIES = ("numpy", "scipy", "scikit-image", "opencv-python-headless", "scikit-learn", "pandas", "tifffile")


@dataclass(frozen=True)
class Overview:
    """One input. `methods` are those that segmented it, with "" where its outlines were given."""

    name: str
    pixel_size: str
    methods: tuple[str, ...]
    notes: tuple[str, ...]


def cards_to_show(cards: list[Card]) -> list[Card]:
    """At most MAX_CARDS cards: one for each source before any gets a second, and flagged ones first."""
    return sorted(cards, key=lambda card: (card.rank, not card.flagged))[:MAX_CARDS]


def write_report(
    path: Path,
    table: pd.DataFrame,
    inputs: list[Overview],
    cards: list[Card],
    failures: dict[str, str],
    notes: list[str],
    settings: Settings,
    conditions: list[str],
) -> None:
    """`conditions` are in the order of the sample sheet, whose first is the reference."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = lambda value, form=".3f": "–" if math.isnan(value) else format(value, form)
    cards = sorted(cards, key=lambda card: (natural_key(card.source), card.frame))
    stated = settings.to_dict() | {"classifier": settings.classifier and "trained; see settings.json"}
    page = environment.get_template("report.html").render(
        title=path.parent.name,
        today=date.today(),
        table=table,
        frames=len(table.drop_duplicates(["source", "frame"])),
        inputs=_summaries(table, inputs),
        cards=cards,
        anchors={card.source: number for number, card in sorted(enumerate(cards), key=lambda e: -e[1].rank)},
        failures=failures,
        notes=notes,
        comparison=_comparison(table, inputs, conditions) if conditions else None,
        settings=settings,
        settings_text=json.dumps(stated, indent=1, ensure_ascii=False),
        methods=sorted({method for item in inputs for method in item.methods}),
        pixel_sizes=sorted({item.pixel_size for item in inputs if not item.pixel_size.endswith("pixel")}),
        measures=[DIMENSIONS[key].title for key in settings.measures],
        program=version("napari-tumor-fractal"),
        versions=_versions(),
        layout=charts,
    )
    with atomic_write(path) as temporary:
        temporary.write_text(page, "utf-8", "replace")


def _summaries(table: pd.DataFrame, inputs: list[Overview]) -> list[dict[str, Any]]:
    """One line for each input, those with flagged results first."""
    by_source = dict(iter(table.groupby("source", sort=False)))
    lines: list[dict[str, Any]] = []
    for item in inputs:
        rows = by_source[item.name]
        lines.append(
            {
                "input": item,
                "condition": rows["condition"].iloc[0] if "condition" in rows else "",
                "frames": rows["frame"].nunique(),
                "objects": int((rows["label"] > 0).sum()),
                "flagged": int(rows["flagged"].sum()),
                "medians": [rows[name][rows[f"{name}_reliable"]].median() for name in MEASURES],
            }
        )
    return sorted(lines, key=lambda line: not line["flagged"])


def _comparison(table: pd.DataFrame, inputs: list[Overview], conditions: list[str]) -> dict[str, Any]:
    means = replicate_means(table)
    now, rows = at_one_time(means), table[table["condition"] != ""]
    compared = set(rows["source"])
    cautions = []
    if (rows["replicate"] == "").any():
        cautions.append(
            "Inputs without a replicate in the sheet each count as one. If they come from one experiment, the "
            "intervals are too narrow and the p-values too small."
        )
    if len({item.pixel_size for item in inputs if item.name in compared}) > 1:
        cautions.append("The pixel sizes differ, so the fitted scales may too. Fix the ranges in the settings.")
    if len({method for item in inputs if item.name in compared for method in item.methods} - {"auto"}) > 1:
        cautions.append("The inputs were not all segmented by one method, which can itself move the numbers.")
    if (rows["kind"] == "volume").any() and (rows["kind"] != "volume").any():
        cautions.append("Volumes and planes are mixed, and their dimensions cannot be compared.")
    if now.empty:
        cautions.append("The conditions share no time and time unit, so they are not compared. See replicates.csv.")
    unit = means["time_unit"].iloc[0]
    courses = means["time"].nunique() > 1 and means["time_unit"].nunique() == 1
    sections = []
    for measure, title in MEASURES.items() if len(now) else ():
        groups = compare(now, measure, conditions)
        drawn = [charts.chart(_dots(groups, title), [str(i) for i in range(1, len(groups) + 1)])]
        drawn += [charts.chart(_courses(means, measure, conditions, unit))] if courses else []
        sections.append({"title": title, "groups": groups, "charts": list(filter(None, drawn))})
    moment = f"{now['time'].median():g} {unit}" if len(now) and (courses or unit != "frame") else ""
    colors = [_color(i) for i in range(len(conditions))]
    return {"sections": sections, "cautions": cautions, "moment": moment, "reference": conditions[0], "colors": colors}


def _color(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def _dots(groups: list[Group], title: str) -> Plot:
    series = []
    for i, group in enumerate(groups):
        beside = np.linspace(-0.3, 0, len(group.replicates) + 2)[1:-1]
        series += [
            Series(i + beside, np.array(group.replicates), color=_color(i)),
            Series(np.full(2, i + 0.15), group.mean + group.margin * np.array([-1, 1]), "", "line", _color(i)),
            Series(i + np.array([0.05, 0.25]), np.full(2, group.mean), "", "line", _color(i)),
        ]
    return Plot("Replicates, mean and 95% interval", "condition", title.split()[-1], series, False, False)


def _courses(means: pd.DataFrame, measure: str, conditions: list[str], unit: str) -> Plot:
    series = [
        Series(
            rows["time"].to_numpy(),
            rows[measure].to_numpy(),
            style="line" if rows[measure].count() > 1 else "points",
            color=_color(conditions.index(condition)),
        )
        for (condition, _), rows in means.sort_values("time").groupby(["condition", "replicate"])
    ]
    return Plot("Each replicate over time", f"time ({unit})", MEASURES[measure].split()[-1], series, False, False)


def _versions() -> dict[str, str]:
    found = {"Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:  # conda names some of them otherwise
            continue
    return found
