"""Power laws that bend at their ends, because pixels and objects have a size.

Each fit first finds the factor by which the data fall short of a pure power law, and then fits the line without it.
"""

from dataclasses import replace

import numpy as np

from ..scaling.estimate import ScalingCurve
from ..scaling.power_law import PowerLaw, fit_power_law, within

# How far a set's curve may be bent by the pixels and by its rim, relative to the wobble that a fractal has of its own.
_PIXEL_PRIOR = 30.0
_RIM_PRIOR = 30.0
_MOST_BLUR = 4.5  # σ, in pixels, of an outline blurred by a camera and then smoothed to find it


def cut_off_factor(
    scales: np.ndarray,
    values: np.ndarray,
    smooth_slope: float,
    pixel: float,
    scale_range: tuple[float, float],
    blur: bool = True,
) -> np.ndarray:
    """The factor for an outline, which is smooth below some scale σ, so that values ∝ s^smooth_slope · (s + σ)^-e.

    A smooth outline has e = 0 and is left alone. σ is at least a pixel, and more if the finest scales show `blur`.
    It stays far below the top of the range, so that a real change of regime is not explained away.
    """
    seen = within(scales, (min(2 * pixel, scale_range[0]), scale_range[1])) & (values > 0)
    used = within(scales, scale_range)[seen]
    if used.sum() < 3:
        return np.ones(len(scales))
    excess = np.log(values[seen] / scales[seen] ** smooth_slope)
    overall = (excess[-1] - excess[0]) / np.log(scales[seen][-1] / scales[seen][0])
    finest = np.log(values[1] / values[0]) / np.log(scales[1] / scales[0]) - smooth_slope
    # The model's slope at s is e·s/(s + σ), so an outline that is rough at the finest scale cannot be blurred.
    widest = np.sqrt(scales[0] * scales[1]) * (overall / min(finest, -1e-9) - 1)
    most = max(min(scales[seen][-1] / 7 / pixel, widest / pixel, _MOST_BLUR), 1) if blur else 1
    sigmas = pixel * most ** np.linspace(0, 1, 16)
    x = np.log(scales[seen] + sigmas[:, None])
    weights = 1 / scales[seen]  # finer scales rest on more boxes
    centred = x - (x @ weights / weights.sum())[:, None]
    best = int(((centred @ (weights * excess)) ** 2 / (centred**2 @ weights)).argmax())
    line = x[best, used] - x[best, used].mean()
    return np.asarray((1 + sigmas[best] / scales) ** min(line @ excess[used] / (line @ line), 0))


def rim_factor(
    scales: np.ndarray, values: np.ndarray, pixel: float, extent: float, gap: float, scale_range: tuple[float, float]
) -> np.ndarray:
    """The factor for a set: exp(b·pixel/s) for the width of its pixels, and (1 + s/extent)^c for its rim.

    A solid block meets exactly (1 + extent/s)^d boxes, which is this form. b and c are fitted under a ridge penalty.
    `gap` is how far the dimension lies below that of space: sparse sets wobble more, so they move c less.
    """
    seen = within(scales, (min(pixel, scale_range[0]), scale_range[1])) & (values > 0)
    terms = np.column_stack([np.ones(len(scales)), np.log(scales), pixel / scales, np.log1p(scales / extent)])
    rows = terms[seen] * (weights := np.minimum(scales[seen] / (2 * pixel), 1) ** 2)[:, None]
    penalty = np.diag([0, 0, 1 / _PIXEL_PRIOR, max(gap, 0.05) / _RIM_PRIOR]) ** 2
    found = np.linalg.solve(rows.T @ rows + penalty, rows.T @ (np.log(values[seen]) * weights))
    return np.asarray(np.exp(terms[:, 2:] @ found[2:]))


def with_factor(fit: PowerLaw, factor: np.ndarray) -> tuple[PowerLaw, ScalingCurve]:
    """The fit of the same scales once `factor` is taken out, and the measured curve with the whole model on it."""
    pure = fit_power_law(fit.curve.scales, fit.curve.values / factor, fit.scale_range) or fit
    return pure, replace(fit.curve, fitted=pure.curve.fitted * factor)
