"""The height-difference correlations of one outline."""

import numpy as np

from ..geometry.interface import Interface

ORDERS = (1, 2, 3, 4)


def height_correlation(edge: Interface) -> dict[str, np.ndarray]:
    """Distances r, two an octave up to half the edge, and C_q(r) = ⟨|h(x + r) − h(x)|^q⟩^(1/q) as c1 to c4."""
    heights, n = edge.heights, len(edge.heights)
    shifts = np.unique(np.rint(np.geomspace(1, max(n // 2, 1), 2 * n.bit_length())).astype(int))
    moments = np.empty((len(ORDERS), len(shifts)))
    for column, shift in enumerate(shifts):
        steps = np.abs(np.roll(heights, shift) - heights)[0 if edge.closed else shift :]
        moments[:, column] = np.cumprod(np.broadcast_to(steps, (len(ORDERS), len(steps))), axis=0).mean(axis=1)
    return {"distance": shifts * edge.step} | {f"c{q}": row ** (1 / q) for q, row in zip(ORDERS, moments, strict=True)}
