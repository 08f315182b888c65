"""The parts of a batch, gathered into its tables, comparisons and report."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..analysis.tables import with_verdicts
from ..io.tables import write_csv
from ..progress import Progress, silent
from ..report.cards import Card
from ..report.conditions import Comparison
from ..report.page import MAX_CARDS, Overview, Study, cards_to_show, write_report
from .comparing import compare_conditions
from .condition_growth import growth_by_condition
from .job import FITS, fits_of
from .record import digest
from .review import Review
from .sheet import Sample

_IDENTITY = ["source", "frame", "time", "label"]


@dataclass(frozen=True, eq=False)
class Summary:
    table: pd.DataFrame
    comparison: Comparison | None


def summarise(review: Review, progress: Progress = silent, *, afresh: bool = False) -> Summary:
    """Gather the results. The files are written if they lag behind a review, or `afresh`."""
    table = _joined(review, "measurements", _IDENTITY)
    if not review.is_current:  # an earlier version's report stays as it is
        return Summary(table, None)
    summary = Summary(table, compare_conditions(review, table, progress))
    state = {"state": digest([(key, part["review"]) for key, part in review.parts.items()])}
    if afresh or review.store.remembered("written") != state:
        _write(review, summary, progress)
        review.store.remember("written", state)
    return summary


def _write(review: Review, summary: Summary, progress: Progress) -> None:
    out, comparison, failures = review.store.out, summary.comparison, review.record.failures
    tables = {
        "measurements.csv": summary.table,
        "widths.csv": _joined(review, "widths", [*_IDENTITY, "l", "w", "unit"]),
        "replicates.csv": comparison and comparison.means.assign(unit=comparison.unit),
        "conditions.csv": comparison and comparison.courses,
        "condition_widths.csv": comparison and comparison.mean_widths,
        "comparisons.csv": comparison and comparison.tests,
        "failures.csv": pd.DataFrame(failures.items(), columns=["source", "reason"]) if failures else None,
    }
    for name, content in tables.items():
        if content is None:
            (out / name).unlink(missing_ok=True)
        else:
            write_csv(content, out / name)
    for kind, table in (fits := _fits(review, progress)).items():
        write_csv(table, out / f"{kind}.csv")
    for kind in FITS.keys() - fits.keys():
        (out / f"{kind}.csv").unlink(missing_ok=True)
    growth = growth_by_condition(review, progress)
    entries = review.entries()
    cards: list[Card] = []
    for entry in entries[:MAX_CARDS]:
        progress(0, 0)
        cards = cards_to_show(cards + [Card(**card) for card in review.store.cards(review.key(entry.source))])
    inputs = []
    for entry in entries:
        part = review.parts[review.key(entry.source)]
        about = part["pixel_size"], tuple(part["methods"]), tuple(part["notes"])
        inputs.append(Overview(entry.source, entry.condition, entry.state, entry.excluded, *about))
    study = Study(summary.table, inputs, cards, failures, review.notes, review.settings, comparison, growth, fits)
    write_report(out / "report.html", study)


def _fits(review: Review, progress: Progress) -> dict[str, pd.DataFrame]:
    """The table of each kind of fit. An input whose outlines a review has changed is fitted again."""
    store, parts = review.store, {}
    for key, part in review.parts.items() if review.record.fits else ():
        if store.fits(key).get("outlines") != part["outlines"]:
            job = review.jobs[key]
            store.save_fits(key, job, fits_of(job, review.analysis(job.input.name), progress))
        parts[key] = store.fits(key)
    return {kind: _joined(review, kind, _IDENTITY, parts) for kind in review.record.fits}


def _joined(review: Review, name: str, fewest_columns: list[str], parts: dict[str, Any] | None = None) -> pd.DataFrame:
    """The parts' tables of this name as one. Joining lists is far quicker than making a DataFrame of each."""
    columns: dict[str, list[Any]] = {}
    count, has_samples = 0, review.record.sheet or any(job.sample != Sample() for job in review.jobs.values())
    for key, part in (parts or review.parts).items():
        if not (length := len(part[name]["source"])):
            continue
        sample, own = review.jobs[key].sample, part[name]
        if has_samples:
            own = own | {"condition": [sample.condition] * length, "replicate": [sample.replicate] * length}
        for column in columns | own:
            if column not in columns:
                columns[column] = [math.nan] * count
            columns[column] += own.get(column, [math.nan] * length)
        count += length
    if not count:
        return pd.DataFrame(columns=[*fewest_columns, *["flagged"] * (name == "measurements")])
    table = with_verdicts(pd.DataFrame(columns))
    return table[sorted(table, key=lambda column: column in ("unit", "notes"))]
