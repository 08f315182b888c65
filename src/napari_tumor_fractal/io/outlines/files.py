"""Outline files: ImageJ ROIs, QuPath GeoJSON and contour tables."""

from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from ...errors import InputError
from .. import limits
from ..images.lazy import decoding
from ..outline import Outline
from . import contour_table, geojson, imagej_roi

__all__ = ["Outline", "is_outline_file", "read_outlines", "write_outlines"]

_FORMATS = {
    ".roi": imagej_roi,
    ".zip": imagej_roi,
    ".geojson": geojson,
    ".json": geojson,
    ".csv": contour_table,
    ".tsv": contour_table,
    ".txt": contour_table,
}


def is_outline_file(path: str | Path) -> bool:
    """Whether the extension is one that `read_outlines` takes."""
    return Path(path).suffix.lower() in _FORMATS


def read_outlines(path: str | Path) -> list[Outline]:
    """Read outlines that were drawn in ImageJ or QuPath, or listed in a table.

    Parameters
    ----------
    path : str or Path
        An ImageJ .roi or RoiSet.zip, a QuPath .geojson or .json, or a .csv, .tsv or .txt table of points.

    Returns
    -------
    list of Outline
        In the file's order, with (row, column) coordinates in pixels.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or without outlines.

    Examples
    --------
    >>> triangle = ntf.Outline("tumour", (np.array([[0, 0], [0, 8], [6, 0]]),))
    >>> ntf.write_outlines("tumour.geojson", [triangle])
    >>> [(each.name, each.kind) for each in ntf.read_outlines("tumour.geojson")]
    [('tumour', 'closed')]
    """
    path = Path(path)
    outlines, vertices = [], 0
    with decoding(path):
        for outline in _format(path).read(path):
            outlines.append(outline)
            vertices += sum(map(len, outline.rings))
            limits.refuse_outlines(path.name, len(outlines), vertices)
    if not outlines:
        raise InputError(f"{path.name} holds no outlines. Check that they were selected when it was exported.")
    return outlines


def write_outlines(path: str | Path, outlines: Iterable[Outline]) -> None:
    """Write outlines for ImageJ, QuPath or a spreadsheet.

    Parameters
    ----------
    path : str or Path
        The file to write or replace. Its extension chooses the format: .roi or .zip (ImageJ, which rounds to single
        precision), .geojson (QuPath) or .csv.
    outlines : iterable of Outline
        With coordinates in pixels.

    Raises
    ------
    InputError
        If there are no outlines, or the format is unknown or cannot hold them.

    Examples
    --------
    >>> triangle = ntf.Outline("tumour", (np.array([[0, 0], [0, 8], [6, 0]]),))
    >>> ntf.write_outlines("RoiSet.zip", [triangle])
    """
    path, outlines = Path(path), list(outlines)
    if not outlines:
        raise InputError(f"There are no outlines to write to {path.name}. Draw or segment an object first.")
    _format(path).write(path, outlines)


def _format(path: Path) -> ModuleType:
    if not is_outline_file(path):
        raise InputError(f"{path.name} is not an outline file. Use .roi, .zip, .geojson or .csv.")
    return _FORMATS[path.suffix.lower()]
