"""Outlines as a table with one point a row, with pixel centres at whole numbers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .. import limits
from ..outline import Outline
from ..tables import read_table, write_csv
from ..text import read_bytes

_AXES = (("row", "column"), ("row", "col"), ("y", "x"), ("axis-1", "axis-2"), ("axis-0", "axis-1"))
_COORDINATES = tuple(name for pair in _AXES for name in pair)
_IDENTITY = ("outline", "name", "label", "object", "contour", "roi", "id", "source")
_FRAMES = ("frame", "t", "slice")
_KINDS = {"polygon": "closed", "rectangle": "closed", "line": "open", "path": ""}


def read(path: Path) -> Iterator[Outline]:
    limits.refuse_outlines(path.name, vertices=read_bytes(path).count(b"\n") - 1)
    text = (*_IDENTITY, "kind", "group", "ring", "shape-type")
    table = read_table(path, expect=_COORDINATES, text=text, numeric=(*_COORDINATES, *_FRAMES))
    if "shape-type" in table:
        table = _from_napari(table, path.name)
    points = _points(table, path.name)
    frame = next((key for key in _FRAMES if key in table), None)
    identity = [key for key in _IDENTITY if key in table and (key != "id" or not table[key].is_unique)]
    identity = ["outline"] if "outline" in identity else identity
    keys = [table[key].astype(str).fillna("") for key in (*identity, frame) if key] or [np.zeros(len(table))]
    groups = table.groupby(keys, sort=False).indices
    limits.refuse_outlines(path.name, len(groups))
    ring_of = table["ring"].to_numpy() if "ring" in table else np.zeros(len(table))
    for rows in sorted(groups.values(), key=lambda rows: rows[0]):
        first = table.iloc[rows[0]]
        codes = pd.factorize(ring_of[rows])[0]
        rings = tuple(np.split(points[rows[codes.argsort(kind="stable")]], np.cumsum(np.bincount(codes))[:-1]))
        name = next((first[key] for key in ("name", *identity) if key in table), path.stem)
        stated = str(first.get("kind", "")).lower()
        kind: Any = _KINDS.get(stated, stated) or _kind(rings[0])
        number = float(first[frame]) if frame else np.nan
        if number % 1 > 0:
            raise InputError(f"{path.name} has frame {number:g}. Frames are whole numbers that count from 0.")
        # ImageJ's slices count from 1.
        index = None if np.isnan(number) else int(number) - (frame == "slice")
        yield Outline(name, rings, kind, index, first.get("group", ""))


def write(path: Path, outlines: list[Outline]) -> None:
    rings = [(i, outline, j, ring) for i, outline in enumerate(outlines, 1) for j, ring in enumerate(outline.rings, 1)]
    table = pd.DataFrame(
        [(i, outline.name, outline.group, outline.kind, outline.frame, j) for i, outline, j, _ in rings],
        columns=["outline", "name", "group", "kind", "frame", "ring"],
    ).astype({"frame": "Int64"})
    table = table.loc[table.index.repeat([len(ring) for *_, ring in rings])]
    points = np.concatenate([ring for *_, ring in rings])
    write_csv(table.assign(row=points[:, 0], column=points[:, 1]), path)


def _from_napari(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if "axis-3" in table:
        raise InputError(f"The shapes in {name} have more axes than frame, row and column. Save one stack at a time.")
    names = {"index": "outline", "shape-type": "kind"} | ({"axis-0": "frame"} if "axis-2" in table else {})
    return table.rename(columns=names).astype({"outline": int}).astype({"outline": str})


def _points(table: pd.DataFrame, name: str) -> np.ndarray:
    # "X (px)" and "x_px" are x. Any other unit is not, since outlines are in pixels.
    keys = {re.sub(r"_?[(\[]?(px|pixels?)[)\]]?$", "", key) if isinstance(key, str) else key: key for key in table}
    pair = (1, 0) if list(table) == [0, 1] else next((pair for pair in _AXES if set(pair) <= set(keys)), None)
    if pair is None:
        raise InputError(f"{name} has no columns x and y, or row and column. Name them so, with values in pixels.")
    columns = table[[keys[key] for key in pair]]
    points = columns.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if (bad := np.flatnonzero(np.isnan(points).any(axis=1))).size:
        raise InputError(f"In {name}, point {bad[0] + 1} lacks a number: {columns.iloc[bad[0]].tolist()}. Correct it.")
    return np.asarray(points)


def _kind(points: np.ndarray) -> str:
    """Closed if the gap between the ends is no more than an ordinary step, or small beside the whole."""
    if len(points) < 3:
        return "open" if len(points) == 2 else "point"
    gap, steps = np.hypot(*(points[0] - points[-1])), np.hypot(*np.diff(points, axis=0).T)
    return "closed" if gap <= max(2 * steps.max(), 0.1 * np.ptp(points, axis=0).max()) else "open"
