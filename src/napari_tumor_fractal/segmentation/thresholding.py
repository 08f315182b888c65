"""The "dark" and "bright" methods: a threshold half-way between each object and its background, or a fixed one."""

import cv2
import numpy as np

from .blobs import Blob, BlobSurvey
from .illumination import light_from_background, local_mean
from .objects import depth, grow, outer_chains, painted
from .prepared_image import Detection, PreparedImage, blur, fill_from_nearest, resolution_after, spread
from .settings import SegmentationSettings

_SIGMAS = (0.6, 0.8, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0)
_STRAY_SHARE = 0.004
_UNSHARP = 1.4
_MOST_UNBLURRED = 1.4  # px²; more would raise the noise too far
_HOLLOW = 0.95
_SMALL_BLOB = 60  # overview pixels


def outline(image: PreparedImage, found: BlobSurvey, settings: SegmentationSettings) -> Detection:
    """Threshold the surveyed objects at full resolution, at half their contrast with the local background."""
    background, height, is_step = _levels(image, found)
    cut = image.enlarge(background + height / 2)
    scale, sigma = settings.smoothed(settings.scale or _least_smoothing(image, found, cut))
    if settings.threshold_shift:
        cut = image.enlarge(background + height * (0.5 + settings.threshold_shift))
    smooth = blur(image.grey, sigma)
    edge_blur = _edge_blur(image, found, smooth, cut, height) if is_step else 0.0
    if scale < 1 and edge_blur > sigma:
        # Blur damps short Fourier modes, which raises α_loc. This unsharp mask cancels that to second order.
        amount = min(edge_blur**2 - sigma**2 + scale**2, _MOST_UNBLURRED) / _UNSHARP**2
        smooth = cv2.addWeighted(smooth, 1 + amount, blur(smooth, _UNSHARP), -amount, 0)
    mask = smooth < cut if found.sign < 0 else smooth > cut
    # Spikes too fine for the reduced copy lie outside its objects, so only what is far from them is ruled out.
    near = grow(found.mask, 4 + 0.25 * np.sqrt(found.blobs[0].area))
    mask &= image.enlarge(near & image.valid)
    chains = _of_surveyed_objects(outer_chains(mask), found, image.step)
    mask &= painted(chains, mask.shape)
    if chains and settings.fill_holes and found.solidity < _HOLLOW:
        # A crack between two cells of the rim must not empty the whole object.
        mask |= image.enlarge(grow(found.mask, -1 - found.blur))
    notes: tuple[str, ...] = ()
    if any(map(_may_be_container, found.blobs)):
        notes += ("The outline may be a well or droplet round the tumour. If it is, draw a box round the tumour.",)
    return Detection(mask, scale, resolution_after(max(sigma, edge_blur)), notes)


def fixed_threshold(image: PreparedImage, sign: int, threshold: float, settings: SegmentationSettings) -> Detection:
    """Return the pixels whose mean over the channels is below (`sign` -1) or above `threshold`, in image units."""
    level = threshold * image.gain * image.pixels.shape[2]
    above = image.small > level
    if above.any() and not above.all():
        level += sign * settings.threshold_shift * float(image.small[above].mean() - image.small[~above].mean())
    scale, sigma = settings.smoothed(_SIGMAS[0])
    smooth = blur(image.grey, sigma)
    mask = smooth < level if sign < 0 else smooth > level
    return Detection(image.within_view(mask), scale, resolution_after(sigma))


def _may_be_container(blob: Blob) -> bool:
    """Whether the region around a core is so wide or so circular that it may be a well or a droplet."""
    if blob.core is None:
        return False
    radius = cv2.minEnclosingCircle(blob.chain)[1]
    return bool(cv2.contourArea(blob.core) < 0.15 * blob.area or blob.area > 0.97 * np.pi * radius**2)


def _of_surveyed_objects(chains: list[np.ndarray], found: BlobSurvey, step: int) -> list[np.ndarray]:
    """The full-resolution outlines that run through a surveyed object, or are large enough to go round one."""
    coarse = np.pad(found.mask, (0, 1), mode="edge")
    large = 0.5 * found.blobs[0].area * step**2
    return [each for each in chains if coarse[*(each[:, 0, ::-1] // step).T].any() or cv2.contourArea(each) > large]


def _edge_blur(
    image: PreparedImage, found: BlobSurvey, smooth: np.ndarray, cut: np.ndarray, height: np.ndarray
) -> float:
    """Estimate the σ in pixels of the blur, optical and ours, from the main edge's gradient, taken as a step."""
    coarse, window = _patch(image, found.blobs[0].chain[:, 0, ::-1])
    excess = found.sign * (smooth[window] - cut[window])
    chains = outer_chains(excess > 0)
    points = max(chains, key=len)[:, 0, ::-1] if chains else np.zeros((0, 2), int)
    points = points[((points > 0) & (points < np.array(excess.shape) - 1)).all(axis=1)]
    if not len(points):
        return 0.0
    slope = np.hypot(*(excess[*(points + offset).T] - excess[*(points - offset).T] for offset in np.eye(2, dtype=int)))
    width = np.median(np.abs(height[coarse][*(points // image.step).T]) / (slope / 2 + 1e-3)) / np.sqrt(2 * np.pi)
    return float(np.sqrt(max(width**2 - 0.5, 0)))  # differences across two pixels add this much themselves


def _patch(image: PreparedImage, spots: np.ndarray) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Return a window round the most central of these (n, 2) overview points: on the overview, and on the image."""
    size, half = np.array(image.small.shape), max(160 // image.step, 12)
    centre = spots[np.square(spots - size / 2).sum(axis=1).argmin()]
    ends = np.column_stack([np.maximum(centre - half, 0), np.minimum(centre + half, size)])
    return tuple(slice(*each) for each in ends), tuple(slice(*each) for each in ends * image.step)


def _levels(image: PreparedImage, found: BlobSurvey) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return maps of the background and of the nearest object's contrast, and whether the main object is flat."""
    small = image.small
    outside = image.valid & ~grow(found.mask, 2 + found.blur)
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
        # The outline's own pixels lie half a pixel within the level that drew it.
        edge_level = float(np.median(smooth[window][edge] - (found.relief[window][edge] - blob.level) / 2))
        rim = body if blob.core is None else body & ~painted([blob.core - (left, top)], body.shape)
        level = _plateau(rim, rise[window], smooth[window], edge_level, grain)
        # A dome, such as a core that fades into its halo, has no edge whose blur could be measured.
        plateaus.append(level is not None and bool(level[rim].std() < 0.15 * level[rim].mean()))
        if level is None:
            level = np.full(body.shape, 2 * _closing_level(body, rise[window], edge_level), np.float32)
        if blob.area < _SMALL_BLOB:
            # Reduction has flattened so small an object.
            pixels = image.grey[top * image.step : bottom * image.step, left * image.step : right * image.step]
            peak = np.percentile(found.sign * (pixels - background[window].mean()), 90)
            level = np.maximum(level, 0.9 * peak)
        heights[window][body] = level[body]
    return background, found.sign * fill_from_nearest(heights, found.mask), plateaus[0]


def _plateau(
    body: np.ndarray, rise: np.ndarray, smooth: np.ndarray, edge_level: float, grain: float
) -> np.ndarray | None:
    """Fit the contrast across an object of even brightness; return None if it is uneven."""
    inward = depth(body)
    core = inward > min(4.0, 0.6 * float(inward.max()))
    plateau = light_from_background(rise, core, stiffness=3e-3 if np.count_nonzero(core) > 300 else 10.0)
    typical = float(np.median(plateau[core]))
    even = spread((smooth - plateau)[core]) < 0.08 * typical + 1.5 * grain
    return plateau.clip(0.5 * typical, 1.5 * typical) if even and 0.8 * edge_level < typical < 6 * edge_level else None


def _closing_level(body: np.ndarray, rise: np.ndarray, level: float) -> float:
    """Lower the level until its contour encloses an object of which only the rim stands out."""
    inner = grow(body, -2)
    for _ in range(6):
        if painted(outer_chains(rise > 1.1 * level), body.shape)[inner].sum() >= 0.97 * inner.sum():
            break
        level *= 0.9
    return level


def _least_smoothing(image: PreparedImage, found: BlobSurvey, cut: np.ndarray) -> float:
    """The least blur after which a patch of background seldom crosses the threshold."""
    # Cells shed by the object are no reason to blur it, so the patch lies some way off.
    away = image.valid & ~grow(found.mask, max(2.0, 0.35 * np.sqrt(found.blobs[0].area)))
    away = away if np.count_nonzero(away) > 0.05 * away.size else image.valid & ~grow(found.mask, 2)
    if not away.any():
        return _SIGMAS[0]
    coarse, window = _patch(image, np.argwhere(away))
    outside = away[coarse].repeat(image.step, 0).repeat(image.step, 1)
    excess = found.sign * (image.grey[window] - cut[window])
    for sigma in _SIGMAS:
        strays = np.count_nonzero((blur(excess, sigma) > 0) & outside)
        if strays <= _STRAY_SHARE * np.count_nonzero(outside) or sigma >= found.blur * image.step:
            break
    return sigma
