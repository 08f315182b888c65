"""Accuracy and speed of `roughness`, on simulated outlines. Prints Markdown."""

import os
from pathlib import Path

import cv2
import numpy as np
from measuring import best_time, peak_memory
from skimage.measure import find_contours

import napari_tumor_fractal as ntf
from napari_tumor_fractal.simulate import shapes
from napari_tumor_fractal.simulate.rough import rough_colony, rough_front

ALPHAS = (0.3, 0.5, 0.7, 0.9)


def smoothed(mask, sigma):
    return cv2.GaussianBlur(mask.astype(np.float32), (0, 0), sigma) > 0.5


def accuracy_row(name, make, alphas, seeds, **options):
    cases = [(alpha, 1000 * i + seed) for i, alpha in enumerate(alphas) for seed in range(seeds)]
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
    print("Errors are those of the reliable estimates. Images are 1024², with α from 0.3 to 0.9, unless stated.\n")
    print("| outline | reliable | α_loc bias | half-width | RMS | held | α_s RMS | held | plain slope RMS |")
    print("|---" * 9 + "|")
    for alpha in (*ALPHAS, 1.5):
        accuracy_row(f"colony, α = {alpha}", lambda a, s: rough_colony(1024, a, seed=s), [alpha], 50)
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
        accuracy_row(name, make, ALPHAS, 15)
    for sigma, name in (1, "colony smoothed by 1 px"), (3, "colony smoothed by 3 px"):
        accuracy_row(f"{name}, `min_scale={6 * sigma}`", others[name], ALPHAS, 15, min_scale=6 * sigma)


def mere_shapes():
    print("\n| mere shape, 64² to 2048², any turn | called reliable |\n|---|---|")
    sizes = np.geomspace(64, 2048, 40).astype(int)
    makers = {
        "disc": lambda size: shapes.ellipse(size, 1, size),
        "ellipse": lambda size: shapes.ellipse(size, 0.2 + size % 8 / 10, size),
        "square": lambda size: shapes.polygon(size, 4, size),
        "polygon of 3 to 12 sides": lambda size: shapes.polygon(size, 3 + size % 10, size),
    }
    for name, make in makers.items():
        print(f"| {name} | {sum(ntf.roughness(make(int(n)).mask).alpha_loc.reliable for n in sizes)} of {len(sizes)} |")


def speed():
    print(
        "\n| colony | `roughness` | time ÷ scikit-image's `find_contours` | peak memory ÷ the same |\n|---|---|---|---|"
    )
    for size in 1024, 2048, 4096:
        mask = rough_colony(size, 0.6)
        ours, peer = (lambda m=mask: ntf.roughness(m)), (lambda m=mask: find_contours(m))
        seconds, memory = best_time(ours), peak_memory(ours) / peak_memory(peer)
        print(f"| {size}² | {1000 * seconds:.0f} ms | {seconds / best_time(peer):.2f} | {memory:.2f} |")


def real_outline(folder):
    (outline,) = ntf.read_outlines(folder / "outlines" / "SampleSpheroid.roi")
    print("\n| invasive spheroid, by rule | overhang | α_loc | plain slope | reliable |\n|---|---|---|---|---|")
    for rule in "outermost", "all", "contour":
        result = ntf.roughness(outline.rings[0], overhang=rule)
        found = result.alpha_loc
        stated = f"{found.value:.2f} [{found.low:.2f}, {found.high:.2f}]"
        print(f"| {rule} | {result.overhang:.0%} | {stated} | {result.alpha_raw:.2f} | {found.reliable} |")


if __name__ == "__main__":
    accuracy()
    mere_shapes()
    speed()
    if folder := os.environ.get("TUMOR_FRACTAL_DATA"):
        real_outline(Path(folder))
