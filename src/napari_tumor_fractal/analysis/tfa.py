"""The .tfa format: a zip of one JSON file and NumPy arrays. Nothing in it is pickled or run.

The classes in `_CLASSES` are stored by field name. Any change to their fields needs a new VERSION. Version 1 only
lacks fields, whose defaults say that they were not measured; renaming or removing one would need a migration.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.contours import Contour
from ..io.atomic import atomic_write
from ..io.images.reading import read
from ..io.outline import Outline
from ..io.source import Source
from ..progress import Progress, silent
from ..scaling.estimate import Estimate, ScalingCurve
from ..segmentation.settings import SegmentationSettings
from .frames import Frame
from .measurement import Measurement
from .runs import Runs
from .settings import Settings

FORMAT, VERSION = "napari-tumor-fractal analysis", 2
MOST_EMBEDDED_BYTES = 2**30
_INDEX, _TAG = "analysis.json", "$"
_INLINE_NUMBERS = 64  # shorter arrays are smaller as JSON than as a file in the zip
_BESIDE_SOURCE = ("content", "outlines", "resolutions")  # fields of Source that the format keeps at its top level


@dataclass(frozen=True, eq=False)
class SavedLayer:
    """A napari layer, as the `data` and the keyword `properties` of `viewer.add_<kind>`."""

    kind: str
    data: Any
    properties: dict[str, Any]


_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Contour, Estimate, Frame, Measurement, Outline, Runs, SavedLayer, ScalingCurve, SegmentationSettings)
}


def write_tfa(
    path: str | Path,
    source: Source,
    settings: Settings,
    frames: tuple[Frame, ...],
    placement: dict[str, Any] | None = None,
    layers: Sequence[SavedLayer] = (),
    progress: Progress = silent,
    *,
    embed: bool = True,
) -> None:
    """With `embed` the pixels are included, unless they exceed MOST_EMBEDDED_BYTES and are in a file."""
    size = math.prod(source.data.shape) * source.data.dtype.itemsize
    embedded = embed and source.content != "outlines" and (source.path is None or size <= MOST_EMBEDDED_BYTES)
    described = {entry.name: getattr(source, entry.name) for entry in fields(source) if entry.name != "data"}
    described["path"] = source.path and str(source.path.resolve())
    with (
        atomic_write(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
    ):
        contents = {
            "source": described,
            "shape": tuple(source.data.shape),
            "embedded": embedded,
            **{name: described.pop(name) for name in _BESIDE_SOURCE},
            "frames": frames,
            "placement": placement or {},
            "layers": tuple(layers),
        }
        index = {"format": FORMAT, "version": VERSION, "software": version("napari-tumor-fractal")}
        index |= {"settings": settings.to_dict(), "contents": _encode(contents, file)}
        file.writestr(_INDEX, json.dumps(index))
        for frame in range(source.n_frames * embedded):
            progress(frame, source.n_frames)
            _write_array(file, f"image/{frame}.npy", source.frame(frame))


def read_tfa(path: Path) -> tuple[Source, Settings, dict[str, Any]]:
    """Return the source, the settings, and the saved "frames", "placement" and "layers" by name."""
    try:
        with zipfile.ZipFile(path) as file:
            index = json.loads(file.read(_INDEX))
            if index["format"] != FORMAT or index["version"] not in (1, VERSION):
                raise InputError(f"{path.name} is of format version {index['version']}. Update napari-tumor-fractal.")
            saved = _decode(index["contents"], file)
            if index["version"] == 1:
                saved["frames"] = tuple(map(_with_flags_of_version_1, saved["frames"]))
            return _source(saved, file, path), Settings.from_dict(index["settings"]), saved
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not a saved analysis, or it is damaged or cut off ({error}).") from None


def _with_flags_of_version_1(frame: Frame) -> Frame:
    results = (
        replace(one, flagged_when_saved=not one.estimates["box_dimension"].reliable) for one in frame.measurements
    )
    return replace(frame, measurements=tuple(results))


def _source(saved: dict[str, Any], file: zipfile.ZipFile, archive: Path) -> Source:
    source = Source(np.broadcast_to(np.uint8(0), saved["shape"]), **saved["source"])
    source = replace(source, path=source.path and Path(source.path), **{name: saved[name] for name in _BESIDE_SOURCE})
    if saved["embedded"]:
        frames = [_read_array(file, f"image/{frame}.npy") for frame in range(source.n_frames)]
        return replace(source, data=np.array(frames).reshape(saved["shape"]))
    if saved["content"] == "outlines" or source.path is None:
        return source
    for place in source.path, archive.with_name(source.path.name):
        for axes in None, source.stored_axes:
            try:
                data = read(place, axes=axes).data
            except InputError:
                continue
            if data.shape == saved["shape"]:
                return replace(source, data=data, path=place)
    note = f"The image {source.path.name} was not found, so it is blank. Put it beside {archive.name} and open again."
    return replace(source, notes=(*source.notes, note))


def _encode(value: Any, file: zipfile.ZipFile) -> Any:
    if isinstance(value, np.ndarray):
        if value.size <= _INLINE_NUMBERS:
            return {_TAG: "array", "dtype": value.dtype.name, "shape": value.shape, "items": value.ravel().tolist()}
        name = f"arrays/{len(file.filelist)}.npy"
        _write_array(file, name, value)
        return {_TAG: "file", "name": name}
    if type(value) in _CLASSES.values():
        own = {entry.name: _encode(getattr(value, entry.name), file) for entry in fields(value)}
        return {_TAG: type(value).__name__, **own}
    if isinstance(value, dict) and all(isinstance(key, str) and key != _TAG for key in value):
        return {key: _encode(item, file) for key, item in value.items()}
    if isinstance(value, dict | tuple | frozenset):
        items = [list(pair) for pair in value.items()] if isinstance(value, dict) else list(value)
        return {_TAG: type(value).__name__, "items": _encode(items, file)}
    if isinstance(value, list):
        return [_encode(item, file) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, file: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decode(item, file) for item in value]
    if not isinstance(value, dict):
        return value
    tag, parts = value.get(_TAG), {key: _decode(item, file) for key, item in value.items() if key != _TAG}
    if tag == "array":
        return np.array(parts["items"], parts["dtype"]).reshape(parts["shape"])
    if tag == "file":
        return _read_array(file, parts["name"])
    if tag in ("dict", "tuple", "frozenset"):
        return {"dict": dict, "tuple": tuple, "frozenset": frozenset}[tag](parts["items"])
    return parts if tag is None else _CLASSES[tag](**parts)


def _write_array(file: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with file.open(name, "w", force_zip64=True) as entry:
        np.lib.format.write_array(entry, array, allow_pickle=False)


def _read_array(file: zipfile.ZipFile, name: str) -> np.ndarray:
    with file.open(name) as entry:
        return np.lib.format.read_array(entry, allow_pickle=False)
