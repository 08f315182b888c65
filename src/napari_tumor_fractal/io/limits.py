"""Sizes past which input is refused before any work is done on it."""

from ..errors import InputError

FRAME_PIXELS = 2**30
LAZY_PIXELS = 2**40
FRAMES = 1_000_000
VERTICES = 5_000_000
OUTLINES = 200_000
NESTING = 32
FILE_BYTES = 2**28


def refuse_above(limit: int, count: int, what: str, name: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{name} has {count:,} {what}, and the limit is {limit:,}. {remedy}")


def refuse_outlines(name: str, outlines: int = 0, vertices: int = 0) -> None:
    refuse_above(OUTLINES, outlines, "outlines or more", name, "Export fewer of them.")
    refuse_above(VERTICES, vertices, "vertices or more", name, "Export fewer outlines at a time.")
