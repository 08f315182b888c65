"""GeoJSON as QuPath writes it: (x, y) in pixels, with the corners of pixels at whole numbers."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .. import limits
from ..atomic import atomic_write
from ..outline import Kind, Outline
from ..text import read_text

# The kind of each geometry, and how many lists lie around its points.
_GEOMETRIES: dict[str, tuple[Kind, int]] = {
    "Point": ("point", 0),
    "MultiPoint": ("point", 1),
    "LineString": ("open", 1),
    "MultiLineString": ("open", 2),
    "Polygon": ("closed", 2),
    "MultiPolygon": ("closed", 3),
}


def read(path: Path) -> Iterator[Outline]:
    text = read_text(path)
    _check_size(text, path.name)
    found = list(_geometries(json.loads(text), {}, path.name))
    planes = [geometry.get("plane") or {} for geometry, _ in found]
    # QuPath leaves out the plane of objects in the first one.
    framed = any(planes)
    axis = "t" if any(plane.get("t") for plane in planes) else "z"
    for number, ((geometry, properties), plane) in enumerate(zip(found, planes, strict=True), 1):
        kind, depth = _GEOMETRIES[geometry["type"]]
        rings = [geometry["coordinates"]]
        for _ in range(depth - 1):
            rings = [inner for outer in rings for inner in outer]
        group = _class_name(properties.get("classification"))
        name = properties.get("name")
        yield Outline(
            f"{group or 'Outline'} {number}" if name is None else str(name),
            tuple(np.array(ring, float, ndmin=2)[:, 1::-1] - 0.5 for ring in rings),
            kind,
            int(plane.get(axis, 0)) if framed else None,
            group,
        )


def write(path: Path, outlines: list[Outline]) -> None:
    collection = {"type": "FeatureCollection", "features": [_feature(outline) for outline in outlines]}
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps(collection), encoding="utf-8")


def _check_size(text: str, name: str) -> None:
    """Refuse a file with too many points, counted by its brackets before it is parsed."""
    bare = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode(), np.uint8)
    opens = np.isin(bare[np.isin(bare, list(b"[]{}"))], list(b"[{"))
    depth = int(np.cumsum(np.where(opens, 1, -1), dtype=np.int32).max(initial=0))
    limits.refuse_above(limits.NESTING, depth, "levels of nesting", name, "Export a flat FeatureCollection.")
    limits.refuse_outlines(name, vertices=int(np.count_nonzero(bare == ord("["))))


def _geometries(node: Any, properties: dict, name: str) -> Iterator[tuple[dict, dict]]:
    """Each geometry that has points, with its feature's properties."""
    kind = node.get("type") if isinstance(node, dict) else None
    if isinstance(node, list):
        for item in node:
            yield from _geometries(item, properties, name)
    elif kind in ("FeatureCollection", "GeometryCollection"):
        yield from _geometries(node.get("features", node.get("geometries")), properties, name)
    elif kind == "Feature":
        properties = node.get("properties") or {}
        yield from _geometries([node.get("geometry"), properties.get("childObjects")], properties, name)
    elif kind in _GEOMETRIES:
        if node.get("coordinates"):
            yield node, properties
    elif node is not None:
        raise InputError(f"{name} is not GeoJSON. In QuPath, use File > Export objects as GeoJSON.")


def _class_name(classification: Any) -> str:
    if isinstance(classification, dict):
        return str(classification.get("name") or ": ".join(classification.get("names", ())))
    return str(classification or "")


def _feature(outline: Outline) -> dict:
    if outline.kind == "closed":
        kind = "Polygon"
        parts = [[_xy(np.concatenate([ring, ring[:1]])) for ring in (outer, *holes)] for outer, holes in outline.parts]
    elif outline.kind == "open":
        kind, parts = "LineString", [_xy(ring) for ring in outline.rings]
    else:
        kind, parts = "Point", _xy(outline.rings[0])
    geometry: dict[str, Any] = {"type": kind, "coordinates": parts[0]}
    if len(parts) > 1:
        geometry = {"type": f"Multi{kind}", "coordinates": parts}
    if outline.frame is not None:
        geometry["plane"] = {"c": -1, "z": 0, "t": int(outline.frame)}
    properties: dict[str, Any] = {"objectType": "annotation", "name": outline.name}
    if outline.group:
        properties["classification"] = {"name": outline.group}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _xy(points: np.ndarray) -> list:
    return list((points[:, ::-1] + 0.5).tolist())
