"""Objects known by their colour: pigmented skin lesions and stained tissue."""

import cv2
import numpy as np
from skimage.filters import threshold_otsu

from .frame import Finding, Frame, blur, enlarge, fill_from_nearest, resolution_after, shrink, spread
from .light import light_from_background
from .objects import border, close, components, filled, grow, touching
from .settings import SegmentationSettings

_HAIR_RADIUS = 4  # cells
_LESION_LEVEL = 0.8  # of Otsu's threshold: clinicians include the faint rim
_LESION_MARGIN = 0.04  # of the lesion's radius, for the same reason
_DYE_GRAIN = 0.03
_PIGMENT_SIDE = 640
_PIGMENT_WEIGHTS = np.array([0.15, 0.3, 0.55], np.float32)  # melanin absorbs blue most


def is_colour(frame: Frame) -> bool:
    return frame.pixels.shape[2] == 3 and float(frame.colours.min()) >= 0


def looks_stained(frame: Frame) -> bool:
    """Whether blue or magenta dye varies from cell to cell and the emptiest places are brightest, as on a slide."""
    valid = _lit(frame)
    density = _density(frame.colours)
    detail = density - blur(density, 2.0)
    busy = blur(_mean(np.abs(detail)), 2.0)[valid]
    brightness = frame.small[valid]
    if np.median(brightness[busy <= np.percentile(busy, 3)]) < np.percentile(brightness, 55):
        return False
    # Hairs darken all channels alike; dyes do not.
    tint = cv2.medianBlur(np.hypot(detail[..., 0] - detail[..., 2], detail[..., 1] - detail[..., 2]), 5)
    red, green, blue = np.moveaxis(density, 2, 0)
    dyed = valid & (tint > _DYE_GRAIN)
    # A skin lesion can be blue or purple too, but not its surroundings.
    outer = valid & ~_central(valid.shape, 0.8)
    counterstain = np.count_nonzero(dyed & outer & (red > blue + 0.08)) > 0.02 * np.count_nonzero(outer)
    eosin = dyed & (green > np.maximum(red, blue) + 0.15)
    return bool(counterstain or np.count_nonzero(eosin) > 0.4 * np.count_nonzero(valid & (green > 0.25)) + 100)


def looks_like_skin(frame: Frame) -> bool:
    """Whether a lit, not green or deep blue, surface bears something browner, or is itself skin-coloured."""
    valid = _lit(frame)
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
    valid = _lit(frame)
    colours = fill_from_nearest(_three(frame.colours), valid)
    darkness = blur(_darkness(_shaved(colours, _HAIR_RADIUS)), 1.5)
    rows, columns = np.ogrid[-1 : 1 : darkness.shape[0] * 1j, -1 : 1 : darkness.shape[1] * 1j]
    off_centre = np.hypot(rows, columns)
    outer = valid & (off_centre >= np.percentile(off_centre[valid], 60))
    skin = outer & (darkness <= np.percentile(darkness[outer], 70))
    lesion = None
    for stiffness in (0.05, 0.002):
        surface = light_from_background(darkness, skin, stiffness)
        excess = darkness - surface
        # Compressed, so that a black blotch does not draw the threshold above the rest of its lesion.
        relief = np.sqrt(np.maximum(excess, 0) + 0.05)
        counted = valid & (off_centre < 1.0) if lesion is None else valid & grow(lesion, 0.6 * np.sqrt(lesion.sum()))
        if not counted.any():
            return None
        level = _LESION_LEVEL * (threshold_otsu(relief[counted]) ** 2 - 0.05)
        lesion = _most_central(excess, level, valid, off_centre)
        if lesion is None:
            return None
        around = valid & ~grow(lesion, 6) & (excess < level)
        skin = around if np.count_nonzero(around) > 0.05 * around.size else skin
    assert lesion is not None
    contrast = float(np.median(excess[lesion]))
    clarity = contrast / (spread(excess[skin]) + 1e-3)
    if clarity < 3:
        return None

    step = max(1, min(round(frame.grey.size**0.5 / _PIGMENT_SIDE), frame.step))
    radius = np.sqrt(np.count_nonzero(lesion) / np.pi) * frame.step
    scale, sigma = settings.smoothed(max(1.0, 0.03 * radius))
    fine = shrink(_three(frame.pixels).astype(np.float32), step) * np.float32(frame.gain)
    fine = _darkness(_shaved(fine, round(_HAIR_RADIUS * frame.step / step))) - shrink(frame.enlarge(surface), step)
    cut = level + settings.threshold_shift * contrast
    # Capped, so that blurring does not spread a dark lesion further than a pale one.
    mask = blur(fine.clip(cut - level, cut + level), sigma / step) > cut
    near, seeds = (shrink(frame.enlarge(cells).view(np.uint8), step) > 0 for cells in (grow(lesion, 8) & valid, lesion))
    mask = grow(close(touching(mask & near, seeds), 3 * sigma / step), _LESION_MARGIN * radius / step)
    soft = enlarge(blur(mask.astype(np.float32), max(1.0, sigma / step / 2)), step, frame.grey.shape)
    notes = ("The lesion is pale, so the outline is uncertain.",) if clarity < 6 else ()
    return Finding(soft > 0.5, scale, max(6 * sigma, 2 * _LESION_MARGIN * radius, 2.0 * step), notes)


def stain(frame: Frame, settings: SegmentationSettings) -> Finding | None:
    """Brown (DAB) regions if there are any, else tissue against glass, else the regions richest in haematoxylin."""
    white = np.percentile(_three(frame.colours)[frame.valid], 99.5, axis=0)
    density = _density(_three(frame.colours), white)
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
    rich = amount > threshold_otsu(amount)
    # Averaging leaves a tenth of pure noise.
    structured = amount.std() > 0.2 * (density[frame.valid] @ np.array(weights)).std()
    if not (structured and rich.any()) or (contrast := np.median(amount[rich]) - np.median(amount[~rich])) < 0.05:
        return None
    poor = float(np.median(amount[~rich]))
    step = max(1, int(sigma / 3))
    fine = shrink(_three(frame.pixels).astype(np.float32), step) * np.float32(frame.gain)
    relief = blur(_density(fine, white) @ np.array(weights, np.float32), sigma / step)
    mask = enlarge(relief, step, frame.grey.shape) > poor + (0.4 + settings.threshold_shift) * contrast
    return Finding(frame.within_view(mask), scale, resolution_after(sigma), notes)


def _lit(frame: Frame) -> np.ndarray:
    """The valid cells without black corners, whatever their shape."""
    black = (frame.small < 0.3 * np.percentile(frame.small[frame.valid], 90)) & ~_central(frame.valid.shape, 0.9)
    corners = touching(grow(black, -1), ~_central(black.shape, 1.36))
    lit = frame.valid & ~grow(corners, 6)
    return lit if lit.any() else frame.valid


def _mean(planes: np.ndarray) -> np.ndarray:
    return np.asarray(planes @ np.full(3, 1 / 3, np.float32))


def _three(planes: np.ndarray) -> np.ndarray:
    planes = np.atleast_3d(planes)
    return planes[..., :3] if planes.shape[2] >= 3 else planes[..., :1].repeat(3, axis=2)


def _density(colours: np.ndarray, white: np.ndarray | None = None) -> np.ndarray:
    """Optical density in each channel."""
    white = np.percentile(colours[::2, ::2], 99.5, axis=(0, 1)) if white is None else white
    return np.asarray(np.log(np.maximum(white, 0) + 10).astype(np.float32) - np.log(np.maximum(colours, 0) + 10))


def _darkness(colours: np.ndarray) -> np.ndarray:
    return np.asarray(-np.log(np.maximum(colours, 0) + 60) @ _PIGMENT_WEIGHTS)


def _shaved(colours: np.ndarray, radius: int) -> np.ndarray:
    """Without thin dark lines (hairs, ruler marks), and then without small glints."""
    colours = blur(np.ascontiguousarray(colours), radius / 6)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
    return np.asarray(cv2.morphologyEx(cv2.morphologyEx(colours, cv2.MORPH_CLOSE, disc), cv2.MORPH_OPEN, disc))


def _central(shape: tuple[int, ...], share: float) -> np.ndarray:
    rows, columns = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    return np.asarray(np.hypot(rows, columns) < share)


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
