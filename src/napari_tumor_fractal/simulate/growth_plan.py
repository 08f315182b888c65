"""Whether a planned experiment is large and long enough, found by simulating it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dynamics.classes import INCONCLUSIVE
from ..dynamics.growth import growth, pool_growth
from ..dynamics.result import Growth
from ..errors import InputError
from ..progress import Progress, silent
from .growth import simulate_growth


@dataclass(frozen=True)
class ExperimentPlan:
    """How a design fared in simulation, as `plan_experiment` returns it.

    Attributes
    ----------
    right, wrong, inconclusive : float
        The shares of trials with each kind of verdict.
    margins : dict
        For alpha, beta and z, half the median width of the 95% interval, or NaN if there was none.
    advice : str
        Whether the design is sufficient, and if not, why.
    """

    right: float
    wrong: float
    inconclusive: float
    margins: dict[str, float]
    advice: str


def plan_experiment(
    model: str = "KPZ",
    geometry: str = "radial",
    *,
    replicates: int = 1,
    trials: int = 10,
    seed: int = 0,
    progress: Progress = silent,
    **design: Any,
) -> ExperimentPlan:
    """Simulate and measure an experiment several times, to see whether its design would find the right class.

    The simulated outlines are free of segmentation errors, so a real experiment needs at least as much data.

    Parameters
    ----------
    model : {"EW", "KPZ", "MBE", "random deposition", "Eden"}, or a model of `lattice_heights`
        As in `simulate_growth`. Lattice models grow only fronts.
    geometry : {"radial", "flat"}
        A colony, or a sheet that advances from row 0.
    replicates : int
        The number of series pooled in each experiment.
    trials : int
        The number of experiments.
    seed : int, optional
        Seeds the random numbers.
    progress : callable, optional
        Called with (steps done, steps in all).
    **design
        Passed to `simulate_growth`: size, duration, n_frames, times, cell_size and initial_radius.

    Returns
    -------
    ExperimentPlan
        How often the verdict was right, and the widths of the intervals.

    Examples
    --------
    >>> ntf.simulate.plan_experiment("EW", size=64, n_frames=3, trials=1).inconclusive  # too few frames
    1.0
    """
    if replicates < 1 or trials < 1:
        raise InputError(f"Plan with at least one replicate and one trial; got {replicates} and {trials}.")
    seeds = np.random.default_rng(seed).integers(2**63, size=(trials, replicates))
    verdicts, halves, reasons = [], [], []
    for trial in range(trials):
        results: list[Growth] = []
        for replicate in range(replicates):
            progress(trial * replicates + replicate, seeds.size)
            series = simulate_growth(model, geometry, seed=int(seeds[trial, replicate]), **design)
            results.append(growth(series.masks, series.times))
        pooled = pool_growth(results) if replicates > 1 else results[0]
        verdicts.append(pooled.universality)
        halves.append([(each.high - each.low) / 2 for each in (pooled.alpha, pooled.beta, pooled.z)])
        if pooled.universality == INCONCLUSIVE:
            reasons.append(pooled.verdict.removeprefix("Inconclusive. "))
    progress(seeds.size, seeds.size)

    right, undecided = verdicts.count(series.universality), len(reasons)
    margins = {
        name: float(np.nan if np.isnan(column).all() else np.nanmedian(column))
        for name, column in zip(("alpha", "beta", "z"), np.transpose(halves), strict=True)
    }
    enough = right >= 0.8 * trials
    advice = (
        f"The design {'looks' if enough else 'is not'} sufficient: {right} of {trials} trials found the right class."
    )
    if reasons and not enough:
        advice += f" {max(reasons, key=reasons.count)}"
    return ExperimentPlan(right / trials, (trials - right - undecided) / trials, undecided / trials, margins, advice)
