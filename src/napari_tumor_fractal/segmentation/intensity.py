"""Dark and bright objects: found on the reduced copy, then cut at full resolution half-way up their edges."""

from dataclasses import dataclass

import cv2
import numpy as np
from skimage.filters import threshold_otsu

from .frame import Finding, Frame, blur, fill_from_nearest, resolution_after, spread
from .light import light_from_background, light_from_slopes, local_mean
from .objects import border, depth, grow, outer_chains, painted
from .settings import SegmentationSettings

SIGNIFICANT = 3.2
"""How many times steeper than the typical slope an outline must be. Those in pure noise stay below this."""
_HOLLOW = 0.95
_FAINT = 4.2
_CLEAR = 6.0
_SURVEY_BLURS = (0.7, 2.0, 4.0)
_SIGMAS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0)
_STRAY_SHARE = 0.004
_MAX_BLOBS = 500
_SMALL_BLOB = 60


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
    """One survey for each sign, the most convincing first. If `thorough`, it blurs more until it sees an object."""
    light = light_from_slopes(frame.small, frame.valid)
    flat = fill_from_nearest(frame.small - light, frame.valid)
    least_slope = max(0.5 * float(np.ptp(light)) / max(light.shape), 0.02)
    least_area = None if min_area is None else min_area / frame.step**2
    attempts: list[list[Survey]] = []
    for sigma in _SURVEY_BLURS:
        smooth = blur(flat, sigma)
        slope = _slope(smooth)
        slopes = slope[frame.valid]
        typical = max(float(np.median(slopes[::3])), 0.7 * float(slopes.mean()), least_slope)
        # A shadow is as steep after more blur as before; an edge is not.
        abrupt = np.minimum(slope, 2 * np.abs(slope - _slope(blur(smooth, 3 * sigma))))
        found = []
        for sign in signs:
            relief = sign * smooth
            blobs = _distinct(_candidates(relief, slope, abrupt, frame.valid, sigma), flat.shape, typical, least_area)
            mask = painted([blob.chain for blob in blobs], flat.shape)
            significance = blobs[0].edge / typical if blobs else 0.0
            if len(blobs) > 20 and min_area is None:
                # A crowd of faint or tiny specks is what sparse noise looks like.
                stout = grow(painted([blobs[0].chain], flat.shape), -2 - 2 * sigma).any()
                significance *= stout and significance > _FAINT
            found.append(Survey(sign, relief, blobs, mask, significance, sigma))
        attempts.append(sorted(found, key=lambda each: -each.score))
        if attempts[-1][0].significance >= _CLEAR or not thorough or min(flat.shape) < 50 * sigma:
            break
    return max(attempts, key=lambda attempt: attempt[0].significance)


def outline(frame: Frame, found: Survey, settings: SegmentationSettings) -> Finding:
    """The surveyed objects at full resolution."""
    background, height, is_step = _levels(frame, found)
    cut = frame.enlarge(background + height / 2)
    scale, sigma = settings.smoothed(settings.scale or _least_smoothing(frame, found, cut))
    if settings.threshold_shift:
        cut = frame.enlarge(background + height * (0.5 + settings.threshold_shift))
    smooth = blur(frame.grey, sigma)
    mask = smooth < cut if found.sign < 0 else smooth > cut
    # Spikes too fine for the reduced copy lie outside its objects, so only what is far from them is ruled out.
    near = grow(found.mask, 4 + 0.25 * np.sqrt(found.blobs[0].area))
    mask &= frame.enlarge(near & frame.valid)
    chains = _surveyed(outer_chains(mask), found, frame.step)
    mask &= painted(chains, mask.shape)
    if chains and settings.fill_holes and found.solidity < _HOLLOW:
        # A crack between two cells of the rim must not empty the whole object.
        mask |= frame.enlarge(grow(found.mask, -1 - found.blur))
    edge_blur = _edge_blur(smooth, max(chains, key=len), height, frame.step) if chains and is_step else 0.0
    notes = ("The contrast is low, so the outline is uncertain.",) if found.significance < _FAINT else ()
    return Finding(mask, scale, resolution_after(max(sigma, edge_blur)), notes)


def fixed_threshold(frame: Frame, sign: int, threshold: float, settings: SegmentationSettings) -> Finding:
    """The pixels beyond a grey level in the image's own units."""
    level = threshold * frame.gain * frame.pixels.shape[2]
    above = frame.small > level
    if above.any() and not above.all():
        level += sign * settings.threshold_shift * float(frame.small[above].mean() - frame.small[~above].mean())
    scale, sigma = settings.smoothed(_SIGMAS[0])
    smooth = blur(frame.grey, sigma)
    mask = smooth < level if sign < 0 else smooth > level
    return Finding(frame.within_view(mask), scale, resolution_after(sigma))


def _surveyed(chains: list[np.ndarray], found: Survey, step: int) -> list[np.ndarray]:
    """The full-resolution outlines that run through a surveyed object, or are large enough to go round one."""
    cells = np.pad(found.mask, (0, 1), mode="edge")
    large = 0.5 * found.blobs[0].area * step**2
    return [each for each in chains if cells[*(each[:, 0, ::-1] // step).T].any() or cv2.contourArea(each) > large]


def _edge_blur(smooth: np.ndarray, chain: np.ndarray, height: np.ndarray, step: int) -> float:
    """The width of the Gaussian that would leave a step as steep as this outline is: the optics and our smoothing."""
    points = chain[:, 0, ::-1]
    points = points[((points > 0) & (points < np.array(smooth.shape) - 1)).all(axis=1)]
    if not len(points):
        return 0.0
    slope = (
        np.hypot(*(smooth[*(points + offset).T] - smooth[*(points - offset).T] for offset in np.eye(2, dtype=int))) / 2
    )
    rise = np.abs(height[*np.minimum(points // step, np.array(height.shape) - 1).T])
    width = np.median(rise / (slope + 1e-3)) / np.sqrt(2 * np.pi)
    return float(np.sqrt(max(width**2 - 0.5, 0)))  # differences across two pixels add this much themselves


def _slope(values: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.magnitude(cv2.Sobel(values, -1, 1, 0), cv2.Sobel(values, -1, 0, 1)) / 8)


def _candidates(
    relief: np.ndarray, slope: np.ndarray, abrupt: np.ndarray, valid: np.ndarray, sigma: float
) -> list[Blob]:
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
            steepness = slope if length == len(chain) else abrupt
            edge = float(np.sqrt(steepness[rows, columns][free]).sum() / length) ** 2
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


def _levels(frame: Frame, found: Survey) -> tuple[np.ndarray, np.ndarray, bool]:
    """Maps of the background and of the nearest object's signed height above it; whether the main one is a plateau."""
    small = frame.small
    outside = frame.valid & ~grow(found.mask, 2 + found.blur)
    if np.count_nonzero(outside) < 10:
        outside = ~found.mask
    background = light_from_background(small, outside)
    residual = small - background
    calm = outside & (np.abs(residual) <= 4 * spread(residual[outside][::3]) + 1e-3)
    background += local_mean(residual, calm, max(3.0, small.size**0.5 / 24), 0.0)
    rise = found.sign * (small - background)
    smooth = blur(rise, found.blur)
    grain = spread(smooth[outside][::3])
    heights = np.zeros(small.shape, np.float32)
    plateaus = []
    for blob in found.blobs:
        left, top, width, height = cv2.boundingRect(blob.chain)
        top, left, bottom, right = max(top - 1, 0), max(left - 1, 0), top + height + 1, left + width + 1
        window = np.s_[top:bottom, left:right]
        body = painted([blob.chain - (left, top)], small[window].shape)
        edge = body & ~grow(body, -1) if not body.all() else body
        # The outline's own cells lie half a cell within the level that drew it.
        edge_level = float(np.median(smooth[window][edge] - (found.relief[window][edge] - blob.level) / 2))
        level = _plateau(body, rise[window], smooth[window], edge_level, grain)
        plateaus.append(level is not None)
        if level is None:
            level = np.full(body.shape, 2 * _closing_level(body, rise[window], edge_level), np.float32)
        if blob.area < _SMALL_BLOB:
            # Reduction has flattened so small an object.
            pixels = frame.grey[top * frame.step : bottom * frame.step, left * frame.step : right * frame.step]
            peak = np.percentile(found.sign * (pixels - background[window].mean()), 90)
            level = np.maximum(level, 0.9 * peak)
        heights[window][body] = level[body]
    return background, found.sign * fill_from_nearest(heights, found.mask), plateaus[0]


def _plateau(
    body: np.ndarray, rise: np.ndarray, smooth: np.ndarray, edge_level: float, grain: float
) -> np.ndarray | None:
    """The height across an object that is even inside, apart from the light."""
    inward = depth(body)
    core = inward > min(4.0, 0.6 * float(inward.max()))
    plateau = light_from_background(rise, core, stiffness=3e-3 if np.count_nonzero(core) > 300 else 10.0)
    typical = float(np.median(plateau[core]))
    even = spread((smooth - plateau)[core]) < 0.08 * typical + 1.5 * grain
    return plateau.clip(0.5 * typical, 1.5 * typical) if even and 0.8 * edge_level < typical < 6 * edge_level else None


def _closing_level(body: np.ndarray, rise: np.ndarray, level: float) -> float:
    """The level, lowered if need be until it goes all round an object that is known only by its rim."""
    inner = grow(body, -2)
    for _ in range(6):
        if painted(outer_chains(rise > 1.1 * level), body.shape)[inner].sum() >= 0.97 * inner.sum():
            break
        level *= 0.9
    return level


def _least_smoothing(frame: Frame, found: Survey, cut: np.ndarray) -> float:
    """The least blur after which a patch of background seldom crosses the threshold."""
    # Cells shed by the object are no reason to blur it, so the patch lies some way off.
    away = frame.valid & ~grow(found.mask, max(2.0, 0.35 * np.sqrt(found.blobs[0].area)))
    away = away if np.count_nonzero(away) > 0.05 * away.size else frame.valid & ~grow(found.mask, 2)
    if not away.any():
        return _SIGMAS[0]
    spots = np.argwhere(away)
    centre = spots[np.square(spots - np.array(away.shape) / 2).sum(axis=1).argmin()]
    half = max(160 // frame.step, 12)
    cells = tuple(
        slice(max(at - half, 0), min(at + half, side)) for at, side in zip(centre, found.mask.shape, strict=True)
    )
    window = tuple(slice(axis.start * frame.step, axis.stop * frame.step) for axis in cells)
    outside = away[cells].repeat(frame.step, 0).repeat(frame.step, 1)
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
