"""XML of slide viewers: ASAP and Aperio ImageScope. Both give (x, y), with the corners of pixels at whole numbers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...errors import InputError
from ..images.header import positive
from ..outline import FEWEST_POINTS, Kind, Outline, ring_area
from ..text import read_text
from .drawing import Drawing
from .primitives import box, ellipse, from_corners

# Aperio's types of region. The rest are arrows, rulers and counters.
_POLYGON, _RECTANGLE, _ELLIPSE = "0", "1", "2"
_ASAP_KINDS: dict[str, Kind] = {"Dot": "point", "PointSet": "point", "Measurement": "open"}


def read(path: Path) -> Drawing:
    # The text is decoded already, whatever encoding its first line declares.
    root = ElementTree.fromstring(re.sub(r"\A\s*(<\?xml.*?\?>)?", "", read_text(path)))
    if root.tag == "ASAP_Annotations":
        return Drawing(_asap(root))
    if root.tag == "Annotations":
        side = positive(root.get("MicronsPerPixel", "").replace(",", "."))
        return Drawing([outline for layer in root.iter("Annotation") for outline in _aperio(layer)], pixel_size=side)
    raise InputError(
        f"{path.name} is XML, but not annotations of ASAP or Aperio ImageScope. If it holds outlines, export them from "
        "its program as COCO, GeoJSON, ImageJ ROIs or a label image."
    )


def _asap(root: Any) -> Iterator[Outline]:
    for number, annotation in enumerate(root.iter("Annotation"), 1):
        nodes = sorted(annotation.iter("Coordinate"), key=lambda node: int(node.get("Order", 0)))
        kind, group = _ASAP_KINDS.get(annotation.get("Type"), "closed"), annotation.get("PartOfGroup", "None")
        if nodes:
            name = annotation.get("Name") or f"Outline {number}"
            yield Outline(name, (from_corners(_points(nodes)),), kind, group="" if group == "None" else group)


def _aperio(layer: Any) -> Iterator[Outline]:
    """A layer's regions. A negative one is a hole in the smallest region around it."""
    from skimage.measure import points_in_poly

    group = layer.get("Name") or next((entry.get("Name", "") for entry in layer.iterfind("Attributes/Attribute")), "")
    regions, holes = [], []
    for region in layer.iter("Region"):
        points, form = _points(region.iter("Vertex")), region.get("Type", _POLYGON)
        if form == _ELLIPSE and len(points) == 2:
            points = ellipse(points.mean(axis=0), np.ptp(points, axis=0) / 2)
        elif form == _RECTANGLE and len(points) == 2:
            points = box(points[0], points[1] - points[0])
        if form not in (_POLYGON, _RECTANGLE, _ELLIPSE) or len(points) < FEWEST_POINTS["closed"]:
            continue
        if region.get("NegativeROA") == "1":
            holes.append(from_corners(points))
        else:
            name = region.get("Text") or f"{group or 'Region'} {region.get('Id', '')}".strip()
            regions.append((name, [from_corners(points)]))
    for hole in holes:
        around = [rings for _, rings in regions if points_in_poly(hole, rings[0]).mean() > 0.5]
        if around:
            min(around, key=lambda rings: ring_area(rings[0])).append(hole)
    for name, rings in regions:
        yield Outline(name, tuple(rings), group=group)


def _points(nodes: Any) -> np.ndarray:
    # Both programs write the decimal mark of the computer's language.
    return np.array([[node.get(axis).replace(",", ".") for axis in "XY"] for node in nodes], float).reshape(-1, 2)
