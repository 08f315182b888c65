"""Names whose layout is known: those that instruments write, and a user's own pattern."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from ...errors import InputError
from .. import units
from .tokens import NUMBER, Token, tokens_of, value_of

_WELL = r"(?P<well>[A-P]\d\d?)"
_GUID = r"(?P<ignored>[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12})"
# A group is named for its kind of token, with any ending after an underscore.
_INSTRUMENTS = {
    "Incucyte": rf"(?:.*_)?{_WELL}_(?P<position>\d+)_"
    r"(?P<time>(?:\d{4}y\d\dm\d\dd_|\d+d)(?:[01]\d|2[0-3])h[0-5]\dm)",
    "Cytation": rf"(?:.*_)?{_WELL}(?:ROI\d+)?_-?\d+_(?P<channel>\d+)_(?P<position>\d+)(?:Z(?P<z>\d+))?"
    r"_(?P<channel_name>[A-Za-z][^_]*)_(?P<count>\d{3,})",
    "Opera": r".*(?P<well>r\d\dc\d\d)f(?P<position>\d+)p(?P<z>\d+)-ch(?P<channel>\d+)"
    r"(?:sk|t)(?P<count>\d+)(?:fk\d+fl\d+)?",
    "EVOS": rf".*_p(?P<count>\d+)(?:_z(?P<z>\d+))?_\d+_{_WELL}f(?P<position>\d+)(?:d(?P<channel>\d+))?",
    "ImageXpress": r"(?:.*_)?(?P<well>[A-P]\d\d)(?=_s\d|_w\d|[0-9A-Fa-f]{8}-)(?:_s(?P<position>\d+?))?"
    rf"(?:_w(?P<channel>\d))?(?:_z(?P<z>\d+))?(?:_t(?P<count>\d+))?{_GUID}?",
    "MetaMorph": r".*_w(?P<channel>\d[A-Z][^_]*)(?:_s(?P<position>\d+))?(?:_t(?P<count>\d+))?",
    "CellVoyager": rf".*_{_WELL}_T(?P<count>\d{{4}})F(?P<position>\d{{3}})L\d\dA(?P<ignored>\d\d)"
    r"Z(?P<z>\d+)C(?P<channel>\d\d)",
    "Micro-Manager": r"img_(?P<count>\d{9})_(?P<channel>.*)_(?P<z>\d{3})",
}
_TEXT = "[^/]+?"
_UNITS = ("weeks", "days", "hours", "minutes", "seconds")
_FIELDS = {
    "well": ("well", r"[A-Pa-p][ _-]?\d{1,3}|r\d\d?c\d\d?|\d+"),
    "position": ("position", _TEXT),
    "channel": ("channel", _TEXT),
    "z": ("z", r"\d+(?:\.\d+)?"),
    "t": ("count", r"\d+(?:\.\d+)?"),
    "time": ("time", _TEXT),
    **{unit: (unit, NUMBER) for unit in _UNITS},
    "name": ("label", _TEXT),
    "ignore": ("ignored", "[^/]*?"),
}
_ALIASES = {"c": "channel", "site": "position", "field": "position", "frame": "t", "slice": "z", "date": "time"}
_UNIT_FIELDS = {units.time_unit(unit): unit for unit in _UNITS}
_DATE_CODES = {"%Y": r"\d{4}", "%b": "[A-Za-z]{3}", "%B": "[A-Za-z]+", "%p": "[AaPp][Mm]"}


@dataclass(frozen=True)
class Scheme:
    name: str
    regex: re.Pattern[str]
    date_format: str = ""

    def tokens(self, text: str, offset: int = 0) -> list[Token] | None:
        """The tokens of a name, in order, or None if it does not follow the scheme."""
        if (match := self.regex.fullmatch(text)) is None:
            return None
        tokens = []
        for group, part in match.groupdict().items():
            if part is not None:
                if (meaning := _meaning(group.split("_")[0], part, self.date_format)) is None:
                    return None
                tokens.append(
                    Token(meaning[0], offset + match.start(group), offset + match.end(group), part, meaning[1])
                )
        return tokens


INSTRUMENTS = tuple(Scheme(name, re.compile(form, re.ASCII)) for name, form in _INSTRUMENTS.items())


def user_scheme(pattern: str) -> Scheme:
    """The scheme of a pattern such as "{well}_{t}h.tif", for whole paths with forward slashes."""
    pieces = re.split(r"\{([^{}]*)\}", pattern.strip().replace("\\", "/"))
    regex, date_format = _literal(pieces[0]), ""
    for index in range(1, len(pieces), 2):
        field, _, form = pieces[index].strip().partition(":")
        field = _ALIASES.get(field.lower(), field.lower())
        if field not in _FIELDS:
            raise InputError(f"{{{pieces[index]}}} is no field of a pattern. Use {', '.join(_FIELDS)} or date.")
        if field == "time" and "%" in form:
            kind, date_format = "date", date_format + form + "|"
            body = re.sub("%.", lambda code: _DATE_CODES.get(code[0], r"\d\d?"), re.escape(form))
        else:
            if field in ("t", "time"):
                field = _unit_beside(pieces[index - 1], pieces[index + 1]) or field
            kind, body = _FIELDS[field]
        regex += f"(?P<{kind}_{index}>{body})" + _literal(pieces[index + 1])
    if len(pieces) == 1 or date_format.count("|") > 1:
        raise InputError(
            f'The pattern "{pattern}" needs a field in braces, as in "{{well}}_t{{t}}", and at most one date.'
        )
    ending = r"(?:(?:\.ome)?\.[A-Za-z][A-Za-z0-9]*(?:\.gz)?)"
    # The extension is optional, but never part of the last field.
    whole = re.compile(rf"(?:.*/)?{regex}(?:{ending}|(?<=\.[a-z][a-z].)|(?<=\.[a-z]{{4}}))", re.IGNORECASE)
    return Scheme("pattern", whole, date_format.rstrip("|"))


def _literal(text: str) -> str:
    return re.escape(text).replace(r"\*", "[^/]*?").replace(r"\?", "[^/]")


def _unit_beside(before: str, after: str) -> str | None:
    """The field for the unit that is written next to a time, as in "{t}h" or "day{t}"."""
    words = re.findall(r"^ ?([A-Za-z]+)", after) + re.findall(r"(?i)(?<![a-z])(d|day|week|hour)[ _-]?$", before)
    return next(filter(None, (_UNIT_FIELDS.get(units.time_unit(word)) for word in words)), None)


@lru_cache(4096)
def _meaning(kind: str, text: str, date_format: str) -> tuple[str, object] | None:
    """The kind and value of a field's token, or None if the text cannot be that."""
    if kind in _UNITS:
        return "duration", value_of("duration", f"{text} {kind}")
    if kind == "time":
        if re.fullmatch(r"\d{1,5}(\.\d+)?", text):
            return "count", float(text)
        found = tokens_of(text)
        is_time = len(found) == 1 and found[0].kind in ("date", "duration", "count") and found[0].end == len(text)
        return (found[0].kind, found[0].value) if is_time else None
    if kind == "date":
        try:
            return kind, datetime.strptime(text, date_format)
        except (ValueError, re.error):
            return None
    return kind, value_of(kind, text) or text if kind == "well" else value_of(kind, text)
