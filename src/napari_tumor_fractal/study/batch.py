"""A whole batch, from its inputs to its tables and report."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..analysis.settings import Settings
from ..analysis.tables import with_verdicts
from ..errors import InputError
from ..io.names.grouping import Folders
from ..io.tables import write_csv
from ..progress import Progress, silent
from ..report.cards import Card
from ..report.conditions import replicate_means
from ..report.page import Overview, cards_to_show, write_report
from .job import Job
from .plan import absolute, plan_batch
from .sheet import Sheet
from .store import OUTPUTS, Store, key_of
from .workers import run_jobs


@dataclass(frozen=True, eq=False)
class Batch:
    """What `analyze_batch` returns.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each object and frame, as in measurements.csv. Lengths are in each row's `unit`.
    failures : dict of str to str
        For each input that has no rows in `table`, the reason.
    report : pathlib.Path
        The file report.html, in the folder of results.
    notes : tuple of str
        What was assumed, such as which files are the frames of one series.

    Examples
    --------
    >>> import pathlib, tempfile, tifffile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tifffile.imwrite(f"{folder}/colony.tif", ntf.simulate.shapes.koch_snowflake(128).mask)
    ...     _ = pathlib.Path(folder, "damaged.tif").write_text("no image")
    ...     batch = ntf.analyze_batch(folder, f"{folder}/results")
    >>> list(batch.failures), batch.report.name
    (['damaged.tif'], 'report.html')
    """

    table: pd.DataFrame = field(repr=False)
    failures: dict[str, str]
    report: Path
    notes: tuple[str, ...] = ()


def analyze_batch(
    inputs: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    settings: Settings | str | Path | None = None,
    sheet: str | Path | None = None,
    folders: Folders = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    pattern: str | None = None,
) -> Batch:
    """Analyse files, folders and patterns alike, and write tables, contours and report.html into `out`.

    A bad file goes into `failures`, and the rest go on. Running the same batch again does only what is missing or
    changed.

    Parameters
    ----------
    inputs : path or iterable of paths
        Folders, searched with their subfolders; files; or patterns such as plate/*.tif.
    out : path
        The folder for the tables, the contours and the report.
    settings : Settings or path, optional
        The settings, or a settings file saved from the Measure widget.
    sheet : path, optional
        A CSV table with the columns file, condition, replicate, time, interval and pixel size. With no inputs, its
        files are analysed.
    folders : {"auto", "series", "images"}
        Whether the images in a folder are frames of a series or separate. By default, they are frames if their names
        count time (t1, frame_2, 24h, day3 or a bare number).
    workers : int, optional
        How many inputs run at once; by default, one for each core. Fewer need less memory.
    scheduler : str, optional
        The address of a Dask scheduler, as in tcp://host:8786. Its workers must see the same files.
    overwrite : bool
        Replace the results that other inputs or settings left in the folder.
    progress : callable, optional
        Called with the number of steps done and their total. An exception that it raises stops the run.

    Returns
    -------
    Batch
        The table, the failures and the path of the report.

    Examples
    --------
    >>> import tempfile, tifffile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for size in 128, 160:
    ...         tifffile.imwrite(f"{folder}/size{size}.tif", ntf.simulate.shapes.koch_snowflake(size).mask)
    ...     batch = ntf.analyze_batch(folder, f"{folder}/results", settings=ntf.Settings(spacing=0.5, unit="µm"))
    >>> batch.table[["source", "unit"]].to_numpy().tolist()
    [['size128.tif', 'µm'], ['size160.tif', 'µm']]
    """
    if workers is not None and workers < 1:
        raise InputError(f"There cannot be {workers} workers. Give 1 or more, or none to use all cores.")
    settings = Settings.load(settings) if isinstance(settings, str | Path) else settings or Settings()
    found = plan_batch(inputs, sheet, folders, pattern)
    sheet_path, rows, given, samples = found.sheet.path, found.sheet, found.given, found.samples
    text = json.dumps(settings.to_dict())
    jobs = {key_of(job): job for job in (Job(item, samples[item.name], text) for item in found.inputs)}

    store = Store(absolute(out))
    if sheet_path in [store.out / name for name in OUTPUTS]:
        raise InputError(
            f"The results would replace the sample sheet {sheet_path}. Rename it, or choose another folder."
        )
    choices = {"settings": text, "folders": folders, "sheet": str(sheet_path)}
    choices |= {"pattern": pattern} if pattern else {}
    store.claim(jobs, given, choices, overwrite)
    settings.save(store.out / "settings.json")
    missing = {key: job for key, job in jobs.items() if not store.has(key, job)}
    outcomes = run_jobs(missing, store, workers, scheduler, progress)
    failures = found.failures | {job.input.name: why for key, job in jobs.items() if (why := outcomes.get(key))}
    finished = {key: job for key, job in jobs.items() if not outcomes.get(key)}
    table = _write(store, finished, failures, found.notes, settings, rows)
    if len(missing) < len(jobs):
        found.notes.append(f"{len(jobs) - len(missing)} of {len(jobs)} inputs were done already, and were kept.")
    progress(len(jobs), len(jobs))
    return Batch(table, failures, store.out / "report.html", tuple(found.notes))


def _write(
    store: Store, jobs: dict[str, Job], failures: dict[str, str], notes: list[str], settings: Settings, rows: Sheet
) -> pd.DataFrame:
    """Gather the parts into the tables and the report."""
    present = {job.sample.condition for job in jobs.values()} - {""}
    conditions = [name for name in dict.fromkeys(sample.condition for sample in rows.samples) if name in present]
    measurements, widths, overviews = [], [], []
    cards: list[Card] = []
    for key, job in jobs.items():
        part = store.load(key)
        sample = {"condition": job.sample.condition, "replicate": job.sample.replicate} if rows.samples else {}
        measurements.append(pd.DataFrame(part["measurements"]).assign(**sample))
        widths.append(pd.DataFrame(part["widths"]).assign(**sample))
        overviews.append(Overview(job.input.name, part["pixel_size"], tuple(part["methods"]), tuple(part["notes"])))
        cards = cards_to_show(cards + [Card(**card) for card in part["cards"]])
    table = _joined(measurements, ["source", "frame", "time", "label"])
    tables = {
        "measurements.csv": table,
        "widths.csv": _joined(widths, ["source", "frame", "time", "label", "l", "w", "unit"]),
        "replicates.csv": replicate_means(table) if conditions else None,
        "failures.csv": pd.DataFrame(failures.items(), columns=["source", "reason"]) if failures else None,
    }
    for name, content in tables.items():
        if content is None:
            (store.out / name).unlink(missing_ok=True)
        else:
            write_csv(content, store.out / name)
    write_report(store.out / "report.html", table, overviews, cards, failures, notes, settings, conditions)
    return table


def _joined(parts: list[pd.DataFrame], fewest_columns: list[str]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=fewest_columns)
    table = with_verdicts(pd.concat(parts, ignore_index=True))
    return table[sorted(table, key=lambda name: name in ("unit", "notes"))]
