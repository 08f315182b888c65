"""Flat fronts grown block by block, under the lattice rules of the literature."""

from collections.abc import Sequence

import numpy as np

from ..dynamics.classes import ANOMALOUS, QUENCHED
from ..errors import InputError

LATTICE_MODELS = {  # in the order of the rules in lattice_rules.py
    "RSOS": "KPZ",
    "ballistic deposition": "KPZ",
    "Family": "EW",
    "larger curvature": "MBE",
    "conserved RSOS": "VLDS",
    "directed percolation depinning": QUENCHED,
    "Das Sarma-Tamborenea": ANOMALOUS,
}
"""The class of each model."""
_BLOCKS_AT_ONCE = 2**18  # bounds the memory that random numbers take


def rising_times(times: Sequence[float] | np.ndarray) -> np.ndarray:
    """Return the times of a simulation as an array, or raise InputError."""
    times = np.array(times, float)
    if times.ndim != 1 or not (times.size and np.isfinite(times).all() and times[0] >= 0 and all(np.diff(times) > 0)):
        raise InputError("The times must be a list that rises, from 0 or later.")
    return times


def lattice_heights(model: str, sites: int, times: Sequence[float] | np.ndarray, *, seed: int = 0) -> np.ndarray:
    """Grow a lattice model from a flat line, one block at a time at random sites, with periodic ends.

    Parameters
    ----------
    model : str
        "RSOS" (restricted solid-on-solid) and "ballistic deposition" are of the KPZ class, "Family" is EW, "larger
        curvature" MBE, "conserved RSOS" VLDS, "directed percolation depinning" quenched KPZ, and
        "Das Sarma-Tamborenea" is anomalous.
    sites : int
        The number of columns.
    times : sequence of float
        Rising times, in blocks dropped for each site.
    seed : int, optional
        Seeds the random numbers.

    Returns
    -------
    (T, sites) int ndarray
        The heights, ready for `growth_from_heights`.

    Examples
    --------
    >>> ntf.simulate.lattice_heights("Family", 64, [1, 10]).mean(axis=1).tolist()
    [1.0, 10.0]
    """
    if model not in LATTICE_MODELS or sites < 8:
        raise InputError(f"Choose a model from {tuple(LATTICE_MODELS)} and 8 sites or more; got {model!r}, {sites}.")
    from .lattice_rules import DEPINNING_THRESHOLD, deposit

    rng, rule = np.random.default_rng(seed), list(LATTICE_MODELS).index(model)
    heights, free, frames = np.zeros(sites, np.int64), rng.random(sites) < DEPINNING_THRESHOLD, []
    for blocks in np.diff(np.rint(rising_times(times) * sites).astype(np.int64), prepend=0):
        for done in range(0, blocks, _BLOCKS_AT_ONCE):
            count = min(_BLOCKS_AT_ONCE, blocks - done)
            deposit(rule, heights, free, rng.integers(sites, size=count) - sites // 2, rng.random(count))
        frames.append(heights.copy())
    return np.array(frames)
