"""The rules of the lattice models, compiled. Importing numba is slow, so import this only to run them."""

import numpy as np
from numba import njit

RSOS, BALLISTIC, FAMILY, CURVATURE, CONSERVED_RSOS, DEPINNING, DAS_SARMA = range(7)
DEPINNING_THRESHOLD = 0.461  # the share of free cells at which the blocked ones just fail to percolate


@njit(cache=True, nogil=True)
def deposit(rule: int, heights: np.ndarray, free: np.ndarray, sites: np.ndarray, draws: np.ndarray) -> None:
    """Drop a block on each of `sites` in turn, changing the periodic `heights`.

    `draws` are uniform random numbers, one a block. For depinning, `free` says whether the cell above each column
    can be entered. Sites are counted from −n/2, so that negative indices close the ring.
    """
    n = len(heights)
    for block in range(len(sites)):
        i, draw = sites[block], draws[block]
        side = 1 if draw < 0.5 else -1  # the neighbour that wins a tie
        here, near, far = heights[i], heights[i + side], heights[i - side]
        if rule == RSOS:
            heights[i] += here <= min(near, far)
        elif rule == BALLISTIC:
            heights[i] = max(near, here + 1, far)
        elif rule == FAMILY:
            heights[i if here <= min(near, far) else i + side if near <= far else i - side] += 1
        elif rule == CURVATURE:
            own = near + far - 2 * here
            first, second = heights[i + 2 * side] + here - 2 * near, heights[i - 2 * side] + here - 2 * far
            heights[i if own >= max(first, second) else i + side if first >= second else i - side] += 1
        elif rule == CONSERVED_RSOS:
            for step in range(n):
                j = (i + side * ((step + 1) // 2) * (1 if step % 2 else -1)) % n
                if heights[j] <= min(heights[j - 1], heights[j + 1 - n]):
                    heights[j] += 1
                    break
        elif rule == DEPINNING:
            steep = here >= min(near, far) + 2
            if steep or free[i]:
                j = i if not steep else i + side if near <= far else i - side
                heights[j] += 1
                free[j] = 2 * draw % 1 < DEPINNING_THRESHOLD
        elif here < max(near, far):
            heights[i] += 1
        elif near < max(here, heights[i + 2 * side]):
            heights[i + side] += 1
        else:
            heights[i - side if far < max(here, heights[i - 2 * side]) else i] += 1
