"""From files, folders and patterns to the things to analyse."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Literal

from ..errors import InputError
from ..io.images.folders import series_header
from ..io.images.formats import is_image, natural_key
from ..io.images.ome_zarr import is_zarr
from ..io.names import stamp_of
from ..io.outlines.files import is_outline_file

Folders = Literal["auto", "series", "images"]
STATE = ".tumor-fractal"
"""The hidden folder that marks a folder of results."""


@dataclass(frozen=True)
class Input:
    """One file, or several that are the frames of a series."""

    files: tuple[Path, ...]
    place: Path
    name: str = ""


@dataclass
class Found:
    inputs: list[Input] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def find_inputs(given: list[Path], folders: Folders, is_listed: Callable[[Path], bool]) -> Found:
    """Search folders with their subfolders, and expand patterns. Files that are `is_listed` never join a series."""
    found = Found()
    # For each file, whether it was reached through its folder.
    files: dict[Path, bool] = {}
    for path in given:
        matches = [path] if os.path.lexists(path) else _matches(path)
        within = {file: match.is_dir() for match in matches for file in _walk(match, found)}
        if not within:
            cause = "holds no images or outlines" if path.is_dir() else "was not found"
            found.failures[str(path)] = f"{path} {cause}. Check the path."
        files |= within
    joinable: dict[Path, list[Path]] = {}
    for file in sorted(files, key=natural_key):
        may_join = folders == "series" or (folders == "auto" and files[file] and not is_listed(file))
        if may_join and is_image(file):
            joinable.setdefault(file.parent, []).append(file)
        else:
            found.inputs.append(Input((file,), file))
    for folder, members in joinable.items():
        found.inputs += _grouped(folder, members, folders == "series", found.notes)
    found.inputs = _named(sorted(found.inputs, key=lambda item: natural_key(item.place)))
    return found


def _matches(pattern: Path) -> list[Path]:
    """Folders that exist are taken literally, so that one named "plate [1]" can hold a pattern."""
    base = next((parent for parent in pattern.parents if parent.is_dir()), pattern.parent)
    paths = [base / name for name in glob.glob(str(pattern.relative_to(base)), root_dir=base, recursive=True)]  # noqa: PTH207
    wanted = [path for path in paths if path.is_dir() or _is_input(path) or is_outline_file(pattern)]
    return [path for path in wanted if not _is_derived(path.parent, base)]


def _is_derived(folder: Path, base: Path) -> bool:
    """Whether a folder below `base` is part of a Zarr store or of earlier results."""
    return any(is_zarr(inner) or _is_results(inner) for inner in (folder, *folder.parents) if base in inner.parents)


def _is_results(folder: Path) -> bool:
    return folder.name == "contours" and (folder.parent / STATE).is_dir()


def _is_input(path: Path) -> bool:
    # Tables and other archives beside images are rarely outlines, so they count only when they are named.
    return is_image(path) or bool(re.fullmatch(r"[^.].*\.(roi|geojson)|(?!\.).*roi.*\.zip", path.name, re.IGNORECASE))


def _walk(path: Path, found: Found) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path):
        yield path
        return
    try:
        entries = [] if _is_results(path) else list(path.iterdir())
    except OSError as error:
        found.failures[str(path)] = f"Cannot open the folder {path}: {error.strerror}."
        return
    for entry in entries:
        loops = entry.is_symlink() and any(entry.resolve() == above.resolve() for above in entry.parents)
        if _is_input(entry) or (entry.is_dir() and not loops and not entry.name.startswith((".", "__MACOSX"))):
            yield from _walk(entry, found)


def _grouped(folder: Path, files: list[Path], forced: bool, notes: list[str]) -> list[Input]:
    """The series that a folder's files form, and the files that stand alone."""
    groups: dict[str, list[tuple[float, Path]]] = {}
    for file in files:
        if stamp := stamp_of(file):
            groups.setdefault(stamp.series + file.suffix.lower(), []).append((stamp.value(), file))
        else:
            groups.setdefault("#" if forced else file.name, []).append((0, file))
    inputs = []
    alone: list[Path] = []
    for pattern, members in groups.items():
        frames = tuple(file for _, file in sorted(members, key=lambda member: member[0]))
        if len(frames) == 1 or not (forced or _is_series(frames, notes)):
            alone += frames
            continue
        place = folder if sum(len(group) > 1 for group in groups.values()) == 1 else folder / pattern
        inputs.append(Input(frames, place))
        if not forced:
            notes.append(
                f"{frames[0].name} to {frames[-1].name} in {folder.name} were taken as the {len(frames)} frames of one "
                'series. If they are separate images, set folders to "images".'
            )
    if len(alone) > 1 and len({re.sub(r"\d+", "#", file.name) for file in alone}) == 1:
        notes.append(
            f"The {len(alone)} numbered files in {folder.name} were taken as separate images. "
            'If they are frames, set folders to "series".'
        )
    return inputs + [Input((file,), file) for file in alone]


def _is_series(files: tuple[Path, ...], notes: list[str]) -> bool:
    try:
        series_header(files)
    except InputError as error:
        notes.append(f"{files[0].name} to {files[-1].name} do not form a series: {error}")
        return False
    return True


def _named(inputs: list[Input]) -> list[Input]:
    """Each named by its path below the folder that all share."""
    levels = zip(*(item.place.parent.parts for item in inputs), strict=False)
    depth = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [replace(item, name="/".join(part.strip("\\/:") for part in item.place.parts[depth:])) for item in inputs]
