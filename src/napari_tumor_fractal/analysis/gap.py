"""A scratch's gap: its area, its mean width and how far it has closed."""

import math
from collections.abc import Sequence

import numpy as np

from .frames import WHOLE_FRAME, Frame

_FACING = -0.8  # the cosine between two fronts' directions, below which they lie opposite each other


def gap_numbers(frames: Sequence[Frame], spacing: Sequence[float]) -> dict[int, dict[str, float]]:
    """Return gap_area, gap_width and gap_closure by frame index, or nothing unless the first frame is a scratch.

    The gap is what no object covers. A band, whose fronts face apart, is taken for a mask of the gap itself. Closure
    is the share of the first frame's gap that is gone. Excluded frames are passed over.
    """
    frames = [frame for frame in frames if frame.automatic and not frame.is_excluded(WHOLE_FRAME)]
    sheets = [result for result in frames[0].measurements if result.kind == "front"] if frames else []
    margins = [margin for result in sheets if (margin := result.as_margin())]
    fronts = sorted(((part, margin) for margin in margins for part in margin.parts), key=lambda pair: -pair[0].length)
    if len(fronts) < 2 or np.dot(*(np.asarray(part.direction) for part, _ in fronts[:2])) > _FACING:
        return {}
    (one, its), (other, others) = fronts[:2]
    length = (one.length + other.length) / 2
    across = (other.contour.points.mean(axis=0) - one.contour.points.mean(axis=0)) @ np.asarray(one.direction)
    is_band = its is others and across < 0
    areas = {}
    for frame in frames:
        runs = frame.runs()
        areas[frame.index] = float(runs.lengths[(runs.values > 0) == is_band].sum() * math.prod(spacing))
    first = areas[frames[0].index]
    return {i: {"gap_area": a, "gap_width": a / length, "gap_closure": 1 - a / first} for i, a in areas.items()}
