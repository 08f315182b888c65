"""`tumor-fractal inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .options import Folders, Inputs, Pattern, Sheet
from .running import reporting


def inspect(
    inputs: Inputs = None,
    sheet: Sheet = None,
    folders: Folders = "auto",
    pattern: Pattern = None,
    template: Annotated[Path | None, typer.Option(help="Write a sample sheet to fill in, as this CSV.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the template if it exists.")] = False,
) -> None:
    """Show which series, wells, times and pixel sizes the files hold, and which files are left out.

    Nothing is analysed. The exit status is 1 if some files are refused, and 2 if all are.
    """
    from ..io.images.experiment import notes_on
    from ..io.images.formats import natural_key
    from ..study.plan import plan_batch

    with reporting():
        if template and template.exists() and not overwrite:
            raise InputError(f"{template} exists already. Choose another name, or add --overwrite.")
        plan = plan_batch(inputs or [], sheet, folders, pattern)
        table = plan.table()
        if template:
            plan.write_template(template)
    remarks = table.pop("notes")
    typer.echo(table.loc[:, (table != "").any()].to_string(index=False) + "\n")
    for remark, rows in table.groupby(remarks, sort=False):
        if remark:
            typer.echo(f"{rows.source.iloc[0]}{f' and {len(rows) - 1} more' * (len(rows) > 1)}: {remark}")
    summaries = notes_on(plan.left_out)
    for note in plan.notes:
        if note not in summaries:
            typer.echo(note)
    for path in sorted(plan.left_out, key=natural_key):
        typer.echo(f"Left out: {path}: {plan.left_out[path]}")
    for name, reason in plan.failures.items():
        typer.echo(f"Refused: {name}: {reason}", err=True)
    raise typer.Exit(1 if plan.failures else 0)
