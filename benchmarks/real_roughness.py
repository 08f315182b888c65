"""The part of roughness.py that reads real images: how many get an α_loc, and how steady it is."""

import cv2
import numpy as np
from measuring import table

import napari_tumor_fractal as ntf

# By set: whether it is one series, the step between the images that are read, and between those also disturbed.
SETS = {
    "scratch-timelapse": (True, 1, 4),
    "labelled/spheroids-fluorescent/images": (False, 1, 1),
    "spheroids-brightfield": (False, 1, 2),
    "front-timelapse/images": (True, 4, 4),
}


def turned(image):
    return np.ascontiguousarray(np.rot90(image))


def slanted(image):
    """Turned by 30° within the same frame, with mirror images in the corners. A front thus shows another stretch."""
    size = image.shape[1::-1]
    turn = cv2.getRotationMatrix2D(np.divide(size, 2), 30, 1)
    return cv2.warpAffine(image, turn, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


def blurred(image):
    return cv2.GaussianBlur(image, (0, 0), 1)


def noisy(image):
    spread = np.subtract(*np.percentile(image, [99.5, 0.5]))
    return image + np.random.default_rng(0).normal(0, 0.02 * spread, image.shape).astype(np.float32)


def outlines(analysis):
    """The objects of all frames, less debris."""
    found = [frame.measurements for frame in analysis.frames]
    return [one for each in found for one in each if one.size > 0.3 * max(other.size for other in each)]


def stated(estimate):
    return f"{estimate.value:.2f} [{estimate.low:.2f}, {estimate.high:.2f}]" + ", not reliable" * (
        not estimate.reliable
    )


def moves(images, disturb, before):
    """How far α_loc moves in each outline that has one before and after. Outlines are matched by their size."""
    for image, old in zip(images, before, strict=True):
        new = outlines(ntf.analyze(disturb(image)))
        for one in old if new else ():
            other = min(new, key=lambda result, one=one: abs(result.size - one.size))
            yield abs(one.estimates["alpha_loc"].value - other.estimates["alpha_loc"].value)


def real_images(folder):
    yields, pools, steadiness = [], [], []
    for name, (is_series, step, every_nth) in SETS.items():
        paths = sorted((folder / name).glob("*.*[fg]"), key=lambda path: (len(path.name), path.name))[::step]
        images = [ntf.read(path).frame(0).astype(np.float32) for path in paths]
        by_image = [outlines(ntf.analyze(image)) for image in images]
        every = [one for each in by_image for one in each]
        alphas, dimensions = ([one.estimates[key] for one in every] for key in ("alpha_loc", "box_dimension"))
        smooth = sum(not alpha.reliable and "smooth down to" in alpha.notes[0] for alpha in alphas)
        halves = [np.nanmedian([(e.high - e.low) / 2 for e in each]) for each in (alphas, dimensions)]
        name = name.removesuffix("/images")
        yields.append((name, len(every), sum(alpha.reliable for alpha in alphas), smooth, *halves))

        whole = ntf.pool_roughness([every] if is_series else every)
        window, middle = whole.alpha_loc.scale_range, len(every) // 2
        parts = [[part] if is_series else part for part in (every[:middle], every[middle:])]
        one, other = (ntf.pool_roughness(part, scale_range=window).alpha_loc for part in parts)
        agree = one.low <= other.high and other.low <= one.high
        scales = "{:.0f} to {:.0f}".format(*window)
        pools.append((name, scales, stated(whole.alpha_loc), whole.power_law, stated(one), stated(other), agree))

        found = [
            list(moves(images[::every_nth], disturb, by_image[::every_nth]))
            for disturb in (turned, slanted, blurred, noisy)
        ]
        steadiness.append((name, len(found[0]), *map(np.nanmedian, found)))
    header = ["set", "outlines", "reliable", "said to be smooth", "median half-width of α_loc", "of D"]
    table("Real images, through `analyze`", header, yields)
    header = ["set", "window, px", "α_loc", "`power_law`", "first half", "second half", "intervals meet"]
    table("Real images, pooled (a series is one replicate)", header, pools)
    header = ["set", "outlines", "turned by 90°", "by 30°", "blurred with σ = 1 px", "noise of 2% of the range"]
    table("Real images: the median move of α_loc", header, steadiness)

    (outline,) = ntf.read_outlines(folder / "outlines" / "SampleSpheroid.roi")
    results = {rule: ntf.roughness(outline.rings[0], overhang=rule) for rule in ("outermost", "all", "contour")}
    rows = [(rule, f"{r.overhang:.0%}", stated(r.alpha_loc), r.alpha_raw) for rule, r in results.items()]
    table("A real invasive spheroid, by overhang rule", ["rule", "overhang", "α_loc", "plain slope"], rows)
