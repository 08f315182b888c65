"""Fit the weights in the dimensions' intervals to simulated shapes, and print them beside those in use.

Each measure hands `FitRange.estimate` its half-widths e_i by name. The true error is modelled as Gaussian with
1.96·deviation = √Σ (m_i·e_i)², and the multipliers m_i maximise its likelihood. m_i = 1 confirms the weight in use.
Terms that rise together can stand in for each other, so one multiplier for the whole interval is given too.
"""

from functools import partial
from unittest.mock import patch

import numpy as np
from measuring import table
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

from napari_tumor_fractal import dimension
from napari_tumor_fractal.scaling.exponent import DRIFT_WEIGHT, FitRange
from napari_tumor_fractal.simulate import shapes

SEEDS = range(300, 304)  # not those of dimension.py, which checks the coverage


def outlines(sizes):
    for size in sizes:
        for seed in SEEDS:
            yield from (shapes.ellipse(size, 0.6, seed), shapes.polygon(size, 5, seed))
            yield from (shapes.koch_snowflake(size, seed), shapes.quadratic_island(size, seed))
            for index, value in enumerate((1.05, 1.15, 1.25, 1.33)):
                yield shapes.koch_island(size, value, seed=seed)
                yield shapes.random_island(size, value, 4 * seed + index)


def sets(sizes):
    makers = shapes.sierpinski_triangle, shapes.sierpinski_carpet, shapes.cantor_dust
    return (make(size, seed=seed) for size in sizes for make in makers for seed in SEEDS)


def samples(measure, known):
    """For each reliable estimate, its true error and its named half-widths."""
    with patch.object(FitRange, "estimate", autospec=True, side_effect=FitRange.estimate) as spy:
        for shape in known:
            if (found := measure(shape.mask)).reliable:
                drift = DRIFT_WEIGHT * spy.call_args.args[1].drift
                yield found.value - shape.dimension, spy.call_args.kwargs | {"drift": drift}


def smoothed_samples(sigma):
    known = (shapes.Shape(gaussian_filter(s.mask * 1.0, sigma) > 0.5, s.dimension) for s in outlines([512]))
    return samples(partial(dimension.box_dimension, min_scale=2.355 * sigma), known)  # the blur's full width


def calibrate(found):
    errors = np.array([error for error, _ in found])
    terms = np.array([list(named.values()) for _, named in found])

    def cost(log_multipliers):
        variance = terms**2 @ np.exp(2 * log_multipliers) / 1.96**2
        return np.sum(np.log(variance) + errors**2 / variance) / 2

    count = terms.shape[1]
    multipliers = np.exp(minimize(cost, np.zeros(count), bounds=[(-10, 3)] * count).x)
    used = np.sqrt(np.mean(terms**2, axis=0))
    ratios = np.abs(errors) / np.linalg.norm(terms, axis=1)
    rows = zip(found[0][1], used, used * multipliers, multipliers, strict=True)
    return [row for row in rows if row[1]], ratios


if __name__ == "__main__":
    small = list(outlines([128, 256]))
    cases = {
        "Box dimension of outlines": list(samples(dimension.box_dimension, [*small, *outlines([80, 512])])),
        "Box dimension of outlines smoothed with σ = 2.5 px": list(smoothed_samples(2.5)),
        "Box dimension of sets": list(samples(partial(dimension.box_dimension, of="set"), sets([128, 256, 512]))),
        "Divider dimension": list(samples(dimension.divider_dimension, small)),
        "Mass-radius dimension": list(samples(dimension.mass_radius_dimension, small)),
    }
    print("Each term's weight is refitted by maximum likelihood. A multiplier of 1 confirms the weight in use, and 0")
    print("means that the other terms explain these shapes' errors without it.")
    overall = []
    for name, found in cases.items():
        rows, ratios = calibrate(found)
        table(name, ["term", "RMS half-width used", "fitted", "multiplier"], rows)
        overall.append((name, len(ratios), f"{np.mean(ratios <= 1):.0%}", np.quantile(ratios, 0.95)))
    table("Whole intervals", ["measure", "reliable estimates", "intervals that hold", "multiplier for 95%"], overall)
