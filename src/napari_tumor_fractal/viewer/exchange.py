"""Other programs' outlines, labels and images, through napari's own open and save."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
import pandas as pd
from napari.layers import Image, Labels
from napari.utils.notifications import show_info

from ..analysis.layers import METADATA, source_from_layer
from ..analysis.shapes import FEATURE_DEFAULTS, outlines_of_shapes, shapes_of_outlines
from ..errors import InputError
from ..io import limits
from ..io.images.choosing import all_series
from ..io.images.medical import NIFTI, NRRD
from ..io.images.reading import read_series
from ..io.outline import Outline
from ..io.outlines.archive import members
from ..io.outlines.files import read_drawing, write_outlines
from ..io.outlines.labels import outlines_from_labels, write_labels
from ..io.source import Source
from ..report.plots import PALETTE
from .layers import placement
from .results import LayerData, image_data

Reader = Callable[[str | list[str]], list[LayerData]]
_MOST_LAYERS = 32
"""More series than this are a plate, which would fill the memory and the layer list."""


def outline_reader(path: str | list[str]) -> Reader | None:
    """Archives of anything but outlines are left to other plugins."""
    for file in _paths(path):
        if file.suffix.lower() == ".zip" and zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                if not members(archive, ".roi", ".geojson"):
                    return None
    return lambda path: [layer for file in _paths(path) for layer in _outline_layers(file)]


def image_reader(path: str | list[str]) -> Reader:
    """Each series of a file or a folder becomes a calibrated layer."""
    return lambda path: [layer for file in _paths(path) for layer in _image_layers(file)]


def write_outline_layers(path: str, layers: list[LayerData]) -> list[str]:
    """Outlines are written in their layer's pixels, which are those of the image that it lies over."""
    write_outlines(path, [outline for layer in layers for outline in _outlines_of(*layer)])
    return [path]


def write_label_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    wanted = ("name", "metadata", "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
    layer = Labels(data, **{name: attributes[name] for name in wanted if name in attributes})
    write_labels(path, source_from_layer(layer))
    return [path]


def _outlines_of(data: Any, attributes: dict[str, Any], layer_type: str) -> list[Outline]:
    """The outlines in a Shapes, Points or Labels layer. A third axis gives their frames."""
    if layer_type == "labels":
        data = data[0] if attributes.get("multiscale") else data
    ndim = len(data.shape) if layer_type == "labels" else attributes["ndim"]
    if ndim > 3:
        raise InputError(f"Outline files have one axis of frames, but {attributes['name']} has {ndim} axes in all.")
    if layer_type == "labels":
        planes = enumerate(data) if ndim == 3 else [(None, data)]
        return [outline for frame, plane in planes for outline in outlines_from_labels(np.asarray(plane), frame)]
    return outlines_of_shapes(data, attributes.get("shape_type", ["point"] * len(data)), attributes["features"])


def _paths(path: str | list[str]) -> list[Path]:
    return [Path(file) for file in (path if isinstance(path, list) else [path])]


def _outline_layers(path: Path) -> list[LayerData]:
    drawing = read_drawing(path)
    outlines = list(drawing.outlines)
    if drawing.notes:
        show_info(" ".join(drawing.notes))
    image = _image_in_view()
    is_stack = any(outline.frame for outline in outlines) or (
        image is not None and image.ndim == 3 and all(outline.frame == 0 for outline in outlines)
    )
    ndim = 2 + is_stack
    place = {} if image is None else placement(image, ndim)
    extent = np.ptp(np.concatenate([ring for outline in outlines for ring in outline.rings]), axis=0).max()
    width = max(float(extent) / 500, 0.75)
    styles: dict[str, dict[str, Any]] = {
        "shapes": {"shape_type": "path", "edge_color": PALETTE[1], "edge_width": width, "opacity": 1.0},
        "points": {"face_color": PALETTE[1], "size": 8 * width},
    }
    layers = []
    for layer_type, style in styles.items():
        data, features = shapes_of_outlines(outlines, ndim, points=layer_type == "points")
        if data:
            name = path.stem + " points" * (layer_type == "points")
            attributes = {"name": name, "ndim": ndim, "features": features, **style, **place}
            attributes["feature_defaults"] = FEATURE_DEFAULTS
            layers.append((data if layer_type == "shapes" else np.concatenate(data), attributes, layer_type))
    return layers


def _image_in_view() -> Any:
    """The selected image, or else the top one. Outlines are in pixels, so they take its scale and position."""
    viewer = napari.current_viewer()
    layers = [] if viewer is None else [viewer.layers.selection.active, *reversed(viewer.layers)]
    return next((layer for layer in layers if isinstance(layer, Image | Labels)), None)


def _image_layers(path: Path) -> list[LayerData]:
    found = all_series(path)
    remedy = "Open a part of it, or analyse it all with the Batch widget."
    limits.refuse_above(_MOST_LAYERS, len(found), "series", path.name, remedy)
    sources = [read_series(series) for series in found]
    if notes := dict.fromkeys(note for source in sources for note in source.notes):
        show_info(" ".join(notes))
    return [_image_layer(source, path, visible=source is sources[-1]) for source in sources]


def _image_layer(source: Source, path: Path, visible: bool) -> LayerData:
    data, attributes, _ = image_data(source)
    attributes["metadata"][METADATA] |= {"notes": list(source.notes), "path": str(source.path)}
    attributes["visible"] = visible
    if source.name == path.name and path.is_file():
        attributes["name"] = re.sub(r"(\.nii)?\.\w+$", "", path.name)
    if source.content == "labels" or path.name.lower().endswith(".labels.tif") or _is_mask_volume(source, path):
        del attributes["rgb"]
        return data.astype(np.int32) if data.dtype.kind == "f" else data, attributes, "labels"
    return data, attributes, "image"


def _is_mask_volume(source: Source, path: Path) -> bool:
    """NRRD and NIfTI do not say whether they hold a scan or its segments."""
    if "C" in source.axes or not path.name.lower().endswith(NRRD + NIFTI):
        return False
    first = source.frame(0)
    return bool(first.min() == 0 and len(values := pd.unique(first.ravel())) <= 32 and not (values % 1).any())
