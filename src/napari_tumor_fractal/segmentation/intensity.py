"""Dark and bright objects: found on the reduced copy, then cut at full resolution half-way up their edges."""

from dataclasses import dataclass

import cv2
import numpy as np
from skimage.filters import threshold_otsu

from .frame import Finding, Frame, blur, fill_from_nearest, spread
from .light import light_from_background, light_from_slopes, local_mean
from .objects import border, grow, outer_chains, painted, touching
from .settings import SegmentationSettings

SIGNIFICANT = 3.2
"""How many times steeper than the typical slope an outline must be. Those in pure noise stay below this."""
_CLEAR = 6.0
_SURVEY_BLURS = (0.7, 2.0, 4.0)
_SIGMAS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0)
_STRAY_SHARE = 0.004
_MAX_BLOBS = 500


@dataclass(frozen=True, eq=False)
class Blob:
    """A region of the reduced copy above `level`. `edge` is the typical slope across its outline."""

    chain: np.ndarray
    level: float
    area: float
    edge: float
    score: float


@dataclass(frozen=True, eq=False)
class Survey:
    """The objects of one polarity (`sign` is -1 for dark), the best first. Their levels are those of `relief`."""

    sign: int
    relief: np.ndarray
    blobs: list[Blob]
    mask: np.ndarray
    significance: float
    blur: float

    @property
    def method(self) -> str:
        return "dark" if self.sign < 0 else "bright"

    @property
    def score(self) -> float:
        return self.blobs[0].score if self.blobs else 0.0

    @property
    def main(self) -> np.ndarray:
        return painted([blob.chain for blob in self.blobs[:1]], self.mask.shape)

    @property
    def solidity(self) -> float:
        """The share of the main object that is beyond its level, and not merely enclosed."""
        return float(np.mean(self.relief[self.main] > self.blobs[0].level))


def survey(frame: Frame, signs: tuple[int, ...], min_area: int | None = None, thorough: bool = True) -> list[Survey]:
    """One survey for each sign, the most convincing first, blurred no more than is needed to see an object."""
    flat = fill_from_nearest(frame.small - light_from_slopes(frame.small, frame.valid), frame.valid)
    attempts = []
    for sigma in _SURVEY_BLURS:
        if attempts and (min(flat.shape) < 20 * sigma or not thorough):
            break
        smooth = blur(flat, sigma)
        slope = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)) / 8
        slopes = slope[frame.valid]
        typical = max(float(np.median(slopes[::3])), 0.25 * float(slopes.mean()), 0.02)
        found = []
        for sign in signs:
            candidates = _candidates(sign * smooth, slope, frame.valid, sigma)
            blobs = _distinct(candidates, flat.shape, typical, None if min_area is None else min_area / frame.step**2)
            mask = painted([blob.chain for blob in blobs], flat.shape)
            found.append(Survey(sign, sign * smooth, blobs, mask, blobs[0].edge / typical if blobs else 0.0, sigma))
        attempts.append(sorted(found, key=lambda each: -each.score))
        if attempts[-1][0].significance >= _CLEAR:
            break
    return max(attempts, key=lambda attempt: attempt[0].significance)


def outline(frame: Frame, found: Survey, settings: SegmentationSettings) -> Finding:
    """The surveyed objects at full resolution."""
    background, height, fraction = _levels(frame, found)
    cut = frame.enlarge(background + height * fraction)
    scale, sigma = settings.smoothed(settings.scale or _least_smoothing(frame, found, cut))
    if settings.threshold_shift:
        cut = frame.enlarge(background + height * fraction * (1 + 2 * settings.threshold_shift))
    smooth = blur(frame.grey, sigma)
    mask = smooth < cut if found.sign < 0 else smooth > cut
    # Spikes too fine for the reduced copy lie outside its objects, so only what is far from them is ruled out.
    near = grow(found.mask, 4 + 0.25 * np.sqrt(found.blobs[0].area))
    mask &= frame.enlarge(near & frame.valid)
    mask = touching(mask, frame.enlarge(found.mask))
    notes = ("The contrast is low, so the outline is uncertain.",) if found.significance < 4.5 else ()
    return Finding(mask, scale, max(1.0, 2.5 * sigma), notes)


def fixed_threshold(frame: Frame, sign: int, threshold: float, settings: SegmentationSettings) -> Finding:
    """The pixels beyond a grey level in the image's own units."""
    level = threshold * frame.gain * frame.pixels.shape[2]
    above = frame.small > level
    if above.any() and not above.all():
        level += sign * settings.threshold_shift * float(frame.small[above].mean() - frame.small[~above].mean())
    scale, sigma = settings.smoothed(_SIGMAS[0])
    smooth = blur(frame.grey, sigma)
    mask = smooth < level if sign < 0 else smooth > level
    return Finding(frame.within_view(mask), scale, max(1.0, 2.5 * sigma))


def _candidates(relief: np.ndarray, slope: np.ndarray, valid: np.ndarray, sigma: float) -> list[Blob]:
    """The regions above each of a ladder of levels, scored by their size and the steepness of their outlines."""
    values = relief[valid][::2]
    low, middle, high = np.percentile(values, [0.5, 50, 100])
    if high - low < 1e-2:
        return []
    # Small objects of high contrast stretch the even ladder, so more rungs are set by the bulk of the cells.
    near_middle = middle + spread(values) * np.array([-3, 2, 3, 4.5, 7, 11])
    levels = np.r_[np.linspace(low, high, 14)[1:-1], threshold_otsu(values), near_middle]
    inner = grow(np.pad(valid, 1), -1.5)[1:-1, 1:-1]
    total, rim = np.count_nonzero(valid), np.count_nonzero(valid & ~inner)
    blobs = []
    for level in levels[(levels > low) & (levels < high)]:
        chains = [chain for chain in outer_chains((relief > level) & valid) if len(chain) >= 6 + 6 * sigma]
        for chain in sorted(chains, key=len, reverse=True)[:_MAX_BLOBS]:
            columns, rows = chain[:, 0].T
            free = inner[rows, columns]
            length = np.count_nonzero(free)
            if length < max(6, 0.12 * len(chain)):
                continue
            area = cv2.contourArea(chain) + len(chain) / 2
            edge = float(np.sqrt(slope[rows, columns][free]).sum() / length) ** 2
            enclosed = max(1 - (len(chain) - length) / rim, 0.05)
            blobs.append(Blob(chain, level, area, edge, edge * np.sqrt(max(min(area, total - area), 0)) * enclosed))
    return blobs


def _distinct(candidates: list[Blob], shape: tuple[int, ...], typical: float, min_area: float | None) -> list[Blob]:
    """The best of each nest of candidates, without shadows and specks."""
    taken = np.zeros(shape, np.uint8)
    kept: list[Blob] = []
    for blob in sorted(candidates, key=lambda each: -each.score):
        if kept:
            share = 0.03 if blob.edge > 0.55 * kept[0].edge else 0.15
            least = share * kept[0].area if min_area is None else 0.5 * min_area
            if blob.area < least or blob.edge < max(
                0.25 * kept[0].edge, min(SIGNIFICANT * typical, 0.8 * kept[0].edge)
            ):
                continue
            left, top, width, height = cv2.boundingRect(blob.chain)
            window = taken[top : top + height, left : left + width]
            if window.any() and window[painted([blob.chain - (left, top)], window.shape)].any():
                continue
        kept.append(blob)
        cv2.drawContours(taken, [blob.chain], 0, 1, cv2.FILLED)
    return kept


def _levels(frame: Frame, found: Survey) -> tuple[np.ndarray, np.ndarray, float]:
    """Maps of the background and of the objects' signed height above it, and the share of that height to cut at."""
    small, inside = frame.small, found.mask & frame.valid
    outside = frame.valid & ~grow(inside, 2 + found.blur)
    if np.count_nonzero(outside) < 10:
        outside = ~inside
    background = light_from_background(small, outside)
    residual = small - background
    noise = spread(residual[outside])
    calm = outside & (np.abs(residual) <= 4 * noise + 1e-3)
    background += local_mean(residual, calm, max(3.0, small.size**0.5 / 24), 0.0)
    rise = found.sign * (small - background)
    smooth = blur(rise, found.blur)
    grain = spread(smooth[outside])
    heights = np.zeros(small.shape, np.float32)
    for blob in found.blobs:
        left, top, width, height = cv2.boundingRect(blob.chain)
        window = np.s_[max(top - 1, 0) : top + height + 1, max(left - 1, 0) : left + width + 1]
        body = painted([blob.chain - (window[1].start, window[0].start)], small[window].shape)
        core = grow(body, -2)
        edge_level = float(np.median(smooth[window][grow(body, 1) & ~grow(body, -1)])) if not body.all() else 0.0
        level = np.full(body.shape, 2 * edge_level, np.float32)
        if np.count_nonzero(core) >= 4:
            plateau = light_from_background(rise[window], core, stiffness=3e-3)
            typical = float(np.median(plateau[core]))
            even = spread((smooth[window] - plateau)[core]) < 0.08 * typical + 1.5 * grain
            if even and 0.8 * edge_level < typical < 4 * edge_level:
                level = plateau.clip(0.5 * typical, 1.5 * typical)
        heights[window][body] = level[body]
    return background, found.sign * fill_from_nearest(heights, found.mask), 0.5


def _least_smoothing(frame: Frame, found: Survey, cut: np.ndarray) -> float:
    """The least blur after which the background beside the main object seldom crosses the threshold."""
    chain = found.blobs[0].chain[:, 0, ::-1]
    centre = chain[np.abs(chain - np.array(found.mask.shape) / 2).max(axis=1).argmin()]
    half = max(160 // frame.step, 12)
    cells = tuple(
        slice(max(at - half, 0), min(at + half, side)) for at, side in zip(centre, found.mask.shape, strict=True)
    )
    window = tuple(slice(axis.start * frame.step, axis.stop * frame.step) for axis in cells)
    outside = (frame.valid & ~grow(found.mask, 2))[cells].repeat(frame.step, 0).repeat(frame.step, 1)
    excess = found.sign * (frame.grey[window] - cut[window])
    for sigma in _SIGMAS:
        strays = np.count_nonzero((blur(excess, sigma) > 0) & outside)
        if strays <= _STRAY_SHARE * np.count_nonzero(outside) or sigma >= found.blur * frame.step:
            break
    return sigma


def stands_alone(frame: Frame, found: Survey, sharpness: float = 0.0) -> bool:
    """Whether the objects lie on a plain background, with a slope at the edge of `sharpness` of their height a cell."""
    main, around = found.main, frame.valid & ~grow(found.mask, 3)
    if found.significance < _CLEAR or np.count_nonzero(around) < 0.05 * around.size or border(main).mean() > 0.1:
        return False
    low, middle, high = np.percentile(found.relief[around], [2, 50, 98])
    height = np.percentile(found.relief[main], 75) - middle
    return bool(high - low < 0.35 * height and found.blobs[0].edge > sharpness * height)
