"""Models that belong to single planes of a series: which plane, and fitting each in turn."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from napari.layers import Layer

from ..errors import InputError
from ..progress import Progress
from .layers import Placement, slider_index

Index = tuple[int, ...]
"""A plane, by its position along all but the last two axes."""
Subject = TypeVar("Subject")
Model = TypeVar("Model")


def all_planes(viewer: Any, layer: Layer) -> list[Index]:
    """The planes along a layer's first axis, with any other sliders where they stand."""
    others = slider_index(viewer, layer)[1:]
    count = int(np.nan_to_num(layer.extent.data[1, 0])) + 1
    return [(frame, *others) for frame in range(count)] if layer.ndim > 2 else [()]


def plane_on_view(viewer: Any, place: Placement) -> Index:
    """Where the sliders stand, for data with this placement."""
    leading = len(place["scale"]) - 2
    point = np.r_[np.zeros(leading), viewer.dims.point[:-2]][::-1][:leading][::-1]
    return tuple(np.round((point - place["translate"][:-2]) / place["scale"][:-2]).astype(int).tolist())


def in_plane(points: np.ndarray, index: Index) -> np.ndarray:
    """Which rows of a layer's points lie in this plane."""
    return np.asarray((points[:, :-2].round() == index).all(axis=1))


def fit_planes(
    subjects: Mapping[Index, Subject], fit: Callable[[Subject, Progress], Model], progress: Progress
) -> tuple[dict[Index, Model], str]:
    """Each plane's model, and a sentence on any planes that have none. Raises InputError if none has one."""
    models, problems = {}, []
    for number, (index, subject) in enumerate(subjects.items()):

        def step(done: int, total: int, before: int = number) -> None:
            progress(100 * before + 100 * done // total, 100 * len(subjects))

        try:
            step(0, 1)
            models[index] = fit(subject, step)
        except InputError as error:
            problems.append(f"Frame {index[0]}: {error}" if len(subjects) > 1 else str(error))
    if not models:
        raise InputError(problems[0])
    return models, f"{len(problems)} of {len(subjects)} frames have no fit. {problems[0]}" if problems else ""
