"""Validation of the growth exponents and verdicts on simulated series, and their speed.

python benchmarks/growth.py [SEEDS]
"""

import sys
import tracemalloc
from collections.abc import Iterable, Iterator

import cv2
import numpy as np
from measuring import best_time
from skimage.measure import find_contours

import napari_tumor_fractal as ntf
from napari_tumor_fractal.dynamics.classes import CLASSES
from napari_tumor_fractal.dynamics.growth import Growth
from napari_tumor_fractal.simulate import simulate_growth

DESIGNS = {
    "front, 4096 px": {"geometry": "flat", "size": 4096, "duration": 600},
    "colony, 1536²": {"size": 1536},
    "colony, 512²": {"size": 512},
}


def measured(model: str, seeds: Iterable[int], noisy: bool = False, **design: object) -> list[Growth]:
    series = (simulate_growth(model, seed=seed, **design) for seed in seeds)
    return [ntf.growth(degraded(each.masks, i) if noisy else each.masks, each.times) for i, each in enumerate(series)]


def degraded(masks: np.ndarray, seed: int) -> np.ndarray:
    """The masks as a poor segmentation finds them: smoothed, and off by about a pixel, differently in each frame."""
    rng = np.random.default_rng(seed)
    frames = []
    for mask in masks:
        soft = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1.5)
        noise = cv2.GaussianBlur(rng.standard_normal(mask.shape, np.float32), (0, 0), 1.5)
        frames.append(soft + soft * (1 - soft) * noise / noise.std() > 0.5)
    return np.array(frames)


def row(title: str, truth: str, results: list[Growth]) -> str:
    cells, held = [], []
    for name in ("alpha", "beta", "z"):
        true = CLASSES[truth][name]
        estimates = [estimate for result in results if np.isfinite((estimate := getattr(result, name)).value - true)]
        error = np.median([abs(estimate.value - true) for estimate in estimates]) if estimates else None
        cells.append("" if error is None else f"{error / true:.1%}" if name == "z" else f"{error:.3f}")
        held += [estimate.low <= true <= estimate.high for estimate in estimates]
    plain = np.median([abs(result.plain["beta"] - CLASSES[truth]["beta"]) for result in results])
    verdicts = [result.universality for result in results]
    right, undecided = verdicts.count(truth), verdicts.count("inconclusive")
    cells += [f"{plain:.3f}", f"{np.mean(held):.0%}", f"{right} / {undecided} / {len(results) - right - undecided}"]
    return f"| {title} | {' | '.join(cells)} |"


def impostors(seed: int) -> Iterator[tuple[str, np.ndarray]]:
    series = simulate_growth(("EW", "KPZ", "MBE")[seed % 3], size=384, seed=seed).masks
    factors, picture = np.linspace(0.3, 1, 10), series[-1].astype(np.float32)
    zooms = [cv2.getRotationMatrix2D((192, 192), 0, factor) for factor in factors]
    rows, columns = np.ogrid[-192:192, -192:192]
    yield "still picture", series[[-1] * 10]
    yield "zoomed picture", np.array([cv2.warpAffine(picture, zoom, (384, 384)) > 0.5 for zoom in zooms])
    yield "swelling oval", np.hypot(rows * (1.2 + seed % 5 / 5), columns) < 170 * factors[:, None, None]
    yield "two frames", series[[0, -1]]


def accuracy(seeds: range) -> None:
    print(f"Median errors over {len(seeds)} seeds, 12 frames each.\n")
    print("| series | α | β | z | plain β | intervals that hold the truth | right / inconclusive / wrong |")
    print("|---|---|---|---|---|---|---|")
    for title, design in DESIGNS.items():
        for model in CLASSES:
            print(row(f"{model} {title}", model, measured(model, seeds, **design)), flush=True)
    for model in ("EW", "KPZ", "MBE"):
        results = measured(model, seeds, noisy=True, geometry="flat", size=2048, duration=200)
        print(row(f"{model} front, 2048 px, poorly segmented", model, results), flush=True)
    eden = measured("Eden", range(seeds.start, seeds.start + 2 * len(seeds)), size=448)
    pools = [ntf.pool_growth(eden[::2]), ntf.pool_growth(eden[1::2])]
    print(row("Eden colony, 448²", "KPZ", eden))
    print(row(f"Eden colonies, 448², pooled by {len(seeds)}", "KPZ", pools))

    verdicts: dict[str, list[str]] = {}
    for seed in seeds:
        for name, masks in impostors(seed):
            for frames in (masks, degraded(masks, seed)):
                verdicts.setdefault(name, []).append(ntf.growth(frames, np.arange(len(frames))).universality)
    print("\n| not growth (half of them poorly segmented) | inconclusive |\n|---|---|")
    for name, found in verdicts.items():
        print(f"| {name} | {found.count('inconclusive')} of {len(found)} |")


def speed() -> None:
    series = simulate_growth("KPZ", size=2048, times=np.linspace(80, 850, 100))

    def ours() -> None:
        ntf.growth(series.masks, series.times)

    def peer() -> None:
        for mask in series.masks:
            find_contours(mask, 0.5)

    print("\n| 100 masks of 2048² | seconds | ratio | peak memory, MB |\n|---|---|---|---|")
    seconds = {"skimage.measure.find_contours": (best_time(peer, 2), peer), "ntf.growth": (best_time(ours, 2), ours)}
    reference = seconds["skimage.measure.find_contours"][0]
    for name, (taken, work) in seconds.items():
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {taken:.2f} | {taken / reference:.2f} | {peak / 1e6:.0f} |")


if __name__ == "__main__":
    accuracy(range(1000, 1000 + int(sys.argv[1] if len(sys.argv) > 1 else 10)))
    speed()
