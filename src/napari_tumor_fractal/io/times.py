"""The times of a series, as people type them or keep them in a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from . import units
from .tables import read_table

_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")
_NAMES = ("time", "times", "t", "hours", "days", "minutes", "seconds", "hour", "day", "age")


def as_times(times: Any, n_frames: int) -> np.ndarray:
    """One finite time for each frame, rising."""
    if isinstance(times, np.ndarray) and times.dtype.kind in "mM":
        raise InputError("The times are dates or durations. Give plain numbers, such as hours since seeding.")
    try:
        times = np.array(times, float)
    except (TypeError, ValueError):
        raise InputError("The times must be plain numbers, one for each frame, such as [0, 12, 24].") from None
    if times.shape != (n_frames,):
        given = f"{len(times)} times" if times.ndim == 1 else f"times of shape {times.shape}"
        raise InputError(f"There are {n_frames} frames but {given}. Give a list with one time for each frame.")
    if not np.isfinite(times).all():
        raise InputError("The times hold NaN or infinity. Give each frame a time, or leave those frames out.")
    for frame in np.flatnonzero(np.diff(times) <= 0):
        before, after = times[frame : frame + 2]
        fault = f"repeat: both are {after:g}" if before == after else f"run backwards, from {before:g} to {after:g}"
        raise InputError(f"The times of frames {frame} and {frame + 1} {fault}. Each must be later than the last.")
    return times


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
        times, unit = parse_times("; ".join(map(str, table[worded[0]])))
        return times, unit or _unit_in(words[worded[0]])
    if len(table) == 1 and not named and len(numeric) > 1:
        return table[numeric].to_numpy(float)[0], None
    chosen = named or [key for key in numeric if words[key] != ["frame"]]
    if len(chosen) != 1:
        raise InputError(f"{Path(path).name} needs one column of numbers named time, with one row for each frame.")
    (key,) = chosen
    if "frame" in numeric:
        table = table.drop_duplicates(["frame", key])  # a table of measurements has a row for each object
    return table[key].to_numpy(float), _unit_in(words[key])


def _unit_in(heading: list[str]) -> str | None:
    return next(filter(None, map(units.time_unit, reversed(heading))), None)
