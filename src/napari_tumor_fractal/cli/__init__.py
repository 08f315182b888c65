"""The `tumor-fractal` command."""

from importlib.metadata import version
from typing import Annotated

import typer

from . import analyze, demo, growth, inspect

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in analyze.analyze, growth.growth, inspect.inspect, demo.demo:
    app.command()(command)


@app.callback(invoke_without_command=True)
def main(show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Fractal dimension, roughness and growth exponents of tumour contours."""
    if show_version:
        typer.echo(version("napari-tumor-fractal"))
