"""A simulated camera."""

import cv2
import numpy as np

from ..errors import InputError
from ..geometry.masks import as_mask

_BACKGROUND_COUNTS = 1500


def photograph(
    mask: np.ndarray,
    seed: int = 0,
    *,
    contrast: float = -0.4,
    blur: float = 1.0,
    unevenness: float = 0.2,
    noise: float = 0.025,
    texture: float = 0.0,
    grain: float = 2.0,
) -> np.ndarray:
    """Simulate a camera's picture of a mask, or of a series of masks under one lamp.

    Parameters
    ----------
    mask : (M, N) or (T, M, N) array
        Two values, of which the higher marks the object.
    seed : int, optional
        Seeds the random numbers.
    contrast : float
        The object's brightness less the background's, as a share of the background's. Negative is dark.
    blur : float
        The standard deviation of the optical blur, in pixels.
    unevenness : float
        The light falls off as exp(−unevenness · r² / 2), with r in half sides of the image.
    noise : float
        The standard deviation of the pixel noise, as a share of the background's brightness.
    texture : float
        The same for a cell-like pattern within the object.
    grain : float
        The Gaussian width of that pattern, in pixels.

    Returns
    -------
    uint16 ndarray
        The shape of `mask`, with a background of up to about 1500 counts.

    Examples
    --------
    >>> mask = ntf.simulate.shapes.ellipse(64).mask
    >>> picture = ntf.simulate.photograph(mask)
    >>> bool(picture[mask].mean() < picture[~mask].mean())
    True
    """
    masks = as_mask(mask, ndim=(2, 3))
    if min(blur, unevenness, noise, texture) < 0 or grain <= 0:
        raise InputError("The blur, unevenness, noise and texture cannot be negative, and the grain must be positive.")
    rng = np.random.default_rng(seed)
    shape = masks.shape[-2:]
    rows, columns = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    lamp_row, lamp_column = rng.uniform(-0.6, 0.6, 2)
    light = np.exp(-unevenness * ((rows - lamp_row) ** 2 + (columns - lamp_column) ** 2) / 2).astype(np.float32)
    pictures = np.empty(masks.shape, np.uint16)
    for inside, picture in zip(masks.reshape(-1, *shape), pictures.reshape(-1, *shape), strict=True):
        scene = inside * np.float32(contrast)
        if texture:
            pattern = cv2.GaussianBlur(rng.standard_normal(shape, np.float32), (0, 0), grain)
            pattern -= cv2.GaussianBlur(pattern, (0, 0), 2 * grain)
            scene += inside * pattern * (texture / max(float(pattern.std()), 1e-9))
        if blur:
            scene = cv2.GaussianBlur(scene, (0, 0), blur)
        exposure = light * (1 + scene) + noise * rng.standard_normal(shape, np.float32)
        picture[:] = np.rint(_BACKGROUND_COUNTS * exposure).clip(0, 65535)
    return pictures
