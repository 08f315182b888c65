"""Dates in names. Their order of day, month and year is the one that fits them all."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from ...errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?)"
_YEAR = r"(?:19|20)\d\d"
# Those but the first may be other numbers that only look like dates.
_FORMS = {
    "full": rf"{_YEAR}y\d\dm\d\dd|{_YEAR}[-_. ]\d\d[-_. ]\d\d|{_YEAR}[-.]\d\d?[-.]\d\d?"
    rf"|(?:\d\d[-.]\d\d[-.]{_YEAR}|\d\d?[-.]\d\d?[-.]{_YEAR}(?![-.]\d\d[-.]\d\d))(?!\d)"
    rf"|\d\d[_ ]\d\d[_ ]{_YEAR}(?!_\d\d_\d\d(?!_?\d))|{_YEAR}[-_. ]?{_MONTH}[-_. ]?\d\d?"
    rf"|\d\d?[-_. ]?{_MONTH}[-_. ]?(?:{_YEAR}|\d\d(?![-_, ]+{_YEAR}))|(?<![A-Za-z]){_MONTH}[-_. ]?\d\d?[-_, ]+{_YEAR}",
    "eight digits": r"\d{8}",
    "short": rf"\d{{6}}|(?:\d\d?-\d\d?-\d\d|\d\d?\.\d\d?\.\d\d)(?![-.]{_YEAR}|[a-z])",
}
_CLOCK = (
    r"(?:[ _T-]{1,2}|[ _]at[ _])(?:\d\d?h\d\d(?:min|m)?(?:\d\ds?)?|\d\d?[-.:]\d\d(?:[-.:]\d\d)?|\d\d_\d\d(?:_\d\d)?)"
    rf"(?!{_MONTH})"
    r"(?:[ _]?[AaPp][Mm](?![A-Za-z]))?|[ _T-]?\d{4}(?:\d\d)?(?![A-Za-zµμ])"
)
_DAY = re.compile(
    rf"(?:(?P<full>{_FORMS['full']})|(?P<eight_digits>{_YEAR}\d{{4}}|\d{{4}}{_YEAR})|(?P<short>{_FORMS['short']}))"
    rf"(?=(?:{_CLOCK})?$)"
)
DOUBTFUL_FORMS = ("eight digits", "short", "clock")
_SHORT_YEARS = range(15, 40)  # 2015 to 2039; with all hundred, most six-digit numbers would be dates
_LONGEST_EXPERIMENT = timedelta(days=360)  # a reading that takes longer gives way to one that does not


class NotDates(Exception):
    """The texts only look like dates. The argument is the form to pass over when they are read again."""


def date_regex(without: frozenset[str]) -> str:
    """A date, with or without the time of day."""
    days = "|".join(form for name, form in _FORMS.items() if name not in without)
    return (
        f"(?:{days})"
        + ("" if "clock" in without else rf"(?:(?![ _-](?:{_FORMS['full']})(?!\d))(?:{_CLOCK}))?")
        + r"(?!\d)"
    )


def readings(texts: list[str]) -> dict[str, dict[str, datetime]]:
    """For each order, such as "dmy", in which all the texts are dates: the moment that each stands for."""
    days = {text: match for text in set(texts) if (match := _DAY.match(text))}
    if len(days) < len(set(texts)):
        raise NotDates("eight digits")
    found = {}
    for order in "ymd", "dmy", "mdy":
        with suppress(ValueError):
            found[order] = {text: _day(match[0], order) for text, match in days.items()}
    if not found and (forms := {str(match.lastgroup).replace("_", " ") for match in days.values()} - {"full"}):
        raise NotDates(min(forms))
    clocks = {text: _clock(text[match.end() :]) for text, match in days.items()}
    # 0001, 0002 and so on after a date are a count, not the minutes after midnight.
    if any(clocks.values()) and max(clocks.values()) < timedelta(hours=1) and not any("h" in text for text in days):
        raise NotDates("clock")
    found = {order: {text: day + clocks[text] for text, day in moments.items()} for order, moments in found.items()}
    brief = {order: at for order, at in found.items() if max(at.values()) - min(at.values()) < _LONGEST_EXPERIMENT}
    return brief or found


def moments(texts: list[str]) -> list[datetime]:
    """The moment of each text. Refuse if they fit no order, or several that give other intervals."""
    found: dict[str, dict[str, datetime]] = {}
    with suppress(NotDates):
        found = readings(texts)
    if not found:
        raise InputError(
            f"The dates from {min(texts)} to {max(texts)} fit no one order of day, month and year. "
            'Rename them, or give a pattern such as "*{date:%d.%m.%Y}*".'
        )
    if len({tuple(at[text] - at[texts[0]] for text in texts) for at in found.values()}) > 1:
        choices = " or ".join(f'"*{{date:{_format(texts[0], order)}}}*"' for order in found)
        raise InputError(
            f"In dates such as {texts[0]} and {texts[-1]}, the day cannot be told from the month or the year. "
            f"Give the pattern {choices}."
        )
    first = next(iter(found.values()))
    return [first[text] for text in texts]


def _fields(text: str, order: str) -> list[str]:
    if text.isdigit():
        year = len(text) - 4
        return [text[:year], text[year:-2], text[-2:]] if order == "ymd" else [text[:2], text[2:4], text[4:]]
    return re.findall(r"\d+|[A-Za-z]{3,}", text)


def _day(text: str, order: str) -> datetime:
    field = dict(zip(order, _fields(text, order), strict=True))
    year, month = int(field["y"]), field["m"].lower()
    if not (year in _SHORT_YEARS if len(field["y"]) == 2 else 1990 <= year < 2100) or len(field["d"]) > 2:
        raise ValueError(text)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    return datetime(year + 2000 * (year < 100), number, int(field["d"]))


def _clock(text: str) -> timedelta:
    hour, minute, second = [*map(int, re.findall(r"\d\d?", text)), 0, 0, 0][:3]
    if hour > 23 or minute > 59 or second > 59:
        raise NotDates("clock")
    if text[-2:].lower() in ("am", "pm"):
        hour = hour % 12 + 12 * (text[-2:].lower() == "pm")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _format(text: str, order: str) -> str:
    """The strptime format that reads the text in this order."""
    day = _DAY.match(text)[0]  # type: ignore[index]
    result, rest = "", day
    for letter, field in zip(order, _fields(day, order), strict=True):
        before, _, rest = rest.partition(field)
        result += before + ("%b" if field.isalpha() else "%Y" if len(field) == 4 else f"%{letter}")
    clock = re.sub(r"(?i)[ap]m$", "%p", text[len(day) :])
    codes = iter(("%I" if "%p" in clock else "%H", "%M", "%S"))
    return result + rest + re.sub(r"\d\d?", lambda _: next(codes), clock)
