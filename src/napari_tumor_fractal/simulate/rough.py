"""Colonies and fronts whose roughness exponent is known."""

import numpy as np

from ..errors import InputError
from ..geometry.raster import fill_rings

_FINER = 4  # the outline has detail below a pixel, as a real margin does


def rough_colony(size: int, alpha: float, *, slope: float = 1.0, aspect: float = 1.0, seed: int = 0) -> np.ndarray:
    """Draw a colony whose radius is Gaussian, with the spectrum S(k) ∝ k^-(2α + 1).

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    alpha : float
        The roughness exponent α, above 0 and at most 2.
    slope : float
        The RMS change of height from one pixel of the edge to the next, in pixels. It is reduced if the edge would
        not fit.
    aspect : float
        The short axis over the long axis of the underlying ellipse.
    seed : int, optional
        Seeds the random numbers.

    Returns
    -------
    (size, size) bool ndarray
        The mask.

    Examples
    --------
    >>> ntf.roughness(ntf.simulate.rough_colony(128, alpha=0.5)).kind
    'colony'
    """
    n = _FINER * round(2 * np.pi * 0.33 * size)
    angles = 2 * np.pi * np.arange(n) / n
    radii = 0.33 * size / np.hypot(np.cos(angles), np.sin(angles) / aspect)
    radii += _profile(n, alpha, slope, 0.14 * size * aspect, seed)
    return fill_rings([size / 2 + radii[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])], (size, size))


def rough_front(size: int, alpha: float, *, slope: float = 1.0, angle: float = 0.0, seed: int = 0) -> np.ndarray:
    """Draw a sheet whose front crosses the middle of the image, with the spectrum S(k) ∝ k^-(2α + 1).

    Parameters
    ----------
    size : int
        The side of the square image, in pixels.
    alpha : float
        The roughness exponent α, above 0 and at most 2.
    slope : float
        The RMS change of height from one pixel of the edge to the next, in pixels. It is reduced if the edge would
        not fit.
    angle : float
        The direction that the front faces, in degrees from down towards the right.
    seed : int, optional
        Seeds the random numbers.

    Returns
    -------
    (size, size) bool ndarray
        The mask.

    Examples
    --------
    >>> ntf.roughness(ntf.simulate.rough_front(128, alpha=0.5)).kind
    'front'
    """
    along = np.arange(-_FINER * size, _FINER * size) / _FINER
    heights = _profile(len(along), alpha, slope, 0.2 * size, seed)
    down, right = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    rows, columns = np.ogrid[-(size // 2) : size - size // 2, -(size // 2) : size - size // 2]
    return np.asarray(down * rows + right * columns < np.interp(down * columns - right * rows, along, heights))


def _profile(n: int, alpha: float, slope: float, reach: float, seed: int) -> np.ndarray:
    """Periodic Gaussian heights: white noise, filtered to the spectrum k^-(2α+1)."""
    if not (0 < alpha <= 2 and slope > 0 and reach > 2):
        raise InputError(f"Give an alpha between 0 and 2, a positive slope and a larger size; got {alpha} and {slope}.")
    modes = np.fft.rfft(np.random.default_rng(seed).standard_normal(n))
    modes[0] = 0
    modes[1:] /= np.arange(1, len(modes)) ** (alpha + 0.5)
    heights = np.fft.irfft(modes, n)
    return np.asarray(heights * min(slope / np.diff(heights[::_FINER]).std(), reach / np.abs(heights).max()))
