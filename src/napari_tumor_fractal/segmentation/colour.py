"""What the "stain" and "pigment" methods share: the lit part of a colour photograph."""

import numpy as np

from .objects import grow, touching
from .prepared_image import PreparedImage


def is_colour(image: PreparedImage) -> bool:
    return image.pixels.shape[2] == 3 and float(image.colours.min()) >= 0


def lit_area(image: PreparedImage) -> np.ndarray:
    """The valid pixels without black corners, whatever their shape."""
    black = (image.small < 0.3 * np.percentile(image.small[image.valid], 90)) & ~central(image.valid.shape, 0.9)
    corners = touching(grow(black, -1), ~central(black.shape, 1.36))
    lit = image.valid & ~grow(corners, 6)
    return lit if lit.any() else image.valid


def distance_from_centre(shape: tuple[int, ...]) -> np.ndarray:
    """0 in the middle, 1 in the middle of each side."""
    rows, columns = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    return np.asarray(np.hypot(rows, columns))


def central(shape: tuple[int, ...], share: float) -> np.ndarray:
    return distance_from_centre(shape) < share
