"""All the numbers for one object in one frame."""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from ..dimension.catalogue import MEASURES, Specimen
from ..geometry.contours import Contour, find_contours
from ..roughening.roughness import compare_with_dimension, roughness
from ..scaling.estimate import Estimate
from .regions import Region
from .settings import Settings

WINDOW_PER_RESOLUTION = 2.5  # a resolution is a blur's full width at half height, 2.35σ, and w(l) feels it out to 6σ
_MOST_FRAGMENTS = 0.2  # share of the outline's length in holes and pieces, above which D is not the margin's


@dataclass(frozen=True, eq=False)
class Measurement:
    """Lengths are in the source's unit; `centroid` and `contours` are in the frame's pixels.

    `estimates` are named as the table's columns. `size` is an area, or in 3-D a volume. `doubts` concern the outline
    itself, and so every number. `sensitivity` is how far an estimate moved under slightly other segmentations.
    """

    label: int
    estimates: dict[str, Estimate]
    name: str = ""
    kind: str = ""
    size: float = math.nan
    centroid: tuple[float, ...] = (math.nan, math.nan)
    mean_radius: float = math.nan
    global_width: float = math.nan
    overhang: float = math.nan
    alpha_raw: float = math.nan
    contours: tuple[Contour, ...] = field(default=(), repr=False)
    doubts: tuple[str, ...] = ()
    sensitivity: dict[str, float] = field(default_factory=dict)

    @property
    def flagged(self) -> bool:
        """Whether to look at this outline again. A margin that is simply too smooth for an α_loc is not flagged."""
        return bool(self.doubts) or not self.estimates["box_dimension"].reliable

    @property
    def notes(self) -> tuple[str, ...]:
        """The doubts, then each estimate's notes under its name."""
        names: dict[str, list[str]] = {}
        for name, estimate in self.estimates.items():
            for note in estimate.notes:
                names.setdefault(note, []).append(name)
        disagreement = compare_with_dimension(self.estimates["box_dimension"], self.estimates["alpha_loc"])
        own = [f"{', '.join(columns)}: {note}" for note, columns in names.items() if note not in self.doubts]
        return (*self.doubts, *own, *filter(None, [disagreement]))


def smallest_window(resolution: float | None) -> float:
    """Return the length at which fits of the width start, in the unit of `resolution`."""
    return WINDOW_PER_RESOLUTION * (resolution or 0.0)


def without_roughness(box_dimension: Estimate, reason: str) -> dict[str, Estimate]:
    missing = Estimate.missing(reason)
    return {"box_dimension": box_dimension, "alpha_loc": missing, "alpha_spectral": missing}


def specimen_of(region: Region, spacing: tuple[float, ...], frame: np.ndarray | None = None) -> Specimen:
    """The region as the measures take it. `frame` is the whole frame's pixels, where it has any."""
    image = None if frame is None else region.crop(frame)
    if image is not None and image.ndim > region.mask.ndim:
        image = image.mean(axis=-1)
    return Specimen(
        region.mask,
        tuple(side * region.zoom for side in spacing),
        image=image,
        contour=region.line,
        min_scale=region.resolution * max(spacing[-2:]) or None,
        origin=None if frame is None else tuple(region.origin.tolist()),
        canvas=None if frame is None else frame.shape[: region.mask.ndim],
    )


def measure(region: Region, spacing: tuple[float, ...], settings: Settings, frame: np.ndarray | None) -> Measurement:
    specimen = specimen_of(region, spacing, frame if settings.measures else None)
    mask, line = region.mask, region.line
    estimates: dict[str, Estimate] = {}
    for key in dict.fromkeys(("box", *settings.measures)):
        options = {"sizes": settings.grid_sizes and tuple(map(int, settings.grid_sizes)), "of": line and "set"}
        chosen = {name: value for name, value in options.items() if value and name in MEASURES[key].options}
        estimates |= MEASURES[key].run(specimen, scale_range=settings.ranges.get(key), **chosen)
    size = np.count_nonzero(mask) * math.prod(spacing) * region.zoom**mask.ndim
    centroid = tuple(region.to_frame(_centroid(mask)).tolist())
    if mask.ndim == 3:
        estimates = without_roughness(estimates["box_dimension"], "Roughness is measured in 2-D only.") | estimates
        return Measurement(region.label, estimates, region.name, "volume", size, centroid, doubts=region.notes)
    rough = roughness(
        line or mask,
        spacing=specimen.spacing,
        centre=settings.centre and (np.array(settings.centre) - region.origin) / region.zoom,
        overhang=settings.overhang,
        detrend=settings.detrend,
        scale_range=settings.ranges.get("width"),
        min_scale=smallest_window(specimen.min_scale),
    )
    first = {"box_dimension": estimates["box_dimension"], "alpha_loc": rough.alpha_loc}
    estimates = first | {"alpha_spectral": rough.alpha_spectral} | estimates
    contours = [line] if line else find_contours(mask, holes=True)
    return Measurement(
        region.label,
        {name: estimate.flagged(*region.notes) for name, estimate in estimates.items()},
        region.name,
        rough.kind if rough.interfaces else "",
        math.nan if line else size,
        centroid,
        rough.mean_radius,
        rough.global_width,
        rough.overhang,
        rough.alpha_raw,
        tuple(Contour(region.to_frame(c.points).astype(np.float32), c.closed) for c in contours),
        region.notes + _fragments(contours, [edge.contour for edge in rough.interfaces] or contours[:1]),
    )


def _centroid(mask: np.ndarray) -> np.ndarray:
    if mask.ndim == 3:
        return np.array([axis.mean() for axis in np.nonzero(mask)])
    moments = cv2.moments(mask.view(np.uint8))
    return np.array([moments["m01"], moments["m10"]]) / (moments["m00"] or math.nan)


def _fragments(contours: list[Contour], edges: list[Contour]) -> tuple[str, ...]:
    whole = sum(contour.length for contour in contours)
    share = 1 - sum(edge.length for edge in edges) / whole if whole else 0
    if share < _MOST_FRAGMENTS:
        return ()
    return (
        f"Holes, separate pieces or sides along a blank margin make up {share:.0%} of the outline. "
        "D counts them; α_loc does not.",
    )
