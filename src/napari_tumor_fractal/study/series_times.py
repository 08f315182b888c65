"""The times of a series, as people type them or keep them in a table."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..io import units
from ..io.tables import read_table

_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")
_NAMES = ("time", "times", "t", "hours", "days", "minutes", "seconds", "hour", "day", "age")


def parse_times(text: str) -> tuple[np.ndarray, str | None]:
    """Times and their unit, if any, from text such as "0, 12, 24", "0; 0,5; 1" or "30 min, 2 h, 1 d"."""
    text = text.strip().strip("[]()").replace("−", "-")
    if ";" in text or (re.search(r"\d\s+\d", text) and not re.search(r",\s|\.", text)):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)  # something else separates the times, so commas mark decimals
    entries = re.split(r"[,;\s]+(?=[-+.\d])", text.strip(",; \n"))
    matches = [_TIME.fullmatch(entry) for entry in entries]
    for entry, match in zip(entries, matches, strict=True):
        if not match or (match[2] and not units.time_unit(match[2])):
            raise InputError(f"{entry!r} is not a time. Type one number for each frame, such as 0, 12, 24 h.")
    found = [(float(match[1]), units.time_unit(match[2]) if match[2] else None) for match in matches if match]
    named = {own for _, own in found if own}
    if len(named) > 1 and (not all(own for _, own in found) or units.FRAME in named):
        raise InputError("The times mix units. Give each one its own unit, or use one unit for all.")
    unit = next((own for _, own in reversed(found) if own), None)
    return np.array(
        [time * (units.factor(own, unit) if own and unit and own != unit else 1) for time, own in found]
    ), unit


def read_times(path: str | Path) -> tuple[np.ndarray, str | None]:
    """Times and their unit, if its header names one, from a table's only row or column, or its column named time."""
    table = read_table(path, expect=_NAMES)
    words = {key: re.findall(r"[^\W_]+", str(key)) for key in table}
    numeric = [key for key in table if table[key].dtype.kind == "f"]
    named = [key for key in numeric if words[key] and words[key][0] in _NAMES]
    worded = [key for key in table if key not in numeric and (table.shape[1] == 1 or set(words[key][:1]) & set(_NAMES))]
    if worded and not named:  # units in the cells, or a cell that is no time, which parse_times names
        return parse_times("; ".join(map(str, table[worded[0]])))
    if len(table) == 1 and not named and len(numeric) > 1:
        return table[numeric].to_numpy(float)[0], None
    chosen = named or [key for key in numeric if words[key] != ["frame"]]
    if len(chosen) != 1:
        raise InputError(f"{Path(path).name} needs one column of numbers named time, with one row for each frame.")
    (key,) = chosen
    if "frame" in numeric:
        table = table.drop_duplicates(["frame", key])  # a table of measurements has a row for each object
    return table[key].to_numpy(float), next(filter(None, map(units.time_unit, reversed(words[key]))), None)
