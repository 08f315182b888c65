"""Accuracy, speed and memory of segmentation, as Markdown tables. Real images come from $TUMOR_FRACTAL_DATA."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from measuring import best_time, peak_memory, table
from scipy import ndimage
from skimage import filters, measure

import napari_tumor_fractal as ntf
from napari_tumor_fractal.segmentation.objects import dice
from napari_tumor_fractal.segmentation.segment import segment_in_detail
from napari_tumor_fractal.segmentation.tracking import Tracker
from napari_tumor_fractal.simulate import scenes, shapes
from napari_tumor_fractal.simulate.camera import photograph

LOOKS = {"dark": {"contrast": -0.3}, "bright": {"contrast": 0.3}, "textured": {"contrast": 0, "texture": 0.12}}


def recipe(image, dark=True):
    """The plain scikit-image way: Gaussian, Otsu, label, find_contours."""
    smooth = filters.gaussian(image.mean(axis=2) if image.ndim == 3 else image, 2)
    mask = (smooth < filters.threshold_otsu(smooth)) == dark
    labels = measure.label(mask)
    measure.find_contours(mask, 0.5)
    return labels


def largest(labels):
    return labels == 1 + np.bincount(labels.ravel(), minlength=2)[1:].argmax()


def best_dice(labels, mask):
    """The recipe cannot choose an object, so it is credited with its best one."""
    areas = np.bincount(labels.ravel(), minlength=2)
    return float((2 * np.bincount(labels[mask], minlength=len(areas)) / (areas + mask.sum()))[1:].max())


def dimension_shifts():
    for size in 256, 1024:
        masks = [shapes.random_island(size, d, seed).mask for d in (1.05, 1.15, 1.25, 1.35) for seed in range(2)]
        masks = [ndimage.binary_fill_holes(largest(measure.label(mask))) for mask in masks]  # one outline each
        before = np.array([ntf.box_dimension(mask).value for mask in masks])
        for look in "dark", "bright":
            images = [photograph(mask, seed, **LOOKS[look]) for seed, mask in enumerate(masks)]
            ours = [ntf.box_dimension(ntf.segment(image) == 1).value for image in images] - before
            plain = [ntf.box_dimension(largest(recipe(image, look == "dark"))).value for image in images] - before
            yield f"{look}, {size}²", np.abs(ours).mean(), np.abs(ours).max(), np.abs(plain).mean()


def scores(name, cases, boxed=False, dark=True):
    ours, plain = [], []
    for image, mask in cases:
        box = scenes.box_around(mask) if boxed else (0, 0, *mask.shape)
        top, left, bottom, right = np.rint(box).clip(0).astype(int)
        window = np.s_[top:bottom, left:right]
        ours.append(dice(ntf.segment(image, box=box if boxed else None) > 0, mask))
        plain.append(best_dice(recipe(image[window], dark), mask[window]))
    return name, len(ours), np.median(ours), np.percentile(ours, 10), np.median(plain)


def overlaps():
    seeds = range(1000, 1030)
    for look, options in LOOKS.items():
        masks = [scenes.blob((400, 400), 90, seed) for seed in seeds[:10]]
        cases = [(photograph(mask, seed, unevenness=0.5, **options), mask) for seed, mask in enumerate(masks)]
        yield scores(f"simulated {look} colony, uneven light", cases, dark=look != "bright")
    yield scores("simulated well with text and scale bar", map(scenes.well, seeds))
    yield scores("simulated dermoscopy", map(scenes.dermoscopy, seeds))
    yield scores("simulated MRI lesion, in a box", map(scenes.mri_slice, seeds), boxed=True, dark=False)
    if folder := os.environ.get("TUMOR_FRACTAL_DATA"):
        yield from real_overlaps(Path(folder))


def real_overlaps(folder):
    def read(name):
        return ntf.read(folder / name).frame(0)

    volumes = [(read(f"mri-3d/brain{n}_image.nrrd"), read(f"mri-3d/brain{n}_mask.nrrd") > 0) for n in (1, 2)]
    slices = [
        (image, mask) for images, masks in volumes for image, mask in zip(images, masks, strict=True) if mask.any()
    ]
    yield scores("real MRI slices, in a box (used in development)", slices, boxed=True, dark=False)
    image, gap = read("scratch-with-mask/image.jpg"), read("scratch-with-mask/gap_mask.jpg") > 127
    yield "real scratch, the gap", 1, dice(ntf.segment(image) == 0, gap), "", dice(recipe(image) == 0, gap)


def costs():
    mask = shapes.random_island(2048, 1.2, 0).mask
    for look in "dark", "textured":
        image = photograph(mask, **LOOKS[look])
        first, tracker = segment_in_detail(image), Tracker()
        tracker.follow(first.labels)
        plain = partial(recipe, image)
        seconds, memory = best_time(plain, 3), peak_memory(plain)
        for name, work in {
            "automatic": partial(ntf.segment, image),
            "later frames (pinned settings)": partial(ntf.segment, image, settings=first.settings),
            "tracking": partial(tracker.follow, first.labels),
        }.items():
            yield f"{look}: {name}", best_time(work, 3) / seconds, peak_memory(work) / memory


if __name__ == "__main__":
    table(
        "Change of D from a mask to its segmented photograph",
        ["image", "mean", "worst", "recipe, mean"],
        dimension_shifts(),
    )
    table(
        "Dice overlap at default settings", ["images", "n", "median", "10th percentile", "recipe, median"], overlaps()
    )
    table("Cost of a 2048² frame, as a ratio to the scikit-image recipe", ["step", "time", "peak memory"], costs())
