"""Detection of the objects for the "dark" and "bright" methods: regions above a level, ranked by edge gradient."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from .illumination import light_from_slopes
from .objects import border, grow, outer_chains, painted
from .prepared_image import PreparedImage, blur, fill_from_nearest, otsu, slope_of, spread

SIGNIFICANT = 3.2
"""How many times steeper than the typical slope an outline must be. Those in pure noise stay below this."""
FAINT = 4.2
_CLEAR = 6.0
_SURVEY_BLURS = (0.7, 2.0, 4.0)
_MAX_BLOBS = 500
_MAX_CORES = 20


@dataclass(frozen=True, eq=False)
class Blob:
    """A connected region of the overview above `level`, with its outline `chain` and `area` in overview pixels.

    `edge` is the typical gradient across the outline. `core` outlines a part inside with still more contrast.
    """

    chain: np.ndarray
    level: float
    area: float
    edge: float
    score: float
    core: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class BlobSurvey:
    """The dark (`sign` -1) or bright (+1) objects of the overview, the best first.

    `relief` is the overview, evenly lit, blurred by `blur` and multiplied by `sign`, so that objects are high.
    `significance` is the best object's edge gradient over the image's typical gradient.
    """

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
        """The share of the main object's area that is above its level; low for a ring."""
        return float(np.mean(self.relief[self.main] > self.blobs[0].level))


def survey(
    image: PreparedImage, signs: tuple[int, ...], min_area: int | None = None, thorough: bool = True
) -> list[BlobSurvey]:
    """Return one survey for each sign, the best first. If `thorough`, try wider blurs until an object is clear."""
    light = light_from_slopes(image.small, image.valid)
    flat = fill_from_nearest(image.small - light, image.valid)
    least_slope = max(0.5 * float(np.ptp(light)) / max(light.shape), 0.02)
    least_area = None if min_area is None else min_area / image.step**2
    attempts: list[list[BlobSurvey]] = []
    for sigma in _SURVEY_BLURS:
        smooth = blur(flat, sigma)
        slope = slope_of(smooth)
        slopes = slope[image.valid]
        typical = max(float(np.median(slopes[::3])), 0.7 * float(slopes.mean()), least_slope)
        # A shadow is as steep after more blur as before; an edge is not.
        abrupt = np.minimum(slope, 2 * np.abs(slope - slope_of(blur(smooth, 3 * sigma))))
        found = []
        for sign in signs:
            relief = sign * smooth
            candidates = _candidates(relief, slope, abrupt, image.valid, sigma)
            blobs = _distinct(candidates, flat.shape, typical, least_area)
            significance = blobs[0].edge / typical if blobs else 0.0
            bodies = [_enclosing_body(blob, candidates, slope, typical) for blob in blobs[:_MAX_CORES]]
            if any(body.core is not None for body in bodies):
                blobs = _distinct(bodies + blobs[_MAX_CORES:], flat.shape, typical, least_area)
            mask = painted([blob.chain for blob in blobs], flat.shape)
            if len(blobs) > 20 and min_area is None:
                # A crowd of faint or tiny specks is what sparse noise looks like.
                thick = grow(painted([blobs[0].chain], flat.shape), -2 - 2 * sigma).any()
                significance *= thick and significance > FAINT
            found.append(BlobSurvey(sign, relief, blobs, mask, significance, sigma))
        attempts.append(sorted(found, key=lambda each: -each.score))
        if attempts[-1][0].significance >= _CLEAR or not thorough or min(flat.shape) < 50 * sigma:
            break
    return max(attempts, key=lambda attempt: attempt[0].significance)


def stands_alone(image: PreparedImage, found: BlobSurvey, sharpness: float = 0.0) -> bool:
    """Whether the background is plain, and the edge rises by more than `sharpness` of the contrast per pixel."""
    main, around = found.main, image.valid & ~grow(found.mask, 3)
    if found.significance < _CLEAR or np.count_nonzero(around) < 0.05 * around.size or border(main).mean() > 0.1:
        return False
    low, middle, high = np.percentile(found.relief[around], [2, 50, 98])
    height = np.percentile(found.relief[main], 75) - middle
    return bool(high - low < 0.35 * height and found.blobs[0].edge > sharpness * height)


def _candidates(
    relief: np.ndarray, slope: np.ndarray, abrupt: np.ndarray, valid: np.ndarray, sigma: float
) -> list[Blob]:
    """Threshold at a series of levels, and score each region by its size and the gradient across its outline."""
    values = relief[valid][::2]
    low, middle, high = np.percentile(values, [0.5, 50, 100])
    if high - low < 1e-2:
        return []
    # Small objects of high contrast spread the even levels out, so more are placed near the median.
    near_middle = middle + spread(values) * np.array([-3, 2, 3, 4.5, 7, 11])
    levels = np.r_[np.linspace(low, high, 14)[1:-1], otsu(values), near_middle]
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


def _enclosing_body(core: Blob, candidates: list[Blob], slope: np.ndarray, typical: float) -> Blob:
    """Return the region around `core` if a flat rim and a clear outer edge enclose it, else `core` itself."""
    spot = core.chain[0, 0].tolist()
    around = [
        blob
        for blob in candidates
        if 1.2 * core.area < blob.area < 25 * core.area
        and blob.edge > FAINT * typical
        and cv2.pointPolygonTest(blob.chain, spot, False) > 0
    ]
    for blob in sorted(around, key=lambda each: -each.score):
        rim = painted([blob.chain], slope.shape) & ~painted([core.chain], slope.shape)
        weakest = np.percentile(slope[*blob.chain[:, 0, ::-1].T], 25)
        if weakest > max(0.6 * blob.edge, 3 * np.percentile(slope[rim], 25)):
            return _enclosing_body(
                replace(blob, score=max(blob.score, core.score), core=core.chain), around, slope, typical
            )
    return core


def _distinct(candidates: list[Blob], shape: tuple[int, ...], typical: float, min_area: float | None) -> list[Blob]:
    """Keep the best of each set of overlapping candidates, and drop those that are faint or small."""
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
