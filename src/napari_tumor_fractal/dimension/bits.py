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
_BLOCK = 1 << 15  # words worked on at once, so that temporaries stay in the cache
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
    """The blocks of two pixels a side that hold both values. They overwrite `words`."""
    slab = max(_BLOCK // words[0].size, 1)
    for start in range(0, len(words) - 1, slab):
        pixels = words[start : start + slab + 1]
        mixed = _ahead(pixels.ravel(), 1, pixels.size).reshape(pixels.shape)
        mixed ^= pixels
        for axis in range(words.ndim - 1):
            near, far = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
            mixed = mixed[near] | mixed[far]
            mixed |= pixels[near] ^ pixels[far]
            pixels = pixels[near]
        words[tuple(slice(start * (axis == 0), start * (axis == 0) + n) for axis, n in enumerate(mixed.shape))] = mixed
    blocks = words[(slice(-1),) * (words.ndim - 1)]
    _clear_from(blocks, width - 1)
    return blocks


def crop(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The words that hold the set bits, and the sides of their bounding box (zeros if there is none)."""
    sides = []
    for axis in range(words.ndim - 1):
        others = tuple(other for other in range(words.ndim) if other != axis)
        used = np.flatnonzero(np.bitwise_or.reduce(words, axis=others))
        if not len(used):
            return words, np.zeros(words.ndim, int)
        words = words[(slice(None),) * axis + (slice(used[0], used[-1] + 1),)]
        sides.append(used[-1] - used[0] + 1)
    row = np.bitwise_or.reduce(words, axis=tuple(range(words.ndim - 1)))
    used = np.flatnonzero(np.unpackbits(row.view(np.uint8), bitorder="little"))
    return words[..., used[0] // 64 : used[-1] // 64 + 1], np.array([*sides, used[-1] - used[0] + 1])


def count_windows(words: np.ndarray, windows: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """For each window shape, how many of its positions hold a set bit. No window may be smaller than the one before.

    That number is the area of the set dilated by the window, so each is grown from the last.
    """
    margin = [*(windows[-1, :-1] - 1).tolist(), -(-(int(windows[-1, -1]) - 1) // 64)]
    shape = [side + extra for side, extra in zip(words.shape, margin, strict=True)]
    flat = np.zeros(math.prod(shape), _WORD)
    flat.reshape(shape)[tuple(slice(extra, None) for extra in margin)] = words
    strides = [64 * math.prod(shape[axis + 1 :]) for axis in range(len(shape) - 1)] + [1]
    reached = [1] * len(shape)
    areas = []
    for done, window in enumerate(windows.tolist()):
        progress(done, len(windows))
        live = flat[(margin[0] - window[0] + 1) * strides[0] // 64 :]
        for axis, side in enumerate(window):
            while reached[axis] < side:
                step = min(side - reached[axis], reached[axis])
                _spread(live, step * strides[axis])
                reached[axis] += step
        areas.append(sum(_count(live[at : at + _BLOCK]) for at in range(0, len(live), _BLOCK)))
    return np.array(areas, float)


def _count(words: np.ndarray) -> int:
    return int(cv2.norm(words.view(np.uint8), cv2.NORM_HAMMING))


def _spread(flat: np.ndarray, bits: int) -> None:
    """Set each bit whose neighbour `bits` further on is set."""
    for at in range(0, len(flat), _BLOCK):
        block = flat[at : at + _BLOCK]
        block |= _ahead(flat[at:], bits, len(block))


def _ahead(flat: np.ndarray, bits: int, count: int) -> np.ndarray:
    """A copy of `count` words that start `bits` into `flat`, with zeros past its end."""
    moved = np.zeros(count, _WORD)
    if bits % 8 == 0:
        source = flat.view(np.uint8)[bits // 8 : bits // 8 + 8 * count]
        moved.view(np.uint8)[: len(source)] = source
        return moved
    skip, bits = divmod(bits, 64)
    low, high = flat[skip : skip + count], flat[skip + 1 : skip + 1 + count]
    np.right_shift(low, bits, out=moved[: len(low)])
    moved[: len(high)] |= high << (64 - bits)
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
