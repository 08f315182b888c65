"""Accuracy, speed and memory of the dimensions, as Markdown tables."""

import os
import tracemalloc
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from boxcounting import boxCount
from measuring import best_time, table

import napari_tumor_fractal as ntf
from napari_tumor_fractal import dimension
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.simulate import shapes
from napari_tumor_fractal.simulate.camera import photograph

SEEDS = range(100, 104)


def regular(size, seeds=SEEDS):
    for seed in seeds:
        yield from (shapes.ellipse(size, 0.5, seed), shapes.polygon(size, 4, seed), shapes.quadratic_island(size, seed))
        yield from (shapes.koch_island(size, value, seed=seed) for value in (1.05, 1.12, 1.2, 1.3))
        yield shapes.koch_snowflake(size, seed)


def random(size):
    return (shapes.random_island(size, 1.05 + 0.05 * (seed % 6), seed) for seed in range(100, 148))


def sets(size):
    makers = shapes.sierpinski_triangle, shapes.sierpinski_carpet, shapes.cantor_dust
    return (make(size, seed=seed) for make in makers for seed in SEEDS)


def score(measure, known):
    found = [(measure(shape.mask), shape.dimension) for shape in known]
    errors, halves = np.array([(abs(e.value - truth), e.high - e.value) for e, truth in found]).T
    return errors.mean(), errors.max(), np.median(halves), f"{np.mean(errors <= halves):.0%}"


def box_accuracy():
    for name, family, of, sizes in (
        ("regular outlines", regular, "outline", (1024, 256, 80)),
        ("random outlines", random, "outline", (1024, 256, 80)),
        ("sets", sets, "set", (1024, 256)),
    ):
        for size in sizes:
            known = list(family(size))
            one_grid = score(partial(dimension.one_grid_dimension, of=of), known)
            yield f"{name}, {size}²", *score(partial(ntf.box_dimension, of=of), known), one_grid[0]


def box_stability():
    known = list(regular(1024, SEEDS[:1]))
    values = np.array([ntf.box_dimension(shape.mask).value for shape in known])
    for name, masks in (
        ("drawn at another angle", (shape.mask for shape in regular(1024, SEEDS[1:2]))),
        ("photographed and segmented", (ntf.segment(photograph(shape.mask)) == 1 for shape in known)),
    ):
        moves = np.abs([ntf.box_dimension(mask).value for mask in masks] - values)
        yield name, moves.mean(), moves.max()


def other_measures():
    known = list(regular(512, SEEDS[:2]))
    yield "divider", *score(dimension.divider_dimension, known)
    yield "mass-radius", *score(dimension.mass_radius_dimension, known)
    yield "correlation", *score(dimension.correlation_dimension, known)
    yield "D(0)", *score(lambda mask: dimension.multifractal(mask, q=[0], of="outline").dimension(0), known)
    walks = (shapes.Shape(np.random.default_rng(seed).normal(size=1000).cumsum(), 1.5) for seed in range(100))
    yield "Higuchi, Brownian signals", *score(dimension.higuchi_dimension, walks)


def known_answers():
    koch, sponge = shapes.koch_curve(6), shapes.menger_sponge(5)
    koch_dimension = np.log(4) / np.log(3)
    yield "divider, disc", 1, dimension.divider_dimension(shapes.ellipse(512).mask).value
    yield "divider, Koch curve", koch_dimension, dimension.divider_dimension(koch).value
    yield "box, surface of a ball, 256³", 2, ntf.box_dimension(shapes.ball(256).mask).value
    yield "box, Menger sponge, 243³", sponge.dimension, ntf.box_dimension(sponge.mask, of="set").value
    cascade = shapes.binomial_cascade(9)
    for name, mass in ("cascade", cascade), ("cascade moved off the grid", np.roll(cascade, (37, 101), (0, 1))):
        found = dimension.multifractal(mass)
        yield from ((f"D({q}), {name}", shapes.cascade_dimension(q), found.dimension(q).value) for q in (-3, 5))
    arc = np.linspace(0, np.pi, 500)
    ring = np.r_[koch, np.column_stack([np.sin(arc), 1 + np.cos(arc)]) / 2] * 800 + (300, 20)
    local = dimension.local_dimension(fill_rings([ring], (800, 850)))
    on_koch = local.points[:, 0] < 301
    yield "local, Koch half", koch_dimension, local.dimension[on_koch].mean()
    yield "local, smooth half", 1, local.dimension[~on_koch].mean()


def speed():
    for name, make, repeats in (
        ("snowflake, 1024²", partial(shapes.koch_snowflake, 1024, 1), 200),
        ("snowflake, 4096²", partial(shapes.koch_snowflake, 4096, 1), 20),
        ("ball, 512³", partial(shapes.ball, 512), 5),
    ):
        mask = make().mask
        ours = best_time(partial(ntf.box_dimension, mask), repeats)
        peer = best_time(lambda mask=mask: boxCount(mask).calculateBoxCount(), repeats)
        yield name, f"{ours * 1e3:.2f}", f"{peer * 1e3:.2f}", f"{ours / peer:.2f}"


def lazy_memory(side=40_000):
    squares = (da.arange(side, chunks=5000, dtype=np.int32) - side // 2) ** 2
    disc = squares[None, :] < int(0.49 * side) ** 2 - squares[:, None]
    tracemalloc.start()
    estimate = ntf.box_dimension(disc)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield f"disc, {side:,}²", estimate.value, f"{peak / 1e9:.2f}", f"{peak / disc.nbytes:.2f}"


def real_spheroids(folder):
    for path in sorted(folder.glob("*.tif*")):
        yield ntf.box_dimension(ntf.segment(ntf.read(path).frame(0)) == 1)


if __name__ == "__main__":
    scores = ["mean error", "worst error", "median half-width", "intervals that hold"]
    table("Box dimension of simulated shapes", ["shapes", *scores, "mean error on one grid"], box_accuracy())
    table("Change in the box dimension, 1024²", ["outline", "mean", "worst"], box_stability())
    table("Other dimensions (outlines at 512²)", ["measure", *scores], other_measures())
    table("Known answers", ["case", "exact", "measured"], known_answers())
    table("Speed of the box dimension", ["mask", "with interval (ms)", "boxcounting (ms)", "ratio"], speed())
    table("A lazy mask", ["mask", "dimension", "peak allocated (GB)", "ratio to the mask's size"], lazy_memory())
    if data := os.environ.get("TUMOR_FRACTAL_DATA"):
        found = list(real_spheroids(Path(data) / "spheroids-brightfield"))
        reliable = f"{sum(estimate.reliable for estimate in found)} of {len(found)}"
        medians = np.nanmedian([(estimate.value, estimate.high - estimate.value) for estimate in found], axis=0)
        table("Real spheroids", ["reliable", "median dimension", "median half-width"], [(reliable, *medians)])
