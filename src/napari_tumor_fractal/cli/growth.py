"""`tumor-fractal growth`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Axes, Interval, Method, Out, Overwrite, PixelSize, SettingsFile, TimeUnit, Unit
from .running import chosen_settings, reporting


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
    from ..analysis.series import series_of, series_of_nested
    from ..io.times import read_times
    from ..study.growth import export_growth, study_growth

    with reporting() as progress:
        listed, listed_unit = read_times(times) if times else (None, None)
        chosen = chosen_settings(
            settings,
            axes=axes,
            spacing=pixel_size,
            unit=unit,
            method=method,
            times=listed,
            interval=interval,
            time_unit=time_unit or listed_unit,
        )
        replicates = [(series_of_nested if nested else series_of)(path, chosen, progress=progress) for path in inputs]
        study = study_growth(replicates, seeding_time=seeding_time, progress=progress)
        export_growth(study, out, overwrite=overwrite, progress=progress)
    typer.echo(study.summary)
