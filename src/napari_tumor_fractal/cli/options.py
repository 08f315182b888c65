"""Options that the commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]
SettingsFile = Annotated[Path | None, typer.Option(help="A settings file. The options below take precedence.")]
Axes = Annotated[str | None, typer.Option(help="The stored axes, such as TYX (time), ZYX (depth) or CYX.")]
PixelSize = Annotated[list[float] | None, typer.Option(help="A pixel's side. Repeat for (Z,) Y and X.")]
Unit = Annotated[str | None, typer.Option(help="The unit of length, such as µm or mm.")]
Interval = Annotated[float | None, typer.Option(help="The time between frames.")]
TimeUnit = Annotated[str | None, typer.Option(help="The unit of time, such as min or h.")]
Method = Annotated[str | None, typer.Option(help="auto, dark, bright, texture, stain, pigment or mask.")]
