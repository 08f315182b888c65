"""Excel workbooks as rows of text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import limits
from .text import read_bytes

_MOST_CELLS = 5_000_000


def is_workbook(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".xlsx", ".xlsm")


def worksheet_names(path: str | Path) -> list[str]:
    """The visible worksheets that hold something. Only the first is read."""
    return [worksheet.title for worksheet in _worksheets(Path(path), values=False)]


def read_workbook(path: str | Path) -> list[list[str]]:
    """The cells of the first worksheet. A merged cell's text fills its range, and a formula gives its saved value."""
    path = Path(path)
    typed = _worksheets(path, values=False)[0]
    saved = next((sheet for sheet in _worksheets(path, values=True) if sheet.title == typed.title), typed)
    limits.refuse_above(_MOST_CELLS, typed.max_row * typed.max_column, "cells", path.name, "Save it as CSV.")
    for cell in (cell for row in typed.iter_rows() for cell in row if cell.data_type == "f"):
        if saved is typed or (saved[cell.coordinate].value is None and saved[cell.coordinate].data_type == "n"):
            raise InputError(f"The formula in {path.name}, cell {cell.coordinate}, has no value. Save it from Excel.")
    rows = [[_text(value) for value in row] for row in saved.iter_rows(values_only=True)]
    for merged in saved.merged_cells.ranges:
        for row, column in merged.cells:
            rows[row - 1][column - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return rows


def _text(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _worksheets(path: Path, values: bool) -> list[Any]:
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(content).infolist())
        limits.refuse_above(limits.FILE_BYTES, size, "bytes when unpacked", path.name, "Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            workbook = openpyxl.load_workbook(content, data_only=values)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of almost any class
        raise InputError(f"{path.name} is damaged, locked or no workbook ({error}). Save it again.") from error
    visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if any(value is not None for row in sheet.values for value in row)]
    if not filled and not values:
        raise InputError(f"{path.name} has no rows of data. Check that the right workbook was saved.")
    return filled
