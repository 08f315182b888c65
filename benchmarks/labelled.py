"""The real images with their authors' masks, in $TUMOR_FRACTAL_DATA/labelled, and how outlines are scored on them."""

import os
from pathlib import Path

import numpy as np
from scipy import ndimage

import napari_tumor_fractal as ntf

DATA = Path(os.environ.get("TUMOR_FRACTAL_DATA", "../shared/data"))
MATCH = 0.5  # intersection over union above which an object is the one in the mask


def load(name):
    """A list of (name, image, mask) for one set."""
    folder = DATA / "labelled" / name
    return [
        (path.stem, ntf.read(path).frame(0), ntf.read(folder / "masks" / f"{path.stem}.png").frame(0) > 0)
        for path in sorted((folder / "images").iterdir())
    ]


def overlaps(labels, mask):
    """The intersection over union of each of the mask's objects (rows) with each label from 1 (columns)."""
    truth, count = ndimage.label(mask)
    width = int(labels.max()) + 1
    shared = np.bincount((truth * width + labels).ravel(), minlength=(count + 1) * width).reshape(-1, width)
    return (shared / np.maximum(shared.sum(axis=0) + shared.sum(axis=1, keepdims=True) - shared, 1))[1:, 1:]


def object_f1(labels, mask):
    """The F1 score of the objects, counting every object of the mask, however small."""
    matched = overlaps(labels, mask) > MATCH
    return 2 * int(matched.sum()) / max(sum(matched.shape), 1)
