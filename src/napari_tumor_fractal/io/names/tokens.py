"""The numbers in a name, each with what its spelling suggests. Comparing the names decides what they are."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from .. import units
from .dates import date_regex

NUMBER = r"\d+(?:[.,p]\d+)?"
_START = r"(?<![A-Za-z])"
_LEAD = r"[ _=-]?"
_POSITIONS = "position|pos|site|field|fld|fov|xy|scene|tile|stage"
_LABELS = "well|series|replicate|rep|plate|mouse|animal|patient|donor"
# At one place in a name, the first form that fits is taken. Each names one group: its kind.
_FORMS = (
    r"(?P<cell_line>(?<![A-Za-z0-9])(?i:[34]T\d\d?|T\d\d[DG])(?!\d))",
    rf"{_START}(?P<duration_a>(?i:day|week|wk|hour|hr|min){_LEAD}\d+(?:\.\d+)?)",
    rf"(?:{_START}(?i:t|time){_LEAD})?(?P<duration_b>(?:(?<=_)-)?{NUMBER}(?:"
    r"(?i:[ _]?(?:hours|hrs|h|minutes|mins|seconds|secs?|days|weeks|wks)|hour|hr|min|day|week|wk)(?![A-Za-z0-9])"
    r"|(?i:[ _](?:hour|hr|min|day|week))(?![A-Za-z]|[ _-]?\d)|(?:min|hr|[dhms])(?![A-Za-z])))",
    rf"{_START}(?i:time[ _-]?point|time|tp|t|frame){_LEAD}(?P<count>\d+(?:\.\d+)?)",
    rf"{_START}(?i:z[ _-]?step|z){_LEAD}(?P<z>\d+)",
    rf"{_START}(?i:(?:channel|ch){_LEAD}|c=)(?P<channel>\d+)",
    rf"{_START}(?:(?i:{_POSITIONS}){_LEAD}|s)(?P<position>\d{{1,4}})(?!\d)",
    rf"{_START}(?P<well_a>r\d\d?c\d\d?)(?!\d)",
    rf"{_START}(?i:well){_LEAD}(?P<well_b>[A-Pa-p]\d\d?)(?!\d)",
    rf"{_START}(?i:{_LABELS}){_LEAD}(?P<label>\d{{1,3}})(?!\d)",
    rf"{_START}(?P<lettered>[A-Pa-p]\d+)",
    r"(?P<number>\d+)",
)


class Token(NamedTuple):
    """A part of a name, from `start` to `end`.

    The kinds are date, duration, count (of frames), z, channel, position, well, label (any other identifier), lettered
    (such as D4, which may be a well or a day), number and ignored. A duration's value is its (number, unit) pairs.
    `lead` is the text that announces the token, such as the T of T3.
    """

    kind: str
    start: int
    end: int
    text: str
    value: Any = None
    lead: str = ""


def tokens_of(name: str, without: frozenset[str] = frozenset(), offset: int = 0) -> list[Token]:
    """The tokens of a name that starts at `offset` in its path. `without` names forms of date to pass over."""
    tokens: list[Token] = []
    for match in _lexer(without).finditer(name):
        group = str(match.lastgroup)
        if group == "cell_line":
            continue
        start, end = match.span(group)
        kind, text = group.split("_")[0], match[group]
        token = Token(kind, offset + start, offset + end, text, value_of(kind, text), name[match.start() : start])
        last = tokens[-1] if tokens else None
        if last and last.kind == "duration" and (rest := _rest_of(last, token, name[last.end - offset : start])):
            tokens[-1] = last._replace(end=token.end, text=name[last.start - offset : end], value=last.value + rest)
        else:
            tokens.append(token)
    return tokens


@lru_cache(4096)
def value_of(kind: str, text: str) -> Any:
    if kind == "duration":
        number = str(re.search(f"(^-)?{NUMBER}", text)[0])  # type: ignore[index]
        word = text.replace(number, "").strip(" _=-")
        return ((float(re.sub("[,p]", ".", number)), "min" if word == "m" else units.time_unit(word)),)
    if kind == "well":
        return well_name(text)
    if kind == "lettered":
        return float(text[1:])
    return float(re.sub("[,p]", ".", text)) if kind in ("count", "z", "number") else text


def well_name(text: str) -> str:
    """The well of a plate as "B2", from B02, b2, B-2, "well B2" or r02c02; "" if the text is no well."""
    if match := re.fullmatch(r"(?i)(?:well[ _-]?)?([a-p])[ _-]?(\d{1,3})|r(\d\d?)c(\d\d?)", text.strip(), re.ASCII):
        row, column = match[1] or chr(ord("A") - 1 + int(match[3])), int(match[2] or match[4])
        if "A" <= row.upper() <= "P" and 1 <= column <= 24:  # the largest plates for imaging have 384 wells
            return f"{row.upper()}{column}"
    return ""


def _rest_of(first: Token, second: Token, between: str) -> tuple[tuple[float, str], ...]:
    """The second token as the smaller part of a time such as day1_12h, 1h30min or 1h30; empty if it is not."""
    unit = first.value[-1][1]
    if second.kind == "duration" and between in ("", *"_- ") and units.factor(unit, second.value[0][1]) > 1:
        return tuple(second.value)
    if second.kind == "number" and not between and unit == "h" and len(second.text) == 2:
        return ((second.value, "min"),)
    return ()


@cache
def _lexer(without: frozenset[str]) -> re.Pattern[str]:
    # A date comes before the forms that would take its first digits.
    return re.compile("|".join((f"(?P<date>{date_regex(without)})", *_FORMS)), re.ASCII)
