"""Objects known by their colour: pigmented skin lesions and stained tissue."""

from dataclasses import dataclass

import cv2
import numpy as np

from .light import light_from_background
from .objects import border, close, components, filled, grow, touching
from .prepared_image import Finding, Frame, blur, enlarge, fill_from_nearest, otsu, resolution_after, shrink, spread
from .settings import SegmentationSettings

_HAIR_RADIUS = 4  # cells
_LESION_LEVEL = 0.8  # of Otsu's threshold: clinicians include the faint rim
_LESION_MARGIN = 0.03  # of the lesion's radius, for the same reason
_DYE_GRAIN = 0.03
_PIGMENT_SIDE = 640
_PIGMENT_WEIGHTS = np.array([0.15, 0.3, 0.55], np.float32)  # melanin absorbs blue most


@dataclass(frozen=True, eq=False)
class _Spot:
    """A lesion's cells, the skin's darkness, the lesion's edge and middle above it, and that over the skin's mottle."""

    cells: np.ndarray
    skin: np.ndarray
    level: float
    contrast: float
    clarity: float


def is_colour(frame: Frame) -> bool:
    return frame.pixels.shape[2] == 3 and float(frame.colours.min()) >= 0


def looks_stained(frame: Frame) -> bool:
    """Whether blue or magenta dye varies from cell to cell and the emptiest places are brightest, as on a slide."""
    valid = _lit(frame)
    density = _density(frame.colours)
    detail = density - blur(density, 2.0)
    busy = blur(_mean(np.abs(detail)), 2.0)[valid]
    brightness = frame.small[valid]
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


def looks_like_skin(frame: Frame) -> bool:
    """Whether a lit, not green or deep blue, surface bears something browner, or is itself skin-coloured."""
    valid = _bare_skin(frame)
    colours = blur(_shaved(frame.colours, _HAIR_RADIUS), 1.0)
    darkness = -(colours @ _PIGMENT_WEIGHTS)
    middle, surround = valid & _central(valid.shape, 0.7), valid & ~_central(valid.shape, 0.6)
    if not (middle.any() and surround.any()):
        return False
    light = valid & (darkness <= np.percentile(darkness[valid], 30))
    dark = middle & (darkness >= np.percentile(darkness[middle], 97))
    skin, spot = (np.log(np.median(colours[where], axis=0) + 10) for where in (light, dark))
    is_lit = np.percentile(frame.small[surround], 80) > 0.5 * np.percentile(frame.small[valid], 99)
    if np.ptp(skin) > 1.4 or skin[1] > max(skin[0], skin[2]) + 0.08 or not is_lit:
        return False
    absorbed = skin - spot
    return bool(max(absorbed[1:]) - absorbed[0] > 0.02 or (skin[0] - skin[2] > 0.1 and np.ptp(absorbed) > 0.02))


def is_hairy(frame: Frame) -> bool:
    """Whether the fine detail is mostly dark lines, where cells give light and dark alike."""
    detail = (frame.small - blur(frame.small, 2.0))[frame.valid]
    return bool(np.mean(detail**3) < -0.7 * detail.std() ** 3)


def pigment(frame: Frame, settings: SegmentationSettings) -> Finding | None:
    """The one skin lesion, seen through hairs and outlined as generously as clinicians do."""
    valid = _bare_skin(frame)
    colours = fill_from_nearest(frame.colours, valid)
    darkness = blur(_darkness(_shaved(colours, _HAIR_RADIUS)), 1.5)
    spot = _find_spot(darkness, valid)
    if spot is None or spot.clarity < 2.5:
        return None
    step = max(1, min(round(frame.grey.size**0.5 / _PIGMENT_SIDE), frame.step))
    radius = np.sqrt(np.count_nonzero(spot.cells) / np.pi) * frame.step
    scale, sigma = settings.smoothed(max(1.0, (0.04 if spot.clarity < 10 else 0.015) * radius))
    fine = frame.colours_at(step)
    # Shaving also blunts the outline, so it is done only where there are hairs.
    beside = valid & grow(spot.cells, 12) & ~grow(spot.cells, 4)
    hairs = np.count_nonzero(beside & (_darkness(colours) - darkness > max(spot.level, 0.1)))
    shave = _HAIR_RADIUS * frame.step * (hairs > 0.004 * np.count_nonzero(beside))
    excess = _darkness(_shaved(fine, round(shave / step)) if shave else fine) - shrink(frame.enlarge(spot.skin), step)
    cut = spot.level + settings.threshold_shift * spot.contrast
    # Capped, so that blurring does not spread a dark lesion further than a pale one.
    mask = blur(excess.clip(cut - 2 * spot.level, cut + 2 * spot.level), sigma / step) > cut
    near, seeds = (
        shrink(frame.enlarge(cells).view(np.uint8), step) > 0 for cells in (grow(spot.cells, 6) & valid, spot.cells)
    )
    margin = _LESION_MARGIN * radius
    mask = grow(close(touching(mask & near, seeds), 2 * sigma / step), margin / step)
    soft = enlarge(blur(mask.astype(np.float32), 1.0), step, frame.grey.shape)
    notes = ("The lesion is pale, so the outline is uncertain.",) if spot.clarity < 6 else ()
    return Finding(soft > 0.5, scale, round(float(max(4 * sigma, 2 * margin, shave, 2 * step)), 1), notes)


def _find_spot(darkness: np.ndarray, valid: np.ndarray) -> _Spot | None:
    """Estimate the skin from the picture's outskirts, the lesion from that, and then both once more."""
    off_centre = _off_centre(darkness.shape)
    outer = valid & (off_centre >= np.percentile(off_centre[valid], 60))
    skin = outer & (darkness <= np.percentile(darkness[outer], 70))
    counted = valid & (off_centre < 1.0)
    for stiffness in (0.05, 0.002):
        surface = light_from_background(darkness, skin, stiffness)
        excess = darkness - surface
        if not counted.any():
            return None
        # Compressed, so that a black blotch does not draw the threshold above the rest of its lesion.
        level = _LESION_LEVEL * (otsu(np.sqrt(np.maximum(excess[counted], 0) + 0.05)) ** 2 - 0.05)
        # A very dark lesion can have a light brown part that is still plainly not skin.
        level = float(min(level, np.sqrt(max(level, 0) * max(5 * spread(excess[skin]), 0.1))))
        lesion = _most_central(excess, level, valid, off_centre)
        if lesion is None or not lesion.any():
            return None
        counted = valid & grow(lesion, 0.6 * np.sqrt(lesion.sum()))
        around = valid & ~grow(lesion, 6) & (excess < level)
        skin = around if np.count_nonzero(around) > 0.05 * around.size else skin
        contrast = float(np.median(excess[lesion]))
        spot = _Spot(lesion, surface, level, contrast, contrast / (spread(excess[skin]) + 1e-3))
    return spot


def stain(frame: Frame, settings: SegmentationSettings) -> Finding | None:
    """Brown (DAB) regions if there are any, else tissue against glass, else the regions richest in haematoxylin."""
    white = np.percentile(frame.colours[frame.valid], 99.5, axis=0)
    density = _density(frame.colours, white)
    scale, sigma = settings.smoothed(1.5 * frame.step)
    regional = blur(density, 3.0)[frame.valid]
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
    structured = amount.std() > 0.2 * (density[frame.valid] @ np.array(weights)).std()
    if not (structured and rich.any()) or (contrast := np.median(amount[rich]) - np.median(amount[~rich])) < 0.05:
        return None
    poor = float(np.median(amount[~rich]))
    step = max(1, min(int(sigma / 3), frame.step))
    fine = frame.colours_at(step)
    relief = blur(_density(fine, white) @ np.array(weights, np.float32), sigma / step)
    mask = enlarge(relief, step, frame.grey.shape) > poor + (0.4 + settings.threshold_shift) * contrast
    return Finding(frame.within_view(mask), scale, resolution_after(sigma), notes)


def _lit(frame: Frame) -> np.ndarray:
    """The valid cells without black corners, whatever their shape."""
    black = (frame.small < 0.3 * np.percentile(frame.small[frame.valid], 90)) & ~_central(frame.valid.shape, 0.9)
    corners = touching(grow(black, -1), ~_central(black.shape, 1.36))
    lit = frame.valid & ~grow(corners, 6)
    return lit if lit.any() else frame.valid


def _bare_skin(frame: Frame) -> np.ndarray:
    """The lit cells without the ink marks and coloured stickers placed round a lesion."""
    lit = _lit(frame)
    logs = np.log(np.maximum(blur(frame.colours, 1.0), 0) + 30)
    red, green, blue = np.moveaxis(logs - np.median(logs[lit][::5], axis=0), 2, 0)
    foreign = (blue > green + 0.45) | (green > red + 0.6) | ((green > blue + 0.8) & (green > -0.3))
    bare = lit & ~grow(foreign & ~_central(lit.shape, 0.6), 4)
    return bare if bare.any() else lit


def _mean(planes: np.ndarray) -> np.ndarray:
    return np.asarray(planes @ np.full(3, 1 / 3, np.float32))


def _density(colours: np.ndarray, white: np.ndarray | None = None) -> np.ndarray:
    """Optical density in each channel."""
    white = np.percentile(colours[::2, ::2], 99.5, axis=(0, 1)) if white is None else white
    return np.asarray(np.log(np.maximum(white, 0) + 10).astype(np.float32) - np.log(np.maximum(colours, 0) + 10))


def _darkness(colours: np.ndarray) -> np.ndarray:
    return np.asarray(-np.log(np.maximum(colours, 0) + 60) @ _PIGMENT_WEIGHTS)


def _shaved(colours: np.ndarray, radius: int) -> np.ndarray:
    """Without thin dark lines (hairs, ruler marks), and then without small glints."""
    colours = blur(np.ascontiguousarray(colours), radius / 3.5)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
    return np.asarray(cv2.morphologyEx(cv2.morphologyEx(colours, cv2.MORPH_CLOSE, disc), cv2.MORPH_OPEN, disc))


def _off_centre(shape: tuple[int, ...]) -> np.ndarray:
    """0 in the middle, 1 in the middle of each side."""
    rows, columns = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    return np.asarray(np.hypot(rows, columns))


def _central(shape: tuple[int, ...], share: float) -> np.ndarray:
    return _off_centre(shape) < share


def _most_central(excess: np.ndarray, level: float, valid: np.ndarray, off_centre: np.ndarray) -> np.ndarray | None:
    """The dark region that is largest near the middle, parted from any shadow that reaches in from the corners."""
    dark = (excess > level) & valid
    corners = dark & (off_centre > min(1.25, np.percentile(off_centre[valid], 98)))
    labels, stats = components(grow(grow(dark, -2), 2))
    weight = np.exp(-4 * off_centre**2) * np.sqrt(np.maximum(excess, 0))
    scores = np.bincount(labels.ravel(), weight.ravel(), len(stats))
    scores[0] = 0
    if not scores.any():
        return None
    lesion = labels == scores.argmax()
    if (lesion & corners).any():
        lesion = _parted(lesion, corners, excess, off_centre)
    return filled(close(lesion, 3)) & valid if lesion.any() else None


def _parted(region: np.ndarray, corners: np.ndarray, excess: np.ndarray, off_centre: np.ndarray) -> np.ndarray:
    """The part of the region on the middle's side of the palest line between the middle and the corners."""
    from skimage.segmentation import watershed

    middle = region & (off_centre < 0.6)
    if not middle.any():
        return region & False
    markers = np.where(corners, 2, middle.astype(int))
    return np.asarray(watershed(-blur(excess, 2.0), markers, mask=region) == 1)
