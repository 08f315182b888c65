"""Polygons to pixels."""

from collections.abc import Sequence

import numpy as np


def fill_rings(rings: Sequence[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The pixels whose centres lie inside an odd number of the closed (row, column) rings, so inner rings are holes.

    The work grows with the perimeter plus the area; `skimage.draw.polygon` needs their product.
    """
    flips = np.zeros((shape[0], shape[1] + 1), bool)
    for ring in rings:
        start = np.asarray(ring, float)
        stop = np.roll(start, -1, axis=0)
        top, bottom = np.sort(np.ceil([start[:, 0], stop[:, 0]]).clip(0, shape[0]).astype(int), axis=0)
        side = np.repeat(np.arange(len(start)), bottom - top)
        rows = bottom[side] + np.arange(len(side)) - np.cumsum(bottom - top)[side]
        run = (stop - start)[side]
        columns = start[side, 1] + run[:, 1] * (rows - start[side, 0]) / run[:, 0]
        np.logical_xor.at(flips, (rows, np.ceil(columns).clip(0, shape[1]).astype(int)), True)
    return np.logical_xor.accumulate(flips[:, :-1], axis=1)
