"""The "stain" method: tissue sections, thresholded on the optical density of a dye."""

import cv2
import numpy as np

from .colour import lit_area
from .objects import border, components
from .prepared_image import Detection, PreparedImage, blur, enlarge, otsu, resolution_after
from .settings import SegmentationSettings

_DYE_GRAIN = 0.03  # optical density; local colour varies by more than this where there is dye


def looks_stained(image: PreparedImage) -> bool:
    """Whether blue or magenta dye varies from pixel to pixel and the emptiest places are brightest, as on a slide."""
    valid = lit_area(image)
    density = _density(image.colours)
    detail = density - blur(density, 2.0)
    busy = blur(_mean(np.abs(detail)), 2.0)[valid]
    brightness = image.small[valid]
    if np.median(brightness[busy <= np.percentile(busy, 3)]) < np.percentile(brightness, 65):
        return False
    # Hairs darken all channels alike; dyes do not.
    tint = cv2.medianBlur(np.hypot(detail[..., 0] - detail[..., 2], detail[..., 1] - detail[..., 2]), 5)
    red, green, blue = np.moveaxis(blur(density, 1.0), 2, 0)
    dyed = valid & (tint > _DYE_GRAIN)
    # A skin lesion can be blue too, but as a dark patch, not as many specks on a pale ground.
    nuclei = dyed & (red > blue + 0.08) & (blur(_mean(density), 4.0) < 0.4)
    counterstain = np.count_nonzero(nuclei) > 0.008 * np.count_nonzero(valid) and len(components(nuclei)[1]) > 15
    eosin = dyed & (green > np.maximum(red, blue) + 0.15)
    return bool(counterstain or np.count_nonzero(eosin) > 0.4 * np.count_nonzero(valid & (green > 0.25)) + 100)


def outline(image: PreparedImage, settings: SegmentationSettings) -> Detection | None:
    """Brown (DAB) regions if there are any, else tissue against glass, else the regions richest in haematoxylin."""
    white = np.percentile(image.colours[image.valid], 99.5, axis=0)
    density = _density(image.colours, white)
    scale, sigma = settings.smoothed(1.5 * image.step)
    regional = blur(density, 3.0)[image.valid]
    notes: tuple[str, ...] = ()
    if np.mean(regional[:, 2] - regional[:, 0] > 0.15) > 0.01:
        weights = (-0.8, 0.0, 1.0)
    elif np.mean(border(blur(density, 3.0)).mean(axis=1) < 0.08) > 0.5:
        weights, notes = (1 / 3, 1 / 3, 1 / 3), ("The outline goes round all the tissue. Strokes can pick the tumour.",)
    else:
        weights, notes = (1.0, 0.0, 0.0), ("The outline follows the densest haematoxylin. Check that it is tumour.",)
    amount = regional @ np.array(weights)
    rich = amount > otsu(amount)
    # Averaging leaves a tenth of pure noise.
    structured = amount.std() > 0.2 * (density[image.valid] @ np.array(weights)).std()
    if not (structured and rich.any()) or (contrast := np.median(amount[rich]) - np.median(amount[~rich])) < 0.05:
        return None
    poor = float(np.median(amount[~rich]))
    step = max(1, min(int(sigma / 3), image.step))
    fine = image.colours_at(step)
    relief = blur(_density(fine, white) @ np.array(weights, np.float32), sigma / step)
    mask = enlarge(relief, step, image.grey.shape) > poor + (0.4 + settings.threshold_shift) * contrast
    return Detection(image.within_view(mask), scale, resolution_after(sigma), notes)


def _mean(planes: np.ndarray) -> np.ndarray:
    return np.asarray(planes @ np.full(3, 1 / 3, np.float32))


def _density(colours: np.ndarray, white: np.ndarray | None = None) -> np.ndarray:
    """Optical density in each channel."""
    white = np.percentile(colours[::2, ::2], 99.5, axis=(0, 1)) if white is None else white
    return np.asarray(np.log(np.maximum(white, 0) + 10).astype(np.float32) - np.log(np.maximum(colours, 0) + 10))
