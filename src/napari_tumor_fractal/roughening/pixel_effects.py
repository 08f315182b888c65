"""What pixels and segmentation do to an interface's finest scales: they add noise and they smooth."""

import numpy as np

from ..geometry.interface import ANY_ANGLE_NOISE, Interface
from .self_affine import flattening

_CORNER_CUTTING = 1.3  # the outline cuts the pixels' corners, on top of the straight lines between its points
_ROUNDING = 1e-3  # pixels: how exact even a drawn outline's coordinates are
_SLOPES = 2 * np.linspace(0.05, 1.65, 17) + 1
_BLURS = np.r_[0, 0.5 * 2 ** (np.arange(13) / 2.5)] ** 2
_PRIOR = np.r_[1, np.full(len(_BLURS) - 1, 0.05)]  # a sharp outline is somewhat likelier than all blurs together


def pixel_noise(interface: Interface) -> float:
    """The variance that pixels add to heights. It grows where the outline slants, unless heights run along an axis."""
    heights, lag = interface.heights, min(8, len(interface.heights) - 1)
    if interface.rule == "contour" or interpolation_blur(interface) < 0.05:
        return max(interface.noise, (_ROUNDING * interface.step) ** 2)
    slopes = np.abs(heights[lag:] - heights[:-lag]) / (lag * interface.step)
    any_angle = ANY_ANGLE_NOISE * np.mean(interface.spacing**2) / 12
    return float(max(interface.noise, any_angle) * (1 + np.mean(slopes.clip(max=3) ** 2)))


def interpolation_blur(interface: Interface) -> float:
    """The variance, in px², of the blur that comes of reading heights between the points of a pixel outline."""
    if not interface.noise:
        return 0.0
    if interface.direction is None:
        return _CORNER_CUTTING / 6
    between = interface.points[:, np.abs(interface.direction).argmin()] % 1
    return float(_CORNER_CUTTING * np.mean(between * (1 - between)))


def smoothing(k: np.ndarray, power: np.ndarray, counts: np.ndarray, noise: np.ndarray) -> tuple[float, float]:
    """The variance, in samples², of the Gaussian blur that a banded spectrum shows, and its standard error.

    A blur bends a spectrum down at short wavelengths, and a finite correlation length flattens it at long ones. Both
    are allowed for, so that one is not taken for the other. `counts` are the independent modes in each band.
    """
    if len(k) < 7 or not (power > 0).all():
        return 0.0, 0.0
    knees = np.r_[k.min() / 4, np.geomspace(k.min(), k.max() / 4, 7)]
    sharp = (flattening(k, knees, _SLOPES) * k ** -_SLOPES[:, None]).reshape(-1, len(k))
    shapes = sharp * np.exp(-_BLURS[:, None, None] * k**2)
    signal = np.maximum(power - noise, 0.2 * noise) * np.exp(0.5 / counts)
    weights = 1 / (1 / counts + 0.1**2 + (0.7 * noise / power) ** 2)
    clear = weights * (signal / power) ** 4
    shapes = shapes.clip(1e-30).astype(np.float32)
    amplitude = np.exp((np.log(signal) - np.log(shapes)) @ clear / clear.sum())
    chi2 = (np.log((amplitude[..., None] * shapes + noise) / (power * np.exp(0.5 / counts))) ** 2 @ weights).min(axis=1)
    belief = np.cumsum(_PRIOR * np.exp((chi2.min() - chi2) / 2))
    low, middle, high = _BLURS[np.searchsorted(belief, np.array([0.16, 0.5, 0.84]) * belief[-1])]
    return float(middle), float(max((high - low) / 2, middle / 2))
