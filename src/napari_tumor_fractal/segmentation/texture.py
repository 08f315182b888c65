"""The "texture" method: cells on an empty background, thresholded on the local variation of brightness."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from .objects import close, count_spanning, filled, grow, without_debris
from .prepared_image import Detection, PreparedImage, blur, enlarge, fill_from_nearest, otsu, shrink
from .settings import SegmentationSettings

_SIGNIFICANT = 1.5  # how many times more the cells must vary than the background
_COHERENT = 0.8  # overlap of the busy places with the objects made from them
_WORKING_SIDE = 700
_WINDOW = 1.5
_GAPS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.5, 7.5)


@dataclass(frozen=True, eq=False)
class TextureSurvey:
    """The textured part of an image.

    `activity` is the log of the local variation, reduced by `step`; `quiet` and `busy` are its medians off and on
    the cells. `mask` marks the cells on the overview, with gaps of `gap` pixels closed. `coherence` is the
    Jaccard overlap of that mask with the area above Otsu's threshold.
    """

    activity: np.ndarray
    step: int
    quiet: float
    busy: float
    threshold: float
    gap: float
    mask: np.ndarray
    coherence: float

    @property
    def significance(self) -> float:
        return float(np.exp(self.busy - self.quiet))

    @property
    def plausible(self) -> bool:
        """Enough to outline when the user asks for texture."""
        return self.convincing or self.significance >= 2 or (self.significance >= 1.25 and self.coherence >= _COHERENT)

    @property
    def convincing(self) -> bool:
        return self.significance >= _SIGNIFICANT and self.coherence >= _COHERENT


def local_variation(image: PreparedImage) -> tuple[np.ndarray, int]:
    """Return the log of the fine detail's local standard deviation, and the step by which it is reduced."""
    step = max(1, min(round(image.grey.size**0.5 / _WORKING_SIDE), image.step))
    grey = shrink(image.grey, step)
    detail = blur(grey, 0.6) - blur(grey, 2.0)
    energy = blur(detail * detail, _WINDOW)
    # The floor keeps a clipped or noiseless background from lying endlessly far below everything else.
    return 0.5 * cv2.log(energy + (1e-3 * float(energy.mean()) + 1e-4)), step


def survey(image: PreparedImage) -> TextureSurvey:
    """Find the textured area, and the width in pixels of the gaps between its cells."""
    activity, step = local_variation(image)
    # The edge of whatever is left out would look like texture.
    valid = grow(image.valid, -np.ceil(6 * step / image.step))
    image = replace(image, valid=valid) if valid.any() else image
    overview = fill_from_nearest(on_overview(activity, step, image), image.valid)
    if not image.valid.all():
        size = activity.shape[::-1]
        usable = cv2.resize(image.valid.view(np.uint8), size, interpolation=cv2.INTER_NEAREST).view(bool)
        activity = np.where(usable, activity, cv2.resize(blur(overview, 2.0), size))
    regional = blur(overview, 2.0)[image.valid]

    def divided_at(level: float) -> TextureSurvey:
        textured = regional > level
        if textured.all() or not textured.any():
            return TextureSurvey(activity, step, 0.0, 0.0, np.inf, 1.0, np.zeros_like(image.valid), 0.0)
        quiet, busy = float(np.median(regional[~textured])), float(np.median(regional[textured]))
        threshold = (quiet + busy) / 2
        gap, mask = _bridged((overview > threshold) & image.valid)
        inside = mask[image.valid]
        coherence = np.count_nonzero(inside & textured) / (np.count_nonzero(inside | textured) or 1)
        return TextureSurvey(activity, step, quiet, busy, threshold, gap * image.step, mask, float(coherence))

    level = otsu(regional)
    found = divided_at(level)
    if not found.convincing and found.significance >= 2 and found.mask.mean() > 0.4:
        # Otsu's threshold falls among the cells when their texture varies and the gap is narrow.
        lower = divided_at(otsu(regional[regional <= level]))
        if lower.convincing and count_spanning(lower.mask) > 1:
            return lower
    return found


def outline(
    image: PreparedImage, found: TextureSurvey, settings: SegmentationSettings, reach: float = 1.0
) -> Detection:
    """Outline the textured area at full resolution, closing gaps up to `reach` times the usual width."""
    scale, gap = settings.smoothed(found.gap)
    step, radius = found.step, reach * gap / found.step
    threshold = found.threshold + settings.threshold_shift * (found.busy - found.quiet)
    active = blur(found.activity, radius / 4) > threshold
    # The window sees a cell before it is centred on it, the sooner the more the cell stands out.
    overreach = _WINDOW * np.sqrt(2 * max(found.busy - threshold, 0.0))
    mask = close(active, radius)
    mask = filled(mask) if settings.fill_holes else mask
    soft = blur(grow(mask, -overreach).astype(np.float32), 0.8)
    pixels = enlarge((soft * 255).astype(np.uint8), step, image.grey.shape) > 127
    return Detection(image.within_view(pixels), scale, max(2 * reach * gap, 4 * _WINDOW * step))


def _bridged(active: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the width of the gaps between cells, in overview pixels, and the mask with those gaps closed."""
    masks = [without_debris(filled(close(active, gap))) for gap in _GAPS]
    areas = np.array([np.count_nonzero(mask) for mask in masks])
    # The gaps between cells are bridged once a wider disc adds little.
    settled = np.flatnonzero(areas[2:] <= 1.08 * areas[:-2])
    index = int(settled[0]) if len(settled) else len(_GAPS) - 3
    return _GAPS[index], masks[index]


def on_overview(values: np.ndarray, step: int, image: PreparedImage) -> np.ndarray:
    """Resample values that are reduced by `step` to the overview."""
    rows, columns = image.small.shape
    covered = values[: round(rows * image.step / step), : round(columns * image.step / step)]
    return np.asarray(cv2.resize(covered, (columns, rows), interpolation=cv2.INTER_AREA))
