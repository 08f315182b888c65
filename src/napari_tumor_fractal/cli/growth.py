"""`tumor-fractal growth`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Axes, Interval, Method, Out, Overwrite, Pattern, PixelSize, SettingsFile, TimeUnit, Unit
from .running import chosen_settings, reporting

Range = tuple[float, float] | None


def growth(
    inputs: Annotated[
        list[Path],
        typer.Argument(help="A series for each replicate: a file, a folder, a well as plate/B2, or heights."),
    ],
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
    pattern: Pattern = None,
    time_range: Annotated[Range, typer.Option(help="The first and last time to fit.")] = None,
    scale_range: Annotated[Range, typer.Option(help="The smallest and largest length to fit.")] = None,
    cell_size: Annotated[float | None, typer.Option(help="A cell's width. Nothing finer is fitted.")] = None,
    heights: Annotated[bool, typer.Option("--heights", help="The inputs are heights: a table, .npy or .mat.")] = False,
    closed: Annotated[bool, typer.Option("--closed", help="The heights are periodic, or a colony's radii.")] = False,
    transpose: Annotated[bool, typer.Option("--transpose", help="A matrix of heights has a column a time.")] = False,
) -> None:
    """Estimate the growth exponents of one series, or of replicates together, and give the verdict."""
    from ..analysis.series import series_of, series_of_nested
    from ..dynamics.windows import Windows
    from ..errors import InputError
    from ..io.heights import holds_heights
    from ..io.images.choosing import one_series
    from ..io.times import read_times
    from ..study.growth import export_growth, study_growth
    from ..study.growth_heights import study_heights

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
        windows = Windows(time_range, scale_range, cell_size)
        if heights or closed or transpose or (not nested and all(map(holds_heights, inputs))):
            if nested or axes or method or pattern:
                raise InputError("--nested, --axes, --method and --pattern are for images, and the inputs are heights.")
            layout = {"closed": closed, "transpose": transpose}
            study = study_heights(inputs, chosen, windows, seeding_time=seeding_time, progress=progress, **layout)
        else:
            things = [one_series(path, pattern=pattern) for path in inputs] if pattern else inputs
            series = [(series_of_nested if nested else series_of)(each, chosen, progress=progress) for each in things]
            study = study_growth(series, seeding_time=seeding_time, progress=progress, **vars(windows))
        export_growth(study, out, overwrite=overwrite, progress=progress)
    typer.echo(study.summary)
