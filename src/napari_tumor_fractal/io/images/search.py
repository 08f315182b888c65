"""The files in folders, with the reason for each that is left out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ..known_formats import advice_for
from .formats import is_image
from .ome_zarr import is_zarr

THUMBNAIL = "it is a thumbnail"
NO_IMAGE = "it is not an image"
# ImageXpress puts a hexadecimal identifier straight after the word.
_THUMBNAIL = re.compile(r"(?i)(?<![a-z])thumb(nail)?s?([0-9a-f]{8}-|(?![a-z]))")
_SYSTEM_FILES = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")


@dataclass
class Search:
    """Collects the files that are `wanted`. Hidden files, and those that are `passed_over`, get no mention."""

    wanted: Callable[[Path], bool] = is_image
    passed_over: Callable[[Path], bool] = lambda path: False
    files: list[Path] = field(default_factory=list)
    left_out: dict[Path, str] = field(default_factory=dict)

    def add_folder(self, folder: Path, depth: int = -1) -> None:
        """Search a folder, and this many levels below it (all, if negative)."""
        try:
            entries = list(folder.iterdir())
        except OSError as error:
            self.left_out[folder] = f"Cannot open the folder {folder}: {error.strerror}."
            return
        for entry in entries:
            if not (entry.name.startswith(_SYSTEM_FILES) or self.passed_over(entry)):
                self.add(entry, depth)

    def add(self, path: Path, depth: int = -1) -> None:
        if self.wanted(path):
            self.files.append(path)
        elif not path.is_dir():
            self.left_out[path] = advice_for(path) or NO_IMAGE
        elif depth and not (path.is_symlink() and any(path.resolve() == above.resolve() for above in path.parents)):
            self.add_folder(path, depth - 1)


def is_folder(path: Path) -> bool:
    """Whether the path is a folder of files, and not a Zarr store."""
    return path.is_dir() and not is_zarr(path)


def is_thumbnail(path: Path) -> bool:
    return bool(_THUMBNAIL.search(path.name) or _THUMBNAIL.fullmatch(path.parent.name))
