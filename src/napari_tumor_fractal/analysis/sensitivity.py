"""How far the numbers move when the segmentation changes a little."""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..io.source import Source
from ..progress import Progress, silent
from . import corrections
from .frames import Frame, measured, segmented, with_earlier_work
from .measurement import Measurement
from .runs import Runs
from .settings import Settings

THRESHOLD_STEP = 0.05  # of the contrast: about what two careful people would differ by
SMOOTHING_FACTOR = 1.5  # likewise, for the smoothing
CHECKED = ("box_dimension", "alpha_loc")


def with_sensitivity(frame: Frame, source: Source, settings: Settings, progress: Progress = silent) -> Frame:
    """The frame with the largest move of each object's D and α_loc over four nearby segmentations.

    The threshold moves either way by THRESHOLD_STEP of the contrast, and the smoothing by SMOOTHING_FACTOR. Corrections
    are kept. Where an object or its estimate is lost, the move is infinite.
    """
    chosen = frame.segmentation
    if chosen is None or chosen.method == "mask":
        raise InputError("These outlines were given, not found by a threshold, so there is no sensitivity to check.")
    shifts = np.clip(chosen.threshold_shift + THRESHOLD_STEP * np.array([-1, 1]), -0.45, 0.45)
    smoothings = np.minimum(chosen.smoothing * SMOOTHING_FACTOR ** np.array([-1, 1]), 20)
    nearby = [chosen.updated(threshold_shift=shift) for shift in shifts]
    nearby += [chosen.updated(smoothing=smoothing) for smoothing in smoothings]
    labels = frame.labels()
    image = source.frame(frame.index)
    rivals: dict[int, list[Measurement | None]] = {result.label: [] for result in frame.measurements}
    for done, variant in enumerate(nearby):
        progress(done, len(nearby))
        found = segmented(image, "Z" in source.axes, settings, variant)
        other = Frame(frame.index, Runs.pack(found.labels), segmentation=variant, resolution=found.resolution)
        other = with_earlier_work(other, frame)
        names = corrections.successors(labels, other.labels())
        other = measured(other, source, settings.updated(measures=()), only=set(names.values()))
        by_label = {result.label: result for result in other.measurements}
        for label, seen in rivals.items():
            seen.append(by_label.get(names[label]))
    return replace(frame, measurements=tuple(_compared(result, rivals[result.label]) for result in frame.measurements))


def _compared(result: Measurement, rivals: list[Measurement | None]) -> Measurement:
    moves, estimates = {}, dict(result.estimates)
    for name in CHECKED:
        estimate = estimates[name]
        if math.isnan(estimate.value):
            continue
        values = [rival.estimates[name].value if rival else math.nan for rival in rivals]
        moves[name] = max(math.inf if math.isnan(value) else abs(value - estimate.value) for value in values)
        if moves[name] > estimate.high - estimate.low:
            estimates[name] = estimate.flagged(
                "A small change of threshold or smoothing moves it by more than the width of its interval."
            )
    return replace(result, estimates=estimates, sensitivity=moves)
