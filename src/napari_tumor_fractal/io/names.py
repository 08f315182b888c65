"""The times that people put in the names of their frames."""

import re
from dataclasses import dataclass
from pathlib import Path

from . import units

_NUMBER = r"\d+(?:\.\d+)?"
# In order of trust, so that "3D_t4" is frame 4 and not day 3.
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<days>\d+)d(?P<hours>\d+)h(?P<minutes>\d+)m",
        rf"(?i)(?<![a-z])(?P<unit>day|week|hour)[ _-]?(?P<number>{_NUMBER})",
        rf"(?i)(?P<number>{_NUMBER})[ _]?(?P<unit>h|hrs?|hours?|min|days?|weeks?)(?![a-z0-9])",
        rf"(?i)(?<![a-z])(?:t|tp|time|timepoint|frame)[ _-]?(?P<number>{_NUMBER})",
        rf"(?P<number>{_NUMBER})(?P<unit>d)(?![A-Za-z0-9])",
        r"^(?P<number>\d+)$",
    )
]


@dataclass(frozen=True)
class Stamp:
    """A name's time, in `unit` or as a bare count. `series` is the rest of the name, with # in the time's place."""

    series: str
    number: float
    unit: str | None

    def value(self, unit: str | None = "h") -> float:
        return self.number * (units.factor(self.unit, unit) if self.unit and unit else 1)


def stamp_of(path: Path) -> Stamp | None:
    match = next(filter(None, (form.search(path.stem) for form in _FORMS)), None)
    if match is None:
        return None
    parts, (start, end) = match.groupdict(), match.span()
    if "days" in parts:
        number, unit = 24 * int(parts["days"]) + int(parts["hours"]) + int(parts["minutes"]) / 60, "h"
    else:
        number, unit = float(parts["number"]), units.time_unit(parts.get("unit")) or ""
    start, end = (start, end) if unit else match.span("number")
    return Stamp(f"{path.stem[:start]}#{path.stem[end:]}", number, unit or None)
