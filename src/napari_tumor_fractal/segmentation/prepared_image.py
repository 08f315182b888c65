"""One image made ready for segmenting, and the filters that the methods share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from scipy import ndimage

from ..errors import InputError

OVERVIEW_SIDE = 256  # pixels; the side that the overview is reduced to, roughly
_MAX_CHANNELS = 64
_GREY_LEVELS = 1000.0  # the largest grey value after scaling
_HOT_SHARE = 0.01  # of the pixels; more outliers than this are part of the specimen


@dataclass(frozen=True, eq=False)
class PreparedImage:
    """An image in grey, with the reduced copy (the overview) on which the methods make their decisions.

    Attributes
    ----------
    pixels : (Y, X, C) ndarray
        The image in its own units, with hot pixels mended.
    grey : (Y, X) ndarray
        The sum of the channels, times `gain`.
    gain : float
        The factor that puts every image on one range of grey values.
    step : int
        The side of an overview pixel, in pixels of the image.
    small : (Y // step, X // step) ndarray
        The overview: `grey` averaged over blocks of `step` × `step` pixels.
    valid : ndarray of bool
        The overview pixels that show the specimen.
    """

    pixels: np.ndarray
    grey: np.ndarray
    gain: float
    step: int
    small: np.ndarray
    valid: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray, valid: np.ndarray | None = None) -> "PreparedImage":
        """From finite (Y, X, C) pixels, with an optional mask of the usable ones."""
        grey = pixels[..., 0].astype(np.float32)
        for channel in range(1, pixels.shape[2]):
            grey += pixels[..., channel]
        pixels = _mend_hot_pixels(pixels, grey)
        step = max(1, min(round(grey.size**0.5 / OVERVIEW_SIDE), min(grey.shape) // 32))
        small = shrink(grey, step)
        # One range of values for all images, so that no tolerance depends on their units.
        gain = _GREY_LEVELS / (min(float(np.abs(small).max()), 20 * float(np.ptp(small))) or 1.0)
        grey *= gain
        usable = np.ones(small.shape, bool) if valid is None else shrink(valid.astype(np.float32), step) > 0.5
        return cls(pixels, grey, gain, step, shrink(grey, step), usable)

    @cached_property
    def colours(self) -> np.ndarray:
        return self.colours_at(self.step)

    def colours_at(self, step: int) -> np.ndarray:
        """Return three channels (a grey one three times), reduced by `step` and scaled to sum to `grey` if RGB."""
        planes = self.pixels[..., :3] if self.pixels.shape[2] >= 3 else self.pixels[..., :1].repeat(3, axis=2)
        planes = planes if planes.dtype in (np.uint8, np.uint16) else planes.astype(np.float32)
        return shrink(planes, step).astype(np.float32) * np.float32(self.gain / self.pixels.shape[2])

    def enlarge(self, reduced: np.ndarray) -> np.ndarray:
        """Interpolate an array of the overview's shape to full resolution."""
        if reduced.dtype == bool:
            return self.enlarge(reduced.view(np.uint8) * np.uint8(255)) > 127
        return enlarge(reduced, self.step, self.grey.shape)

    def reduce(self, mask: np.ndarray) -> np.ndarray:
        """Sample a mask or labels of the image's shape at the middles of the overview's pixels."""
        rows, columns = self.small.shape
        return np.ascontiguousarray(mask[self.step // 2 :: self.step, self.step // 2 :: self.step][:rows, :columns])

    def within_view(self, mask: np.ndarray) -> np.ndarray:
        """The mask without the pixels that do not show the specimen."""
        return mask if self.valid.all() else mask & self.enlarge(self.valid)


@dataclass(frozen=True, eq=False)
class Detection:
    """The objects that one method found, before they are numbered.

    Attributes
    ----------
    mask : (Y, X) ndarray of bool
        The objects' pixels.
    scale : float or None
        The smoothing length that the method chose or was given, in pixels.
    resolution : float
        The length in pixels below which the outline is smoothed.
    notes : tuple of str
        Warnings for the user, about every object.
    labels : (Y, X) ndarray of int, optional
        The objects of `mask`, if the method has told touching ones apart. In any order.
    probability : (Y, X) ndarray, optional
        A classifier's belief, from 0 to 1, that each pixel is tumour. It may be a reduced copy.
    """

    mask: np.ndarray
    scale: float | None = None
    resolution: float = 1.0
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    probability: np.ndarray | None = None

    def noting(self, note: str) -> "Detection":
        """A copy with one more warning."""
        return replace(self, notes=(*self.notes, note))


def as_pixels(image: Any, channel: int | None = None) -> np.ndarray:
    """The image as (Y, X, C), without an opaque alpha channel or copies of one grey channel."""
    pixels = np.asarray(image)
    if pixels.dtype.kind not in "buif":
        raise InputError(f"An image is an array of real numbers, not {type(image).__name__} of {pixels.dtype}.")
    is_stack = pixels.ndim == 3 and pixels.shape[2] > max(4, min(_MAX_CHANNELS, *pixels.shape[:2]))
    if pixels.ndim not in (2, 3) or not pixels.size or is_stack:
        raise InputError(f"The image has shape {pixels.shape}. Pass one frame, as (Y, X) or with its channels last.")
    pixels = np.atleast_3d(pixels).astype(pixels.dtype.newbyteorder("="), copy=False)
    count = pixels.shape[2]
    if channel is not None:
        if channel >= count:
            raise InputError(f"There is no channel {channel}: the image has {count}. Count them from 0.")
        return pixels[..., channel : channel + 1]
    if count in (2, 4) and _all_equal(pixels[..., -1], pixels[:1, :1, -1]):
        pixels = pixels[..., :-1]
    if all(_all_equal(pixels[..., other], pixels[..., 0]) for other in range(1, pixels.shape[2])):
        return pixels[..., :1]
    return pixels


def fill_missing(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The pixels with each NaN or infinite one copied from its nearest neighbour, and the mask of the others."""
    if pixels.dtype.kind != "f" or (finite := np.isfinite(pixels)).all():
        return pixels, None
    known = finite.all(axis=2)
    return (fill_from_nearest(pixels, known) if known.any() else np.zeros_like(pixels)), known


def fill_from_nearest(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each unknown pixel takes the value of the nearest known one."""
    if known.all():
        return values
    return np.asarray(
        values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]
    )


def shrink(values: np.ndarray, step: int) -> np.ndarray:
    """Return the means of whole `step` × `step` blocks."""
    if step == 1:
        return values
    rows, columns = values.shape[0] // step, values.shape[1] // step
    whole = values[: rows * step, : columns * step]
    return np.asarray(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA))


def enlarge(reduced: np.ndarray, step: int, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `shrink` by linear interpolation."""
    if step == 1:
        return reduced
    padded = cv2.copyMakeBorder(reduced, 0, 1, 0, 1, cv2.BORDER_REPLICATE)
    return np.asarray(
        cv2.resize(padded, None, fx=step, fy=step, interpolation=cv2.INTER_LINEAR)[: shape[0], : shape[1]]
    )


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of float32 values, whose time does not grow with `sigma`."""
    if sigma < 0.05:
        return values
    step = min(int(sigma / 2.5), min(values.shape[:2]) // 4)
    if step > 1:
        return enlarge(blur(shrink(values, step), np.sqrt((sigma / step) ** 2 - 0.25)), step, values.shape)
    size = 2 * int(np.ceil(3 * sigma)) + 1
    return np.asarray(cv2.GaussianBlur(values, (size, size), sigma, borderType=cv2.BORDER_REFLECT))


def slope_of(values: np.ndarray) -> np.ndarray:
    """Return the size of the gradient of float32 values, per pixel."""
    return np.asarray(cv2.magnitude(cv2.Sobel(values, -1, 1, 0), cv2.Sobel(values, -1, 0, 1)) / 8)


def resolution_after(sigma: float) -> float:
    """The finest detail that a Gaussian blur leaves: its full width at half height, and at least a pixel."""
    return round(max(1.0, 2.355 * sigma), 1)


def otsu(values: np.ndarray) -> float:
    """Otsu's threshold, also of values that are all but equal."""
    low, span = float(values.min()), float(np.ptp(values))
    levels = ((values.reshape(1, -1) - low) * (255 / max(span, 1e-20))).astype(np.uint8)
    return low + (float(cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[0]) + 1) * span / 255


def spread(values: np.ndarray) -> float:
    """Return a robust standard deviation: the median absolute deviation, scaled for a normal distribution."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def _mend_hot_pixels(pixels: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """The pixels, with lone ones far beyond the range of the rest set to their neighbours' median; `grey` in place."""
    median = cv2.medianBlur(grey, 3)
    low, high, _, _ = cv2.minMaxLoc(median)
    least, most, _, _ = cv2.minMaxLoc(grey)
    reach = high - low
    if not reach or max(most - high, low - least) <= reach:
        return pixels
    hot = np.argwhere((grey > high + reach / 2) | (grey < low - reach / 2))
    if len(hot) > _HOT_SHARE * grey.size:
        return pixels
    around = (hot[:, None] + np.argwhere(np.ones((3, 3))) - 1).clip(0, np.array(grey.shape) - 1)
    pixels = pixels.copy()
    pixels[*hot.T] = np.median(pixels[around[..., 0], around[..., 1]], axis=1)
    grey[*hot.T] = median[*hot.T]
    return pixels


def _all_equal(a: np.ndarray, b: np.ndarray) -> bool:
    return bool((a[::16, ::16] == b[::16, ::16]).all() and (a == b).all())
