"""`tumor-fractal demo`."""

import os
import sys
from pathlib import Path

import typer

from .analyze import analyze
from .options import Out, Overwrite
from .running import reporting


def demo(out: Out = Path("results"), overwrite: Overwrite = False) -> None:
    """Open napari with a simulated colony analysed. With no display, write the results to a folder."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        from ..viewer.samples import run_demo

        return run_demo()
    from ..simulate.samples import write_sample

    typer.echo("There is no display, so the results go to a folder.")
    sample = out / "simulated_colony.tif"
    with reporting():
        if not sample.exists():
            write_sample(sample.name, out)
    analyze(out, [sample], overwrite=overwrite)
