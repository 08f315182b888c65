"""Masks held as one bit a pixel, and the exact count of the windows that meet them.

A packed mask is an array of 64-bit words whose last axis runs along the rows, lowest bit first.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from ..geometry.masks import as_mask
from ..progress import Progress, silent

_WORD = np.dtype("<u8")
_BLOCK = 1 << 16  # words worked on at once, so that temporaries stay in the cache
_TILE = 1 << 24  # pixels read at once from a lazy array


def pack(mask: Any, progress: Progress = silent) -> tuple[np.ndarray, tuple[int, ...]]:
    """The packed mask and its shape in pixels. A dask or zarr array is read one tile at a time."""
    if isinstance(mask, np.ndarray) or not hasattr(mask, "chunks") or len(mask.shape) not in (2, 3) or 0 in mask.shape:
        mask = as_mask(mask, (2, 3))
        return _pack_array(mask), mask.shape
    shape = tuple(mask.shape)
    words = np.zeros((*shape[:-1], -(-shape[-1] // 64)), _WORD)
    tiles = list(_tiles(shape, getattr(mask, "chunksize", mask.chunks) or shape))
    levels: set[float] = set()
    uniform = []
    for done, tile in enumerate(tiles):
        progress(done, len(tiles))
        pixels = np.asarray(mask[tile])
        target = words[(*tile[:-1], slice(tile[-1].start // 64, tile[-1].stop // 64))]
        target[...] = _pack_array(as_mask(pixels, (2, 3)))
        low, high = pixels.min().item(), pixels.max().item()
        levels |= {low, high}
        if len(levels) > 2:
            raise InputError("The mask holds more than two values. Pick one object with `labels == 1`.")
        if low == high:
            uniform.append((target, low))
    # Which value marks the object is known only once every tile has been seen.
    if len(levels) == 2:
        for target, level in uniform:
            target[...] = np.iinfo(_WORD).max if level == max(levels) else 0
        _clear_from(words, shape[-1])
    return words, shape


def unpack(words: np.ndarray, width: int) -> np.ndarray:
    return np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").view(bool)[..., :width]


def face(words: np.ndarray, shape: Sequence[int], axis: int, index: int) -> np.ndarray:
    """One slice of a packed mask, as booleans."""
    if axis == len(shape) - 1:
        return np.asarray(words[..., index // 64] >> np.uint64(index % 64) & 1, bool)
    return unpack(words[(slice(None),) * axis + (index,)], shape[-1])


def outline(words: np.ndarray, width: int) -> np.ndarray:
    """The blocks of two pixels a side that hold both values, each marked at its first pixel. They overwrite `words`."""
    flat = words.reshape(-1)
    strides = [math.prod(words.shape[axis + 1 :]) for axis in range(words.ndim - 1)]
    for start in range(0, len(flat) - sum(strides), _BLOCK):
        pixels = flat[start : start + _BLOCK + sum(strides) + 1]
        mixed = _ahead(pixels, 1)
        mixed ^= pixels
        for stride in strides:
            mixed = mixed[:-stride] | mixed[stride:]
            mixed |= pixels[: len(mixed)] ^ pixels[stride : stride + len(mixed)]
        flat[start : start + min(len(mixed), _BLOCK)] = mixed[:_BLOCK]
    for axis in range(words.ndim - 1):
        words[(slice(None),) * axis + (-1,)] = 0
    _clear_from(words, width - 1)
    return words


def edge_pixels(words: np.ndarray, width: int) -> np.ndarray:
    """The pixels of a 2-D mask that share a side with one of the other value."""
    found = np.zeros_like(words)
    rows = max(_BLOCK // words.shape[1], 1)
    for start in range(0, len(words), rows):
        pixels, target = words[start : start + rows + 1], found[start : start + rows + 1]
        across = _ahead(pixels.reshape(-1), 1).reshape(pixels.shape)
        across ^= pixels
        _clear_from(across, width - 1)
        target |= across
        target |= across << 1
        target.reshape(-1)[1:] |= across.reshape(-1)[:-1] >> 63
        down = pixels[1:] ^ pixels[:-1]
        target[1:] |= down
        target[:-1] |= down
    return found


def crop(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The words that hold the set bits, and the sides of their bounding box (zeros if there is none)."""
    shadow, cuts = words, []
    while shadow.ndim > 1:
        _, first, _, count = cv2.boundingRect(shadow.reshape(len(shadow), -1).view(np.uint8))
        if not count:
            return words, np.zeros(words.ndim, int)
        cuts.append(slice(first, first + count))
        shadow = np.bitwise_or.reduce(shadow[cuts[-1]])
    first, last = unpack(shadow, 64 * len(shadow)).nonzero()[0][[0, -1]].tolist()
    sides = [*(cut.stop - cut.start for cut in cuts), last - first + 1]
    return words[(*cuts, slice(first // 64, last // 64 + 1))], np.array(sides)


def count_windows(
    words: np.ndarray, windows: np.ndarray, progress: Progress = silent, diagonal: bool = False
) -> np.ndarray:
    """For each window shape, how many of its positions hold a set bit. No window may be smaller than the one before.

    That number is the area of the set dilated by the window, so each is grown from the last. The sides of a
    `diagonal` window, which is 2-D and square, are counted in steps along the two diagonals.
    """
    spans = ((windows - 1) * (1 + diagonal)).tolist()
    margin = [*spans[-1][:-1], -(-spans[-1][-1] // 64)]
    shape = [side + extra for side, extra in zip(words.shape, margin, strict=True)]
    size = math.prod(shape)
    flat = np.zeros(size + margin[-1] + 1, _WORD)
    flat[:size].reshape(shape)[tuple(slice(extra, None) for extra in margin)] = words
    strides = [64 * math.prod(shape[axis + 1 :]) for axis in range(len(shape) - 1)] + [1]
    row = strides[0] // 64
    if diagonal:
        strides = [strides[0] + 1, strides[0] - 1]
    reached = [1] * len(shape)
    areas = np.zeros(len(windows))
    for done, window in enumerate(windows.tolist()):
        progress(done, len(windows))
        first = (margin[0] - spans[done][0]) * row
        blocks = [(start, min(start + _BLOCK, size)) for start in range(first, size, _BLOCK)]
        for axis, side in enumerate(window):
            while reached[axis] < side:
                step = min(side - reached[axis], reached[axis])
                for start, stop in blocks:
                    _spread(flat, start, stop, step * strides[axis])
                reached[axis] += step
        areas[done] = sum(cv2.norm(flat[start:stop].view(np.uint8), cv2.NORM_HAMMING) for start, stop in blocks)
    return areas


def _spread(flat: np.ndarray, start: int, stop: int, bits: int) -> None:
    """Within the words from `start` to `stop`, set each bit whose neighbour `bits` further on is set."""
    if bits % 8 == 0:
        source = flat.view(np.uint8)[8 * start + bits // 8 : 8 * stop + bits // 8]
        target = flat.view(np.uint8)[8 * start : 8 * start + len(source)]
        target |= source
    else:
        source = _ahead(flat[start : stop + bits // 64 + 1], bits)[: stop - start]
        flat[start : start + len(source)] |= source


def _ahead(flat: np.ndarray, bits: int) -> np.ndarray:
    """A copy in which each bit has the value of the one `bits` further on, or zero past the end."""
    skip, bits = divmod(bits, 64)
    moved = flat[skip:] >> bits
    moved[:-1] |= flat[skip + 1 :] << (64 - bits)
    return moved


def _pack_array(mask: np.ndarray) -> np.ndarray:
    packed = np.packbits(mask, axis=-1, bitorder="little")
    if packed.shape[-1] % 8 or not packed.flags.c_contiguous:
        whole = np.zeros((*packed.shape[:-1], -(-packed.shape[-1] // 8) * 8), np.uint8)
        whole[..., : packed.shape[-1]] = packed
        packed = whole
    return packed.view(_WORD)


def _clear_from(words: np.ndarray, column: int) -> None:
    """Clear the bits from `column` on, which must lie in or just past the last word."""
    words[..., -1] &= np.uint64((1 << column - 64 * (words.shape[-1] - 1)) - 1)


def _tiles(shape: Sequence[int], chunk: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Tiles made of whole chunks where possible, each a whole number of words wide."""
    sides = [*chunk[:-1], -(-chunk[-1] // 64) * 64]
    for axis in reversed(range(len(sides))):
        sides[axis] *= max(min(_TILE // math.prod(sides), -(-shape[axis] // sides[axis])), 1)
    sides[0] = max(min(sides[0], 8 * _TILE // math.prod(sides[1:])), 1)
    for corner in itertools.product(*(range(0, n, side) for n, side in zip(shape, sides, strict=True))):
        yield tuple(slice(start, start + side) for start, side in zip(corner, sides, strict=True))
