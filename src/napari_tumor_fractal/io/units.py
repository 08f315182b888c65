"""Units of length and time, spelled so that pint and napari accept them."""

from ..errors import InputError

PIXEL = "pixel"
FRAME = "frame"

# The size of each unit, in micrometres or seconds, and its other spellings.
_LENGTHS = {
    "nm": (1e-3, "nanometer nanometre"),
    "µm": (1.0, "um μm \\u00b5m micron micrometer micrometre"),
    "mm": (1e3, "millimeter millimetre"),
    "cm": (1e4, "centimeter centimetre"),
    "inch": (25400.0, "in inches"),
    "m": (1e6, "meter metre"),
}
_TIMES = {
    "ms": (1e-3, "msec millisecond"),
    "s": (1.0, "sec second"),
    "min": (60.0, "minute"),
    "h": (3600.0, "hr hour"),
    "day": (86400.0, "d"),
    "week": (604800.0, "wk"),
}


def length_unit(text: object) -> str | None:
    """Our spelling of a unit of length or of "pixel"; None if it is neither."""
    return _spelling(text, {**_LENGTHS, PIXEL: (1.0, "px")})


def time_unit(text: object) -> str | None:
    return _spelling(text, {**_TIMES, FRAME: (1.0, "")})


def factor(old: str, new: str) -> float:
    """What a value in `old` is multiplied by to be in `new`."""
    for known in _LENGTHS, _TIMES:
        if old in known and new in known:
            return known[old][0] / known[new][0]
    if old != new:
        raise InputError(f"Cannot convert {old} to {new}. Give the pixel size or frame interval with its unit.")
    return 1.0


def _spelling(text: object, known: dict[str, tuple[float, str]]) -> str | None:
    word = str(text).strip().lower()
    for form in word, word.removesuffix("s"):
        for unit, (_, others) in known.items():
            if form == unit or form in others.split():
                return unit
    return None
