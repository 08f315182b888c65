"""The real images with their authors' masks, in $TUMOR_FRACTAL_DATA/labelled, and how outlines are scored on them."""

import os
from pathlib import Path

import cv2
import numpy as np
from scipy import ndimage

import napari_tumor_fractal as ntf
from napari_tumor_fractal.segmentation.objects import depth, label_by_size

DATA = Path(os.environ.get("TUMOR_FRACTAL_DATA", "../shared/data"))
MATCH = 0.5  # intersection over union above which an object is the one in the mask
CHANGES = "smaller", "faint", "noisy", "blurred", "tinted", "unevenly lit", "round field", "wall", "inverted"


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


def resized(image, mask, zoom):
    image, share = (
        cv2.resize(each.astype(np.float32), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        for each in (image, mask)
    )
    return image, share > 0.5


def altered(image, mask, change, seed):
    """An image as another laboratory might have taken it, at most 800 pixels a side, and its mask."""
    rng = np.random.default_rng(seed)
    image, mask = resized(image, mask, min(800 / mask.size**0.5, 1) * (0.45 if change == "smaller" else 1))
    image = np.atleast_3d(image) * (255 / max(image.max(), 255))
    side, points = min(mask.shape), np.moveaxis(np.indices(mask.shape), 0, 2) - np.array(mask.shape) / 2
    way = rng.normal(size=2)
    way /= np.hypot(*way)
    if change == "faint":
        image = 110 * (image / 255) ** 0.7 + 60
    elif change == "noisy":
        image = image + rng.normal(0, 0.06 * np.ptp(np.percentile(image, [1, 99])), image.shape)
    elif change == "blurred":
        image = ndimage.gaussian_filter(image, (side / 300, side / 300, 0))
    elif change == "tinted":
        image = image * rng.permutation([1, 0.87, 0.75])
    elif change == "unevenly lit":
        image = image * (0.85 + 0.25 * points @ way / side - 0.3 * (points**2).sum(axis=2) / mask.size)[..., None]
    elif change == "inverted":
        image = 255 - image
    elif change in ("round field", "wall"):
        is_wall = change == "wall"
        centre, radius = (0.75 * way, 1.1) if is_wall else (0.02 * way, rng.uniform(0.47, 0.58))
        beyond = np.linalg.norm(points / side - centre, axis=2) - radius
        light = np.interp(
            beyond, [-0.01, 0.015, 0.06, 0.12], [1, 0.25, 0.25, 0.6] if is_wall else [1, 0.02, 0.02, 0.02]
        )
        seen = np.interp(beyond, [0, 0.015], [1, 0])[..., None]
        image = (seen * image + (1 - seen) * np.median(image, axis=(0, 1))) * light[..., None]
        image, mask = image + rng.normal(0, 0.7, (*mask.shape, 1)), mask & (beyond < 0)
    return image.clip(0, 255).round().astype(np.uint8).squeeze(), mask


def strokes_for(mask, rng):
    """A line through the middle of the largest object, two beside it, and two anywhere on the background."""
    side, inward, outward = mask.size**0.5, depth(label_by_size(mask) == 1), depth(~mask)

    def line(spot):
        step = side / 4 * np.exp(1j * rng.uniform(0, np.pi))
        ends = [(int(spot[1] + way * step.real), int(spot[0] + way * step.imag)) for way in (1, -1)]
        return cv2.line(np.zeros(mask.shape, np.uint8), *ends, 1, max(2, int(side / 90))) > 0

    strokes = (line(np.unravel_index(inward.argmax(), mask.shape)) & (inward > 0.3 * inward.max())).astype(np.uint8)
    for farthest in side / 12, side / 12, side, side:
        strokes[line(rng.choice(np.argwhere((outward > side / 30) & (outward < farthest)))) & (outward > side / 40)] = 2
    return strokes
