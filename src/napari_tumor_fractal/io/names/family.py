"""Files that are named alike, as a table with a row for each name and a column for each of its numbers."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from . import dates
from .schemes import INSTRUMENTS, Scheme
from .tokens import Token, tokens_of, well_name

_SUFFIX = re.compile(r"(?i)(\.ome|\.nii|\.seg)?\.[a-z][a-z0-9]*$")
_SAME_SUFFIX = {".tiff": ".tif", ".jpeg": ".jpg"}


class Name(NamedTuple):
    """A file's path as `text` with forward slashes. Its own name runs from `start` to `end`, before the extension."""

    path: Path
    text: str
    start: int
    end: int
    tokens: list[Token]


@dataclass(eq=False)
class Column:
    """One token of every name. A `doubtful` time is one whose spelling also has other uses, such as d4 or T2."""

    index: int
    tokens: list[Token]
    kind: str
    values: list[Any]
    in_folder: bool
    doubtful: bool = False

    @cached_property
    def varies(self) -> bool:
        return len({token.text.casefold() for token in self.tokens}) > 1


@dataclass(eq=False)
class Family:
    """`scheme` names the instrument or pattern that the names follow, if any."""

    names: list[Name]
    scheme: str
    columns: list[Column] = field(init=False)

    def __post_init__(self) -> None:
        self.columns = [
            Column(
                index,
                list(tokens),
                tokens[0].kind,
                [token.value for token in tokens],
                tokens[0].start < self.names[0].start and self.scheme != "pattern",
            )
            for index, tokens in enumerate(zip(*(name.tokens for name in self.names), strict=True))
        ]
        for column in self.columns:
            if column.kind == "lettered":
                self._settle_letter(column)
            elif column.kind == "count" and all(token.lead == "T" for token in column.tokens):
                column.doubtful = True
                if min(column.values) > 1 and not column.tokens[0].text.startswith("0"):  # the cell lines T24 and T84
                    column.kind = "number"
            elif column.kind == "duration" and {token.text for token in column.tokens} <= {"2d", "3d"}:
                column.kind = "label"

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def masked(self, columns: Iterable[Column]) -> list[str]:
        """Each path with # in place of these columns."""
        indices = sorted({column.index for column in columns}, reverse=True)
        texts = []
        for name in self.names:
            text = name.text
            for index in indices:
                text = f"{text[: name.tokens[index].start]}#{text[name.tokens[index].end :]}"
            texts.append(text)
        return texts

    def keys(self, columns: Iterable[Column]) -> list[str]:
        """What each name says apart from these columns, in a form that is the same for all files of a series."""
        texts = zip(self.masked(columns), self.names, strict=True)
        return [text.removesuffix(name.text[name.end :]).casefold() for text, name in texts]

    def between(self, first: Column, second: Column) -> str:
        """The text between two columns, in the first name."""
        return self.names[0].text[first.tokens[0].end : second.tokens[0].start]

    def _settle_letter(self, column: Column) -> None:
        """Decide whether tokens such as D4 and c2 are wells, days, hours, channels or plain numbers."""
        letters, numbers = {token.text[0] for token in column.tokens}, column.values
        letter = letters.pop() if len(letters) == 1 else ""
        wells = [well_name(token.text) for token in column.tokens]
        is_long = len(column.tokens[0].text) > 3
        before = self.columns[column.index - 1] if column.index else None
        # After a separator, C2 may as well be a well in row C.
        is_channel = before is not None and letter in ("c", "C") and before.kind in ("z", "count", "position")
        if before and is_channel and self.between(before, column):
            is_channel = is_long or (before.kind == "z" and (not all(wells) or (letter == "c" and min(numbers) == 1)))
        has_well = any(
            other.kind == "well" or (other.kind == "lettered" and any(map(_is_surely_well, other.tokens)))
            for other in self.columns
            if other is not column and other.varies
        )
        if letter == "d" or (letter in ("D", "h") and not is_long and (has_well or not all(wells))):
            column.kind, column.doubtful = "duration", True
            column.values = [((number, "h" if letter == "h" else "day"),) for number in numbers]
        elif is_channel:
            column.kind = "channel"
        elif letter and is_long:
            column.kind = "number"
        elif all(wells) and letter not in ("f", "p"):
            column.kind, column.values = "well", wells
        else:
            column.kind = "label"


def families(files: list[Path], pattern: Scheme | None = None) -> tuple[list[Family], list[Path]]:
    """Sort files into families. Return those, and the files that do not follow the pattern."""
    texts = [file.as_posix() for file in files]
    shared = os.path.commonprefix(texts).rfind("/") + 1  # noqa: RUF071
    names = [Name(file, text, *_own_name(text), []) for file, text in zip(files, texts, strict=True)]
    if pattern is None:
        return list(_read(names, shared, frozenset())), []
    groups: dict[object, list[Name]] = {}
    unmatched = []
    for name in names:
        if (tokens := pattern.tokens(name.text)) is None:
            unmatched.append(name.path)
        else:
            groups.setdefault(_shape(name, tokens), []).append(name._replace(tokens=tokens))
    return [Family(group, pattern.name) for group in groups.values()], unmatched


def _read(names: list[Name], shared: int, without: frozenset[str]) -> Iterator[Family]:
    groups: dict[tuple[str, object, object], list[Name]] = {}
    for name in names:
        scheme, own = _own_tokens(name, without)
        folder, leading = _folder(name.text[: name.start], shared)
        tokens = [*leading, *own]
        groups.setdefault((scheme, folder, _shape(name, tokens)), []).append(name._replace(tokens=tokens))
    for (scheme, _, _), group in groups.items():
        family = Family(group, scheme)
        try:
            for column in family.of_kind("date"):
                dates.readings(column.values)
        except dates.NotDates as error:
            forms = dates.DOUBTFUL_FORMS if without.issuperset(error.args) else error.args
            yield from _read(group, shared, without.union(forms))
        else:
            yield family


def _is_surely_well(token: Token) -> bool:
    """P2 is more often a plate or a passage, and D2 a day."""
    return token.text[0] not in "DPcdfhp" and bool(well_name(token.text))


def _own_tokens(name: Name, without: frozenset[str]) -> tuple[str, list[Token]]:
    """The instrument whose scheme the file's own name follows, if any, and its tokens."""
    for instrument in INSTRUMENTS:
        if tokens := instrument.tokens(name.text[name.start : name.end], name.start):
            if not any(token.kind in ("count", "date", "duration") for token in tokens):
                # The time may be in the part that the user has typed.
                tokens = tokens_of(name.text[name.start : tokens[0].start], without, name.start) + tokens
            return instrument.name, tokens
    return "", tokens_of(name.text[name.start : name.end], without, name.start)


def _own_name(text: str) -> tuple[int, int]:
    start = text.rfind("/") + 1
    suffix = _SUFFIX.search(text, start)
    return start, suffix.start() if suffix else len(text)


def _shape(name: Name, tokens: list[Token]) -> tuple[str, ...]:
    suffix = name.text[name.end :].lower()
    return _SAME_SUFFIX.get(suffix, suffix), *(token.kind for token in tokens)


@lru_cache(1024)
def _folder(text: str, shared: int) -> tuple[str, tuple[Token, ...]]:
    """A folder with # for its times and slices, and those tokens. Dates and T1 more often name separate experiments."""
    tokens = tuple(
        token
        for token in tokens_of(text[shared:], offset=shared)
        if token.kind in ("duration", "z")
        or (token.kind == "count" and token.lead != "T")
        or (token.kind == "lettered" and re.fullmatch(r"/d\d+/", text[token.start - 1 : token.end + 1]))
    )
    for token in reversed(tokens):
        text = f"{text[: token.start]}#{text[token.end :]}"
    return text, tokens
