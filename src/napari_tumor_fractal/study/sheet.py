"""The sample sheet: what each file shows, and when and at what size."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io import units
from ..io.tables import read_table

_SPELLINGS = {
    "file": ("file", "filename", "file_name", "path", "image", "source"),
    "condition": ("condition", "treatment", "group"),
    "replicate": ("replicate", "rep", "repeat"),
    "time": ("time", "timepoint", "time_point"),
    "interval": ("interval", "frame_interval"),
    "pixel_size": ("pixel_size", "pixelsize", "pixel-size", "pixel", "spacing"),
    "unit": ("unit", "units", "pixel_unit", "pixel_size_unit"),
    "time_unit": ("time_unit",),
}
_TEXT = [name for column in ("file", "condition", "replicate") for name in _SPELLINGS[column]]


@dataclass(frozen=True)
class Sample:
    """One row. `time` is that of the first frame; it and `interval` are in `time_unit`."""

    file: str = ""
    condition: str = ""
    replicate: str = ""
    time: float | None = None
    interval: float | None = None
    time_unit: str | None = None
    pixel_size: float | None = None
    unit: str | None = None


class Sheet:
    """Rows name files or folders by the end of their path, in any letter case, with or without the extension."""

    def __init__(self, path: Path | None) -> None:
        self.samples = _read(path) if path else []
        self.notes = []
        self._by_path: dict[tuple[str, ...], Sample] = {}
        for sample in self.samples:
            if self._by_path.setdefault(_parts(sample.file), sample) != sample:
                raise InputError(f"The sample sheet has two different rows for {sample.file}. Remove one.")
        if path and not any(sample.condition for sample in self.samples):
            self.notes.append("The sample sheet names no conditions, so none are compared.")

    def row_for(self, path: Path) -> Sample | None:
        """The row that names most of this very path."""
        endings = [
            _parts(str(path)),
            _parts(str(path.parent / path.stem)),
            _parts(str(path.parent / path.stem.removesuffix(".ome"))),
        ]
        rows = (self._by_path.get(parts[start:]) for start in range(len(endings[0])) for parts in endings)
        return next(filter(None, rows), None)


def _parts(path: str) -> tuple[str, ...]:
    return tuple(part for part in re.split(r"[\\/]", _folded(path)) if part not in ("", ".", ".."))


def _folded(text: str) -> str:
    # macOS stores an accent as a character of its own, and µ has two code points.
    return unicodedata.normalize("NFKC", text).casefold()


def _read(path: Path) -> list[Sample]:
    table = read_table(path, expect=_TEXT, text=_TEXT)
    # For each field, its column and the unit that the heading gives, as in "Time (h)".
    columns: dict[str, tuple[str, str]] = {}
    for column, spellings in _SPELLINGS.items():
        for spelling in spellings:
            for heading in table.columns:
                match = re.fullmatch(rf"{spelling}(?:_?[(\[](.*)[)\]]|_(?:in_)?(.*))?", str(heading))
                unit = match and re.sub(r"_?(/|per)_?(px|pixel)$", "", match[1] or match[2] or "")
                if match and (not match[2] or units.length_unit(unit) or units.time_unit(unit)):
                    columns.setdefault(column, (heading, unit or ""))
    if "file" not in columns:
        raise InputError(
            f'{path.name} has no column "file". Head its columns file, condition, replicate, time, pixel size.'
        )
    spellings_seen: dict[tuple[str, str], str] = {}
    samples = []
    for row in table.to_dict("records"):
        cells = {column: (row[heading], unit) for column, (heading, unit) in columns.items()}
        text = {column: cell if isinstance(cell, str) else "" for column, (cell, _) in cells.items()}
        if not text["file"]:
            shown = ", ".join(str(cell) for cell in row.values() if cell == cell and cell != "")
            raise InputError(f'The row "{shown}" of {path.name} names no file. Complete it; units go in the headings.')
        where = f"{path.name}, row for {text['file']}"
        # "Control" and "control" are one condition.
        condition, replicate = (
            spellings_seen.setdefault((column, _folded(text.get(column, ""))), text.get(column, ""))
            for column in ("condition", "replicate")
        )
        size, unit = _quantity(cells.get("pixel_size"), text.get("unit"), False, where)
        time, time_unit = _quantity(cells.get("time"), text.get("time_unit"), True, where)
        interval, interval_unit = _quantity(cells.get("interval"), text.get("time_unit"), True, where)
        if any(value is not None and value <= 0 for value in (size, interval)):
            raise InputError(f"{where}: the pixel size and the interval must be above zero. Correct or clear them.")
        if interval and interval_unit and time_unit:
            interval *= units.factor(interval_unit, time_unit)
        samples.append(
            Sample(text["file"], condition, replicate, time, interval, time_unit or interval_unit, size, unit)
        )
    return _in_one_time_unit(samples)


def _in_one_time_unit(samples: list[Sample]) -> list[Sample]:
    """So that "1 day" and "24 h" are one time."""
    common = next((sample.time_unit for sample in samples if sample.time_unit), None)

    def converted(sample: Sample) -> Sample:
        if not (common and sample.time_unit):
            return sample
        scale = units.factor(sample.time_unit, common)
        time, interval = (value and round(value * scale, 9) for value in (sample.time, sample.interval))
        return replace(sample, time=time, interval=interval, time_unit=common)

    return [converted(sample) for sample in samples]


def _quantity(
    entry: tuple[Any, str] | None, unit_cell: str | None, is_time: bool, where: str
) -> tuple[float | None, str | None]:
    """A number with its unit, which may stand in the cell, in a column of its own, or in the heading."""
    cell, unit = entry or ("", "")
    unit = unit_cell or unit
    if isinstance(cell, str) and cell:
        match = re.fullmatch(r"([-+]?\d*[.,]?\d+)\s*([^\d\s.,:/]*)(?:/px|/pixel)?", cell)
        if match is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
            raise InputError(f"{where}: {cell!r} is not a plain number. Write it as 24, 24 h or 0.65 µm.")
        cell, unit = float(match[1].replace(",", ".")), match[2] or unit
    if cell == "" or math.isnan(cell):
        return None, None
    known = (units.time_unit if is_time else units.length_unit)(unit)
    if unit and not known:
        raise InputError(f"{where}: {unit!r} is not a unit of {'time' if is_time else 'length'}. Use h or µm, say.")
    return float(cell), known
