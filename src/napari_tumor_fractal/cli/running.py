"""Settings from options, progress and errors, for every command."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from tqdm import tqdm

from ..errors import InputError
from ..progress import Progress

if TYPE_CHECKING:
    from ..analysis.settings import Settings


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
