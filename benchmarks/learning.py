"""Accuracy, speed and memory of segmentation taught by example, as Markdown tables.

Real images come from $TUMOR_FRACTAL_DATA. Times are processor seconds on one thread.
"""

import time
from functools import partial

import cv2
import numpy as np
from blur import measured_blur
from labelled import DATA, load, object_f1, strokes_for
from measuring import peak_memory, table
from scipy import ndimage
from segmentation import is_doubtful, recipe, verdicts
from threadpoolctl import threadpool_limits

import napari_tumor_fractal as ntf
from napari_tumor_fractal.geometry.interface import interfaces
from napari_tumor_fractal.scaling.exponent import FWHM
from napari_tumor_fractal.segmentation.objects import dice, filled, label_by_size
from napari_tumor_fractal.simulate import photograph, rough_colony, shapes

# The number of random draws of the examples. The model was tuned on the first three sets alone.
DRAWS = {"organoids": 3, "spheroids-fluorescent": 3, "dermoscopy": 2, "islets": 1, "mri-slices": 1, "scratch-dic": 1}
LOOKS = {"dark": {"contrast": -0.3}, "bright": {"contrast": 0.3}, "textured": {"contrast": 0, "texture": 0.12}}


def timed(work, *arguments, **keywords):
    start = time.process_time()
    return work(*arguments, **keywords), time.process_time() - start


def is_unlike(found):
    return any("unlike" in note for note in found.notes)


def scored(model, cases):
    """The median and 10th percentile of Dice, the median F1, and the mistakes of the warnings."""
    found = [(ntf.segment_in_detail(image, classifier=model), mask) for _, image, mask in cases]
    overlaps = [dice(each.labels > 0, mask) for each, mask in found]
    f1 = np.median([object_f1(each.labels, mask) for each, mask in found])
    mistakes = verdicts(zip(overlaps, (is_doubtful(each) for each, _ in found), strict=True))
    return np.median(overlaps), np.percentile(overlaps, 10), f1, *mistakes


def taught(sets, models):
    for name, cases in sets.items():
        rng = np.random.default_rng(1)
        orders = [[cases[index] for index in rng.permutation(len(cases))] for _ in range(DRAWS[name])]
        if name == "spheroids-fluorescent":  # the worst draw: no example has begun to invade
            orders.insert(0, sorted(cases, key=lambda case: "day2" in case[0]))
        for order in orders:
            count = min(3, len(cases) - 1)
            names, images, masks = zip(*order[:count], strict=True)
            models[name], seconds = timed(ntf.learn_segmentation, images, masks)
            yield name, ", ".join(names), len(cases) - count, *scored(models[name], order[count:]), f"{seconds:.0f}"


def painted(sets):
    rng = np.random.default_rng(2)
    for name in "mri-slices", "scratch-dic":
        _, images, masks = zip(*sets[name][:3], strict=True)
        model, seconds = timed(ntf.learn_segmentation, images, strokes=[strokes_for(mask, rng) for mask in masks])
        yield name, scored(model, sets[name][:3])[0], f"{seconds:.0f}"


def strangers(sets, models):
    for name, model in models.items():
        others = [cases[-1][1] for other, cases in sets.items() if other != name]
        usable = [image for image in others if model.channels in (1, *image.shape[2:])]
        found = [ntf.segment_in_detail(image, classifier=model) for image in usable]
        yield name, len(usable), sum(is_unlike(each) or not each.labels.any() for each in found)


def island(size, dimension, seed):
    return filled(label_by_size(shapes.random_island(size, dimension, seed).mask) == 1)


def dimension_shifts():
    for size, look in (256, "dark"), (1024, "bright"), (512, "textured"):
        masks = [island(size, d, 50 + seed) for seed, d in enumerate((1.1, 1.2, 1.3, *(1.05, 1.15, 1.25, 1.35) * 2))]
        images = [photograph(mask, seed, **LOOKS[look]) for seed, mask in enumerate(masks)]
        model = ntf.learn_segmentation(images[:3], masks[:3])
        shifts = []
        for image, mask in zip(images[3:], masks[3:], strict=True):
            analysis = ntf.analyze(image, classifier=model)
            found = ntf.box_dimension(analysis.labels == 1).value, analysis.table.box_dimension[0]
            shifts.append(np.abs(np.array(found) - ntf.box_dimension(mask).value))
        colonies = [rough_colony(size, 0.5, seed=seed) for seed in range(3)]
        found = [ntf.segment_in_detail(photograph(mask, **LOOKS[look]), classifier=model) for mask in colonies]
        true, traced = (
            [edge for mask in masks for edge in interfaces(mask, centre=(size / 2, size / 2))]
            for masks in (colonies, [each.labels == 1 for each in found])
        )
        stated = np.mean([each.resolution for each in found]) / FWHM
        yield f"{look}, {size}²", *np.mean(shifts, axis=0), *np.max(shifts, axis=0), stated, measured_blur(true, traced)


def many_discs(seed):
    centres = np.zeros((2048, 2048), bool)
    centres[*np.random.default_rng(seed).integers(2048, size=(2, 60))] = True
    return ndimage.distance_transform_edt(~centres) < 30


def costs():
    for name, masks in {
        "one colony": [island(2048, 1.2, seed) for seed in range(4)],
        "60 small objects": [many_discs(seed) for seed in range(4)],
    }.items():
        *images, image = (photograph(mask, seed) for seed, mask in enumerate(masks))
        model, learning = timed(ntf.learn_segmentation, images, masks[:3])
        work = partial(ntf.segment, image, classifier=model)
        ours, plain = np.min([[timed(work)[1], timed(recipe, image)[1]] for _ in range(3)], axis=0)
        yield name, f"{learning:.0f}", ours / plain, f"{peak_memory(work) / 1e9:.2f}"


if __name__ == "__main__":
    cv2.setNumThreads(1)
    threadpool_limits(1)
    ntf.learn_segmentation(photograph(island(64, 1.1, 0)), island(64, 1.1, 0))  # loads the libraries and the weights
    if (DATA / "labelled").is_dir():
        sets, models = {name: load(name) for name in DRAWS}, {}
        mistakes = "wrong but unflagged", "good but flagged"
        table(
            "Taught with three images, and scored on the rest (tuned on the first three sets)",
            ["set", "examples", "n", "median Dice", "10th percentile", "median F1", *mistakes, "learning, s"],
            taught(sets, models),
        )
        table(
            "Simulated strokes on three images, scored on those images",
            ["set", "median Dice", "learning, s"],
            painted(sets),
        )
        table(
            "One image from each of the other sets",
            ["taught on", "images", "called unlike, or empty"],
            strangers(sets, models),
        )
    table(
        "Change of D from a mask to its simulated photograph (the table's D allows for blur), and the blur in pixels",
        ["image", "labels, mean", "table, mean", "labels, worst", "table, worst", "stated σ", "measured σ"],
        dimension_shifts(),
    )
    table(
        "Cost of 2048² frames",
        ["image", "learning from three, s", "time over the scikit-image recipe's", "peak memory, GB"],
        costs(),
    )
