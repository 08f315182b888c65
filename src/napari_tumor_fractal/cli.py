"""The `tumor-fractal` command."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from tqdm import tqdm

from .errors import InputError
from .progress import Progress

if TYPE_CHECKING:
    from .analysis.settings import Settings

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]
SettingsFile = Annotated[Path | None, typer.Option(help="A settings file. The options below take precedence.")]
Axes = Annotated[str | None, typer.Option(help="The stored axes, such as TYX (time), ZYX (depth) or CYX.")]
PixelSize = Annotated[list[float] | None, typer.Option(help="A pixel's side. Repeat for (Z,) Y and X.")]
Unit = Annotated[str | None, typer.Option(help="The unit of length, such as µm or mm.")]
Interval = Annotated[float | None, typer.Option(help="The time between frames.")]
TimeUnit = Annotated[str | None, typer.Option(help="The unit of time, such as min or h.")]
Method = Annotated[str | None, typer.Option(help="auto, dark, bright, texture, stain, pigment or mask.")]


@app.callback(invoke_without_command=True)
def main(show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Fractal dimension, roughness and growth exponents of tumour contours."""
    if show_version:
        typer.echo(version("napari-tumor-fractal"))


@app.command()
def analyze(
    out: Out,
    inputs: Annotated[list[Path] | None, typer.Argument(help="Images, outline files, folders or patterns.")] = None,
    settings: SettingsFile = None,
    axes: Axes = None,
    pixel_size: PixelSize = None,
    unit: Unit = None,
    interval: Interval = None,
    time_unit: TimeUnit = None,
    method: Method = None,
    threshold: Annotated[float | None, typer.Option(help="A fixed grey level, in place of the automatic one.")] = None,
    labels: Annotated[bool, typer.Option("--labels", help="The inputs are label images.")] = False,
    measure: Annotated[list[str] | None, typer.Option(help="A further measure, such as divider. Repeatable.")] = None,
    sensitivity: Annotated[bool, typer.Option("--sensitivity", help="Check how the segmentation moves D.")] = False,
    sheet: Annotated[Path | None, typer.Option(help="A CSV of file, condition, replicate, time, pixel size.")] = None,
    folders: Annotated[Literal["auto", "series", "images"], typer.Option(help="What a folder holds.")] = "auto",
    workers: Annotated[int | None, typer.Option(help="How many processes. By default, one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure every object in every frame, and write measurements.csv and report.html.

    The exit status is 1 if some inputs failed, and 2 if nothing could be started. Run it again to resume.
    """
    from .study.batch import analyze_batch

    with _reporting() as progress:
        calibration = {"axes": axes, "spacing": pixel_size, "unit": unit, "interval": interval, "time_unit": time_unit}
        choices = {"method": method, "threshold": threshold, "measures": measure, "sensitivity": sensitivity or None}
        batch = analyze_batch(
            inputs or [],
            out,
            settings=_settings(settings, content="labels" if labels else None, **calibration, **choices),
            sheet=sheet,
            folders=folders,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    for note in batch.notes:
        typer.echo(note)
    for name, reason in batch.failures.items():
        typer.echo(f"Failed: {name}: {reason}", err=True)
    flagged = int(batch.table["flagged"].sum()) if len(batch.table) else 0
    typer.echo(
        f"{len(batch.table)} row(s), {flagged} flagged, in {out / 'measurements.csv'}. See {out / 'report.html'}."
    )
    raise typer.Exit(1 if batch.failures else 0)


@app.command()
def growth(
    inputs: Annotated[list[Path], typer.Argument(help="A time series for each replicate: a file or a folder.")],
    out: Out,
    settings: SettingsFile = None,
    axes: Axes = None,
    pixel_size: PixelSize = None,
    unit: Unit = None,
    interval: Interval = None,
    times: Annotated[Path | None, typer.Option(help="A file that lists each frame's time.")] = None,
    time_unit: TimeUnit = None,
    method: Method = None,
    seeding_time: Annotated[float | None, typer.Option(help="When growth began, on the frames' clock.")] = None,
    nested: Annotated[bool, typer.Option("--nested", help="Each input is one picture of nested outlines.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Estimate the growth exponents of one series, or of replicates together, and give the verdict."""
    from .analysis.series import series_of, series_of_nested
    from .io.times import read_times
    from .study.growth import export_growth, study_growth

    with _reporting() as progress:
        chosen = _settings(settings, axes=axes, spacing=pixel_size, unit=unit, method=method)
        listed, listed_unit = read_times(times) if times else (None, None)
        if listed is None and interval is None and time_unit:
            chosen = chosen.updated(time_unit=time_unit)
        replicates = [
            (series_of_nested if nested else series_of)(path, chosen, progress=progress).timed(
                listed, interval=interval, unit=time_unit or listed_unit
            )
            for path in inputs
        ]
        study = study_growth(replicates, seeding_time=seeding_time, overhang=chosen.overhang, progress=progress)
        export_growth(study, out, overwrite=overwrite, progress=progress)
    typer.echo(study.summary)


@app.command()
def demo(out: Out = Path("results"), overwrite: Overwrite = False) -> None:
    """Open napari with a simulated colony analysed. With no display, write the results to a folder."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        from .viewer.samples import run_demo

        return run_demo()
    from .simulate.samples import write_sample

    typer.echo("There is no display, so the results go to a folder.")
    sample = out / "simulated_colony.tif"
    with _reporting():
        if not sample.exists():
            write_sample(sample.name, out)
    analyze(out, [sample], overwrite=overwrite)


def _settings(path: Path | None, **options: Any) -> "Settings":
    from .analysis.settings import Settings

    given = {name: value for name, value in options.items() if value is not None}
    return (Settings.load(path) if path else Settings()).updated(**given)


@contextmanager
def _reporting() -> Iterator[Progress]:
    """A progress bar, if there is a terminal, and errors without a traceback."""
    try:
        with tqdm(disable=None, leave=False, delay=0.5) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield progress
    except (InputError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None
