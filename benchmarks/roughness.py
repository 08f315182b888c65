"""Accuracy and speed of `roughness` and `pool_roughness`, on simulated and real outlines. Prints Markdown."""

import os
import sys
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from measuring import best_time, peak_memory, table
from real_roughness import real_images, stated
from scipy.stats import ttest_ind
from skimage.measure import find_contours

import napari_tumor_fractal as ntf
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.simulate import photograph, shapes
from napari_tumor_fractal.simulate.rough import rough_colony, rough_front

ALPHAS = (0.3, 0.5, 0.7, 0.9)
FRONT_ALPHAS = (0.35, 0.5, 0.65, 0.8)
FIRST_SEED = 910_000


def smoothed(mask, sigma):
    return cv2.GaussianBlur(mask.astype(np.float32), (0, 0), sigma) > 0.5


def accuracy_row(name, make, alphas, seeds, **options):
    cases = [(alpha, FIRST_SEED + 1000 * i + seed) for i, alpha in enumerate(alphas) for seed in range(seeds)]
    results = [ntf.roughness(make(alpha, seed), **options) for alpha, seed in cases]
    truth = np.array([alpha for alpha, _ in cases])
    cells = [name]
    for quantity, true in ("alpha_loc", truth.clip(max=1)), ("alpha_spectral", truth):
        estimates = [getattr(result, quantity) for result in results]
        kept = np.array([estimate.reliable for estimate in estimates])
        value, low, high = np.array([(e.value, e.low, e.high) for e in estimates])[kept].T - true[kept]
        if quantity == "alpha_loc":
            cells += [f"{kept.mean():.0%}", f"{value.mean():+.3f}", f"{np.median(high - low) / 2:.3f}"]
        cells += [f"{np.sqrt(np.mean(value**2)):.3f}", f"{np.mean((low <= 0) & (high >= 0)):.0%}"]
    raw = np.array([result.alpha_raw for result in results]) - truth.clip(max=1)
    print("|", " | ".join([*cells, f"{np.sqrt(np.mean(raw**2)):.3f}"]), "|", flush=True)


def accuracy():
    print("\n### Sharp and lightly smoothed masks\n")
    print("Errors are those of the reliable estimates. Images are 1024², with α from 0.3 to 0.9, unless stated.\n")
    print("| outline | reliable | α_loc bias | half-width | RMS | held | α_s RMS | held | plain slope RMS |")
    print("|---" * 9 + "|")
    for alpha in (*ALPHAS, 1.5):
        accuracy_row(f"colony, α = {alpha}", lambda a, s: rough_colony(1024, a, seed=s), [alpha], 40)
    others = {
        "colony, 256²": lambda a, s: rough_colony(256, a, seed=s),
        "colony, 2048²": lambda a, s: rough_colony(2048, a, seed=s),
        "gentle colony (slope 0.3)": lambda a, s: rough_colony(1024, a, slope=0.3, seed=s),
        "steep colony (slope 3)": lambda a, s: rough_colony(1024, a, slope=3, seed=s),
        "oval, 3 by 5": lambda a, s: rough_colony(1024, a, aspect=0.6, seed=s),
        "front along an axis": lambda a, s: rough_front(1024, a, seed=s),
        "front at any angle": lambda a, s: rough_front(1024, a, angle=37 * s, seed=s),
        "colony smoothed by 1 px": lambda a, s: smoothed(rough_colony(1024, a, seed=s), 1),
        "colony smoothed by 3 px": lambda a, s: smoothed(rough_colony(1024, a, seed=s), 3),
    }
    for name, make in others.items():
        accuracy_row(name, make, ALPHAS, 10)
    for sigma, name in (1, "colony smoothed by 1 px"), (3, "colony smoothed by 3 px"):
        accuracy_row(f"{name}, `min_scale={6 * sigma}`", others[name], ALPHAS, 10, min_scale=6 * sigma)


def long_front(alpha, seed, slope, rows=0):
    """The strip of a 1,750 px front that holds its edge, or this many rows about it."""
    modes = np.fft.rfft(np.random.default_rng(seed).standard_normal(14_000))[1:]
    heights = np.fft.irfft(np.r_[0, modes / np.arange(1, len(modes) + 1) ** (alpha + 0.5)])[::4]
    heights = heights[:1750] * slope / np.diff(heights).std()
    room = max(30, (rows - np.ptp(heights)) / 2)
    return np.arange(heights.min() - room, heights.max() + room)[:, None] < heights


def scores(estimates, truth):
    """Bias and coverage are those of all the estimates that have a value."""
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates if not np.isnan(e.value)]).T
    held, reliable = np.mean((low <= truth) & (truth <= high)), np.mean([e.reliable for e in estimates])
    return f"{value.mean() - truth:+.3f}", np.median(high - low) / 2, f"{reliable:.0%}", f"{held:.0%}"


def front_row(results, estimates, alpha):
    pools = [ntf.pool_roughness(results[start : start + 12]).alpha_loc for start in range(0, len(results), 12)]
    held = sum(pool.low <= alpha <= pool.high for pool in pools)
    return len(results), *scores(estimates, alpha), scores(pools, alpha)[1], f"{held} of {len(pools)}"


FRONT_COLUMNS = ["slope", "α", "fronts", "bias", "half-width", "reliable", "held", "12 pooled: half-width", "held"]


def smoothed_fronts(count=192, first_seed=3_000_000):
    def rows():
        for slope in 1, 2.5:
            for index, alpha in enumerate(FRONT_ALPHAS):
                seeds = first_seed + round(100_000 * slope) + 1000 * index + np.arange(count)
                results = [ntf.roughness(smoothed(long_front(alpha, s, slope), 5), min_scale=30) for s in seeds]
                level = f"{np.mean([result.power_law for result in results]):.0%}"
                yield slope, alpha, *front_row(results, [result.alpha_loc for result in results], alpha), level

    table("Fronts of 1,750 px, smoothed with σ = 5 px, `min_scale=30`", [*FRONT_COLUMNS, "`power_law`"], rows())


def textured_sheets(count=24):
    def rows():
        for slope in 1, 2.5:
            for index, alpha in enumerate((0.35, 0.55, 0.8)):
                seeds = FIRST_SEED + round(200_000 * slope) + 1000 * index + np.arange(count)
                pictures = (photograph(long_front(alpha, s, slope, 660), s, contrast=0, texture=0.15) for s in seeds)
                results = [ntf.analyze(picture).measurement() for picture in pictures]
                yield slope, alpha, *front_row(results, [result.estimates["alpha_loc"] for result in results], alpha)

    table("Pictures of textured sheets, 1,750 px long, through `analyze`", FRONT_COLUMNS, rows())


def conditions(count=60):
    """Each condition's outlines are measured once, over one window, and then drawn in groups of six."""

    def colony(size, seed, alpha=0.6, binning=1):
        return rough_colony(size, alpha, slope=0.7, seed=seed)[::binning, ::binning]

    def pictured(seed, binning):
        return ntf.analyze(photograph(colony(640, seed, binning=binning), seed), spacing=binning).measurement()

    def front(seed, alpha):
        return ntf.roughness(smoothed(long_front(alpha, seed, 1), 5), min_scale=30)

    def masked(seed, size, alpha=0.6, binning=1):
        return ntf.roughness(colony(size, seed, alpha, binning), spacing=binning)

    pairs = {
        "size: colonies of 384² and 768²": (partial(masked, size=384), partial(masked, size=768)),
        "magnification: masks at 1× and ½×": (partial(masked, size=768), partial(masked, size=768, binning=2)),
        "magnification: pictures at 1× and ½×": (partial(pictured, binning=1), partial(pictured, binning=2)),
        "α of 0.5 and 0.7: colonies of 384²": (
            partial(masked, size=384, alpha=0.5),
            partial(masked, size=384, alpha=0.7),
        ),
        "α of 0.5 and 0.7: smoothed fronts": (partial(front, alpha=0.5), partial(front, alpha=0.7)),
    }
    rng = np.random.default_rng(FIRST_SEED)

    def rows():
        for name, makers in pairs.items():
            found = ntf.pool_roughness([make(int(seed)) for make in makers for seed in rng.integers(2**31, size=count)])
            cells = []
            for column in "alpha_loc", "box_dimension", "amplitude":
                values = found.replicates[column].to_numpy().reshape(2, count)
                first, second = (rng.permuted(np.tile(each, (4000, 1)), axis=1)[:, :6] for each in values)
                differ = np.mean(ttest_ind(first, second, axis=1, equal_var=False, nan_policy="omit").pvalue < 0.05)
                shift, error = np.diff(np.nanmean(values, axis=1))[0], np.sqrt(np.nanvar(values, axis=1).sum() / count)
                cells.append(f"{differ:.0%} ({shift:+.3f} ± {2 * error:.3f})")
            yield name, *cells

    title = "Two conditions of six replicates: how often Welch's test gives p < 0.05 (and the mean difference)"
    table(title, ["the conditions differ in", "α_loc", "D", "amplitude"], rows())


def mere_shapes(count=20):
    sizes = np.geomspace(64, 2048, count).astype(int).tolist()

    def sketch(size):
        rng = np.random.default_rng([FIRST_SEED, size])
        angles = (np.arange(corners := rng.integers(8, 40)) + rng.uniform(0, 0.7, corners)) * 2 * np.pi / corners
        radii = 0.35 * size * (1 + 0.06 * rng.normal(size=corners))
        return size / 2 + radii[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])

    def rim(size):
        radius = np.hypot(np.c_[:size] / size - 0.5, np.r_[:size] / size - 0.3 - size % 5 / 10)
        return (radius > 0.4) & (radius < 0.45)

    def pictured(mask, **camera):
        found = ntf.analyze(photograph(mask, FIRST_SEED + len(mask), **camera))
        return any(result.estimates["alpha_loc"].reliable for result in found.frames[0].measurements)

    masks = {
        "disc": lambda size: shapes.ellipse(size, 1, size).mask,
        "ellipse": lambda size: shapes.ellipse(size, 0.2 + size % 8 / 10, size).mask,
        "polygon of 3 to 12 sides": lambda size: shapes.polygon(size, 3 + size % 10, size).mask,
        "well rim, whole or cut": rim,
        "sketch of 8 to 40 clicks, as a mask": lambda size: fill_rings([sketch(size)], (size, size)),
    }

    def rows():
        for name, make in masks.items():
            made = [make(size) for size in sizes]
            results, few = [ntf.roughness(mask) for mask in made], made[5 : 3 * count // 4]
            blurred = [ntf.roughness(smoothed(mask, 3), min_scale=18) for mask in made[::2]]
            verdicts = (
                [result.alpha_loc.reliable for result in results],
                [result.alpha_loc.reliable for result in blurred],
                [pictured(mask) for mask in few[::2]],
                [pictured(mask, contrast=0, texture=0.15) for mask in few],
                [ntf.pool_roughness(results[start : start + 10]).alpha_loc.reliable for start in range(0, count, 10)],
            )
            yield name, *(f"{sum(each)} of {len(each)}" for each in verdicts)
        drawn = sum(ntf.roughness(sketch(size)).alpha_loc.reliable for size in sizes)
        yield "the same, as a polygon", f"{drawn} of {count}", "", "", "", ""

    header = ["shape", "sharp", "smoothed with σ = 3 px", "dark picture", "textured picture", "ten pooled"]
    table("Mere shapes, 64² to 2048², that are called reliable", header, rows())


def small_spheroids(count=24):
    """What noise alone makes of spheroids as small as those in spheroids-brightfield."""

    def rows():
        for grain in 1.2, 2, 3.5:
            masks = {seed: np.pad(shapes.ellipse(60, 0.9, seed).mask, 45) for seed in FIRST_SEED + np.arange(count)}
            pictures = [
                photograph(mask, seed, contrast=-0.5, texture=0.12, grain=grain) for seed, mask in masks.items()
            ]
            pool = ntf.pool_roughness([ntf.analyze(picture, method="dark") for picture in pictures])
            yield f"{grain} px", stated(pool.alpha_loc), pool.amplitude.value

    title = f"{count} pictures of smooth, dark, textured ovals of radius 25 px, pooled"
    table(title, ["grain of the texture", "α_loc", "amplitude, px"], rows())


def real():
    if folder := os.environ.get("TUMOR_FRACTAL_DATA"):
        real_images(Path(folder))


def speed():
    print("\n### Speed")
    print(
        "\n| colony | `roughness` | time ÷ scikit-image's `find_contours` | peak memory ÷ the same |\n|---|---|---|---|"
    )
    for size in 1024, 2048, 4096:
        mask = rough_colony(size, 0.6)
        ours, peer = (lambda m=mask: ntf.roughness(m)), (lambda m=mask: find_contours(m))
        seconds, memory = best_time(ours), peak_memory(ours) / peak_memory(peer)
        print(f"| {size}² | {1000 * seconds:.0f} ms | {seconds / best_time(peer):.2f} | {memory:.2f} |")


if __name__ == "__main__":
    for part in smoothed_fronts, textured_sheets, conditions, real, mere_shapes, small_spheroids, accuracy, speed:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
