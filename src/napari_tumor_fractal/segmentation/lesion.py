"""The "lesion" method: a region of mixed brightness among other tissue, in a box drawn round it or at a click."""

import cv2
import numpy as np

from .illumination import light_from_background
from .objects import border, grow, outer_chains, painted
from .picking import Window, clipped
from .polar import directions, loop_probabilities, sampled
from .prepared_image import Detection, blur, enlarge, resolution_after, shrink, slope_of
from .settings import SegmentationSettings

BOX_MARGIN = 0.2
"""How much wider than the lesion, on each side, a box is meant to be drawn."""
_MARGINS = {0.0: 0.12, 0.1: 0.26, BOX_MARGIN: 0.62}  # how likely each margin is
_FILLS = (0.6, 1.12)  # shares of the box's sides between which a region is the one that was boxed
_RAYS = directions(64)
# Lengths below are in half-sides of the lesion's own bounding box.
_EXTENT, _SIDE = 1.6, 96  # the surroundings are resampled this far out, to this many pixels a side
_RADII = np.linspace(0.02, _EXTENT - 0.02, 40, dtype=np.float32)
_SURROUND = 1.25  # healthy tissue is sampled out to here
_BINS = 32
_ROUNDS = 5
# Log odds, for each ray.
_EDGE_WEIGHT, _REGION_WEIGHT = 3.0, 0.4
_INWARD_COST, _OUTWARD_COST, _BEYOND_BOX_COST = 2.0, 20.0, 300.0  # for the squared distance from the box's ellipse
_PULL_TO_SIDES = 25.0  # a lesion touches each side of its bounding box
_STIFFNESS = 0.2
_CLICK_REACH = 0.25  # of the image's side; a clicked lesion ends within this distance
_CLICK_PIXELS = 64  # that distance is reduced to about this many pixels
_CLICK_LEVELS = 24


def outline(grey: np.ndarray, box: Window, settings: SegmentationSettings) -> Detection | None:
    """Outline what fills a box of a float32 image, by its edges and by the brightness inside and around it."""
    if _is_noise(grey[box]):
        return None
    size = np.array(grey[box].shape)
    centre = np.array([box[0].start, box[1].start]) + (size - 1) / 2
    clear = _clear_extent(grey, centre, size)
    guesses = [(*clear, 1.0)] if clear else [(centre, size / (2 + 4 * margin), p) for margin, p in _MARGINS.items()]
    chance = np.zeros(tuple(size), np.float32)
    for middle, half, weight in guesses:
        chance += weight * _chance_inside(grey, box, middle, half)
    scale, sigma = settings.smoothed(0.02 * float(np.sqrt(size.prod())))
    mask = np.zeros(grey.shape, bool)
    mask[box] = blur(chance, sigma) > 0.5 + settings.threshold_shift
    return Detection(mask, scale, max(2.0, round(0.08 * float(size.mean()), 1), resolution_after(sigma)))


def box_at_click(grey: np.ndarray, click: tuple[int, int]) -> Window | None:
    """Return a box round the bright or dark region at a click, with the usual margin."""
    found = _steepest_region(grey, click)
    return None if found is None else box_round(found)


def box_round(mask: np.ndarray) -> Window:
    """Return a mask's bounding box, with the usual margin."""
    spots = np.argwhere(mask)
    low, high = spots.min(axis=0) - 0.5, spots.max(axis=0) + 1.5  # a margin is drawn just outside the steepest slope
    margins = BOX_MARGIN * (high - low)
    return clipped(np.rint([low - margins, high + margins]).astype(int), mask.shape)


def _steepest_region(grey: np.ndarray, click: tuple[int, ...], reach: int | None = None) -> np.ndarray | None:
    """Of the regions above or below any level that enclose a pixel, return the best-edged."""
    reach = reach or max(round(_CLICK_REACH * max(grey.shape)), 16)
    window = tuple(slice(max(at - reach, 0), at + reach + 1) for at in click)
    step = max(1, min(reach // _CLICK_PIXELS, *grey[window].shape))
    spot = [int(at - axis.start) // step for at, axis in zip(click, window, strict=True)]
    smooth, reach = blur(shrink(np.ascontiguousarray(grey[window]), step), 1.0), reach // step
    slope = np.sqrt(slope_of(smooth))
    near = smooth[tuple(slice(max(at - reach // 3, 0), at + reach // 3 + 1) for at in spot)]
    best, best_score = None, 0.0
    low, high = np.percentile(near, [1, 99.5])
    for level in np.linspace(low, high, _CLICK_LEVELS + 2)[1:-1]:
        for sign in 1, -1:
            # Opening cuts the vessels and membranes that lead away from a lesion.
            for chain in outer_chains(grow(grow(sign * smooth > sign * level, -1.5), 1.5)):
                if len(chain) >= 12 and cv2.pointPolygonTest(chain, spot[::-1], False) >= 0:
                    edges = slope[*chain[:, 0, ::-1].T]
                    score = (edges.mean() - 0.5 * edges.std()) * len(chain) ** 0.15
                    if score > best_score and not border(region := painted([chain], smooth.shape)).any():
                        best, best_score = region, score
    if best is None:
        return None
    mask = np.zeros(grey.shape, bool)
    mask[window] = enlarge(best.astype(np.float32), step, grey[window].shape) > 0.5
    return mask


def _clear_extent(grey: np.ndarray, centre: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the middle and half-sides of a bright, clear-edged region that fills a box, if there is one."""
    found = _steepest_region(grey, tuple(np.rint(centre).astype(int)), int(size.max()))
    if found is None:
        return None
    spots = np.argwhere(found)
    sides = np.ptp(spots, axis=0) + 1
    band = 0.1 * size.min() + 1
    inner, outer = (np.percentile(grey[grow(found, way * band) ^ found], [10, 90]) for way in (-1, 1))
    is_clear = inner[0] > outer[1]  # only if bright: a dark region may be a lesion joined to bone or air
    fills = ((sides > _FILLS[0] * size) & (sides < _FILLS[1] * size)).all()
    return (spots.min(axis=0) + (sides - 1) / 2, sides / 2) if is_clear and fills else None


def _chance_inside(grey: np.ndarray, box: Window, centre: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Return, for each pixel of the box, the chance that it lies in a lesion with this centre and these half-sides."""
    axis = (np.arange(_SIDE) + 0.5) * (2 * _EXTENT / _SIDE) - _EXTENT
    spots = (centre + axis[:, None] * half).clip(0, np.array(grey.shape) - 1)
    low, high = spots[0].astype(int), spots[-1].astype(int) + 2
    crop = blur(np.ascontiguousarray(grey[low[0] : high[0], low[1] : high[1]]), max(half.mean() * _EXTENT / _SIDE, 0.5))
    values = _equalised(sampled(crop, spots[:, :1] - low[0], spots[:, 1] - low[1]))
    bins = (values * (_BINS - 0.01)).astype(int)
    surround = np.maximum(np.abs(axis), np.abs(axis)[:, None]) < _SURROUND
    offsets = _RAYS.T[..., None] * _RADII
    rows, columns = (offsets + _EXTENT) * (_SIDE / (2 * _EXTENT)) - 0.5

    down, right = (sampled(slope, rows, columns) for slope in np.gradient(blur(values, 1.0)))
    outward = down * _RAYS[:, :1] + right * _RAYS[:, 1:]
    edges = np.maximum(-outward, outward / 2)  # a bright rim's inner edge must not win over its outer one
    edges = np.sqrt(edges / (np.percentile(edges[:, 10:34], 85) + 1e-6)).clip(0, 1.5)
    prior = -np.where(_RADII < 1, _INWARD_COST, _OUTWARD_COST) * (_RADII - 1) ** 2
    prior = prior - _BEYOND_BOX_COST * np.maximum(np.abs(offsets).max(axis=0) - 1.02, 0) ** 2
    rim = np.exp(prior) / np.exp(prior).sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        inside = _within(rim, axis[:, None], axis)
        odds = np.log(_histogram(bins, inside) / _histogram(bins, (1 - inside) * surround)).clip(-2, 2)
        region = np.cumsum(sampled(odds[bins], rows, columns) * _RADII, axis=1)
        rim = loop_probabilities(_EDGE_WEIGHT * edges + _REGION_WEIGHT * region + prior, _STIFFNESS)
        prior = prior + _pull_to_sides(rim, offsets)
    down, right = ((np.r_[pixels] - at) / length for pixels, at, length in zip(box, centre, half, strict=True))
    return _within(rim, down[:, None], right)


def _equalised(values: np.ndarray) -> np.ndarray:
    """Return values from 0 to 1, half-way between their level and their rank, so that faint contrasts count."""
    low, high = np.percentile(values, [1, 99])
    levels = ((values - low) / (high - low + 1e-6)).clip(0, 1)
    sample = np.sort(levels.ravel()[::7])
    return np.asarray((levels + np.searchsorted(sample, levels) / len(sample)) / 2, np.float32)


def _pull_to_sides(rim: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the log odds that draw the outline, where it comes nearest to each side, the rest of the way."""
    pull = np.zeros(rim.shape)
    for toward in (*offsets, *-offsets):
        reached = (rim * toward).sum(axis=1)
        apart = (np.arange(len(rim)) - reached.argmax() + len(rim) // 2) % len(rim) - len(rim) // 2
        pull += max(1 - reached.max(), 0) * np.exp(-0.5 * (apart[:, None] / 3) ** 2) * np.minimum(toward, 1)
    return _PULL_TO_SIDES * pull


def _within(rim: np.ndarray, down: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the chance that points lie inside an outline, from the (rays, radii) probabilities of its place."""
    beyond = np.cumsum(rim[:, ::-1], axis=1)[:, ::-1].astype(np.float32)
    ray = np.arctan2(down, right) % (2 * np.pi) * (len(rim) / (2 * np.pi))
    sample = np.hypot(down, right) * (len(_RADII) / _EXTENT) - 0.5
    return sampled(np.vstack([beyond, beyond[:1]]), ray, np.maximum(sample, 0))


def _histogram(bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    counts = np.bincount(bins.ravel(), weights.ravel(), _BINS).astype(np.float32)[None]
    return np.asarray(blur(counts / (counts.sum() or 1), 1.0)[0] + 2e-3)


def _is_noise(values: np.ndarray) -> bool:
    """Whether neighbouring pixels are hardly more alike than any others, once a slope of the light is removed."""
    rest = values - light_from_background(values, np.ones(values.shape, bool)) if values.size > 400 else values
    steps = (np.diff(rest, axis=0).var() + np.diff(rest, axis=1).var()) / 4
    return bool(steps >= 0.75 * rest.var())
