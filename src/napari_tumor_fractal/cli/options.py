"""Options and error handling that the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from tqdm import tqdm

from ..errors import InputError
from ..progress import Progress

if TYPE_CHECKING:
    from ..analysis.settings import Settings

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]
SettingsFile = Annotated[Path | None, typer.Option(help="A settings file. The options below take precedence.")]
Axes = Annotated[str | None, typer.Option(help="The stored axes, such as TYX (time), ZYX (depth) or CYX.")]
PixelSize = Annotated[list[float] | None, typer.Option(help="A pixel's side. Repeat for (Z,) Y and X.")]
Unit = Annotated[str | None, typer.Option(help="The unit of length, such as µm or mm.")]
Interval = Annotated[float | None, typer.Option(help="The time between frames.")]
TimeUnit = Annotated[str | None, typer.Option(help="The unit of time, such as min or h.")]
Method = Annotated[str | None, typer.Option(help="auto, dark, bright, texture, stain, pigment or mask.")]


def chosen_settings(path: Path | None, **options: Any) -> "Settings":
    from ..analysis.settings import Settings

    given = {name: value for name, value in options.items() if value is not None}
    if given.keys() & {"times", "interval"}:  # either replaces both of the file's
        given = {"times": None, "interval": None} | given
    return (Settings.load(path) if path else Settings()).updated(**given)


@contextmanager
def reporting() -> Iterator[Progress]:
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
