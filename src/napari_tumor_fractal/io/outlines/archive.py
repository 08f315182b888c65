"""Zip archives: ImageJ's RoiSet.zip, and QuPath's compressed GeoJSON."""

import io
import zipfile
from pathlib import Path, PurePosixPath

from ...errors import InputError
from .. import limits
from ..text import read_bytes
from . import geojson, imagej_roi
from .drawing import Drawing


def read(path: Path) -> Drawing:
    with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
        rois = members(archive, ".roi")
        entries = rois or members(archive, ".geojson") or members(archive, ".json")
        if not entries:
            raise InputError(
                f"{path.name} holds no outlines: no ImageJ ROIs or GeoJSON. If it holds images, unpack it."
            )
        if len(entries) > 1 and not rois:
            raise InputError(f"{path.name} holds {len(entries)} files of outlines. Unpack it, and analyse them all.")
        limits.refuse_outlines(path.name, len(entries))
        size = sum(entry.file_size for entry in entries)
        limits.refuse_above(limits.FILE_BYTES, size, "bytes when unpacked", path.name, "Export fewer outlines.")
        if rois:
            return imagej_roi.parse((PurePosixPath(entry.filename).stem, archive.read(entry)) for entry in rois)
        return geojson.parse(archive.read(entries[0]).decode("utf-8-sig"), path.name)


def members(archive: zipfile.ZipFile, *suffixes: str) -> list[zipfile.ZipInfo]:
    """The files with one of these suffixes, less the hidden twin that macOS adds for each."""
    names = {entry: PurePosixPath(entry.filename.lower()) for entry in archive.infolist()}
    return [entry for entry, name in names.items() if name.suffix in suffixes and not name.name.startswith(".")]
