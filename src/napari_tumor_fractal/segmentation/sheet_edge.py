"""The edge of a textured sheet, drawn again at full resolution so that it follows the cells."""

import numpy as np

from .objects import depth, filled, touching
from .prepared_image import blur, shrink, spread

NOISE_BLUR = 2.8
"""The σ, in pixels, by which the noise of the new edge is smoothed."""
_TRIAL_FACTOR = 2.8  # a whole edge errs this much more than the trial cut, whose first guess is exact; simulated
_MOST_NOISE = 40.0  # px³; more comes of real gaps between cells, which belong to the outline
_SMOOTHING = 2.0  # σ, in pixels, over which the evidence for cells is averaged
_DENOISING = 0.7  # σ, in pixels
_OPTICS = 1.2  # σ, in pixels, of a sharp edge in the denoised image
_NOISE_LEVELS = 1.7  # standard deviations of the background at which a pixel is as likely cell as not
_TEXTURE_SHARE = 0.15  # of the cells' own variation, the same; less would follow the glow of bright cells outwards
_LEAST_DISTINCTION = 0.4  # share of the pixels that differ from the background: among the cells, less that outside
_BAND = 4  # reaches on either side of the edge that are looked at
_TRIAL_DEPTH = 1.5  # reaches inside the edge at which the trial cut is made
_STRETCH = 48  # pixels of edge; its errors are independent beyond this


def following_cells(grey: np.ndarray, mask: np.ndarray, reach: float) -> tuple[np.ndarray, float] | None:
    """Move the mask's edge, by about `reach` pixels at most, to where `grey` leaves the background.

    Texture is found in windows, which blur the edge. Once the background beside it is known, each pixel can be
    compared with that. Where a cell happens to be as grey as the background the edge still errs, and this noise is
    measured by cutting the sheet along a known line and finding that line in the same way.

    Returns the new mask and the noise's spectral density in px³, or None if the cells differ too little for this.
    """
    inward = (depth(mask) - depth(~mask)).clip(-_BAND * reach, _BAND * reach) / np.float32(reach)
    outside, cells = (inward < -1) & (inward > 0.1 - _BAND), (inward > 1) & (inward < _BAND - 1)
    if not (outside.any() and (inward > _TRIAL_DEPTH + 1).any()):
        return None
    grey, weights = blur(grey, _DENOISING), outside.astype(np.float32)
    excess = grey - blur(grey * weights, 2 * reach) / blur(weights, 2 * reach).clip(1e-6)
    level = max(_NOISE_LEVELS * spread(excess[outside]), _TEXTURE_SHARE * spread(excess[cells])) or 1.0
    excess = np.abs(excess) / np.float32(level)
    differs = (excess - 0.5).clip(0, 1)
    among, beside = float(differs[cells].mean()), float(differs[outside].mean())
    if among - beside < _LEAST_DISTINCTION:
        return None

    def edge(differs: np.ndarray, inward: np.ndarray) -> np.ndarray:
        evidence = (blur(differs, _SMOOTHING) - (among + beside) / 2) / (among - beside)
        return filled(touching(evidence + inward * inward * inward / 2 > 0, inward > 1))

    core = blur((inward > _TRIAL_DEPTH).astype(np.float32), _OPTICS)
    trial = edge((excess * core - 0.5).clip(0, 1) + beside * (1 - core), inward - _TRIAL_DEPTH)
    density = min(_TRIAL_FACTOR * _noise_density(trial.astype(np.float32) - core, core), _MOST_NOISE)
    return edge(differs, inward), density


def _noise_density(errors: np.ndarray, core: np.ndarray) -> float:
    """Return the variance of the area by which a stretch of edge errs, for each pixel of its length."""
    side = min(_STRETCH, *core.shape)
    areas, lengths = (shrink(values, side) * side**2 for values in (errors, np.hypot(*np.gradient(core))))
    total = max(float(lengths.sum()), 1.0)
    return float(((areas - lengths * areas.sum() / total) ** 2).sum() / total)
