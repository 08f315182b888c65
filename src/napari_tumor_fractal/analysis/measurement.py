"""All the numbers for one object in one frame."""

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from ..dimension.catalogue import MEASURES, Specimen
from ..geometry.contours import Contour, find_contours
from ..geometry.interface import Overhang, as_interface
from ..geometry.shape_numbers import shape_numbers
from ..roughening.margin import Margin
from ..roughening.roughness import compare_with_dimension, measure_margin, roughness
from ..scaling.estimate import Estimate
from ..segmentation.settings import SegmentationSettings
from .edges import find_edges
from .names import plain_name
from .regions import Region
from .settings import Settings

WINDOW_PER_RESOLUTION = 2.5  # a resolution is a blur's full width at half height, 2.35σ, and w(l) feels it out to 6σ
_MOST_FRAGMENTS = 0.2  # share of the outline's length in holes and pieces, above which D is not the margin's


@dataclass(frozen=True, eq=False)
class Measurement:
    """Lengths are in the source's unit; `centroid` and `contours` are in the frame's pixels.

    `estimates` are named as the table's columns. `size` is an area, or in 3-D a volume. `doubts` concern the outline
    itself, and so every number. `sensitivity` is how far an estimate moved under slightly other segmentations.
    `power_law` and `amplitude` are as in `Roughness`, and `shape` holds the perimeter and its relatives.
    `outline_confidence` is the evidence for a segmented outline, from 0 to 1; a given outline has none.

    The remaining fields let the roughness be fitted again without the image. `margin` holds the contours that α_loc
    describes, in the pixels of the object's own grid, whose sides are `spacing`. `centre` is None for a front. If
    the contours were refined on the image, `edge_noise` and `edge_blur` are as in `Edges`. `margin_notes` say
    why no fit of it can be trusted.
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
    power_law: bool | None = None
    amplitude: Estimate = field(default_factory=Estimate)
    shape: dict[str, float] = field(default_factory=dict)
    margin: tuple[Contour, ...] = field(default=(), repr=False)
    spacing: tuple[float, ...] = field(default=(1.0, 1.0), repr=False)
    centre: tuple[float, ...] | None = field(default=None, repr=False)
    overhang_rule: Overhang = field(default="outermost", repr=False)
    min_scale: float = field(default=0.0, repr=False)
    edge_noise: tuple[float, float] | None = field(default=None, repr=False)
    edge_blur: float | None = field(default=None, repr=False)
    margin_notes: tuple[str, ...] = field(default=(), repr=False)
    outline_confidence: float = math.nan
    flagged_when_saved: bool = False  # version 1 of the .tfa file also flagged an imprecise D

    def __post_init__(self) -> None:
        if self.power_law is None:  # in files of version 1, only a power law was reliable
            object.__setattr__(self, "power_law", self.estimates["alpha_loc"].reliable)

    def as_margin(self) -> Margin | None:
        """Return the heights that α_loc describes, or None if there is no outline."""
        parts = [as_interface(edge, np.array(self.spacing), self.centre, self.overhang_rule) for edge in self.margin]
        parts = [replace(part, notes=part.notes + self.margin_notes) for part in parts]
        pixel = max(self.spacing)
        if self.edge_noise:
            density, sigma = self.edge_noise
            variance = density / max(2 * math.sqrt(math.pi) * sigma, 1)
            parts = [
                replace(part, noise=variance * pixel**2, noise_blur=sigma * pixel, digital=False) for part in parts
            ]
        return Margin(tuple(parts), self.min_scale, self.edge_blur and self.edge_blur * pixel) if parts else None

    @property
    def outline_doubtful(self) -> bool:
        """Whether the outline itself may be wrong, however precise its estimates are."""
        return bool(self.doubts)

    @property
    def flagged(self) -> bool:
        """Whether to look at this outline again. An estimate that is merely imprecise does not flag it."""
        # A segmented speck has a warning of its own; a given one was never assessed.
        has_no_dimension = math.isnan(self.estimates["box_dimension"].value) and math.isnan(self.outline_confidence)
        return self.outline_doubtful or self.kind == "cut" or has_no_dimension or self.flagged_when_saved

    @property
    def notes(self) -> tuple[str, ...]:
        """The doubts, then why estimates are not reliable, then other remarks; each under its estimates' symbols."""
        reasons = (
            estimate.notes[0] for estimate in self.estimates.values() if estimate.notes and not estimate.reliable
        )
        names: dict[str, list[str]] = {reason: [] for reason in reasons}
        for name, estimate in self.estimates.items():
            for note in estimate.notes:
                names.setdefault(note, []).append(plain_name(name))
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
        blur=region.blur and region.blur * max(spacing[-2:]),
        origin=None if frame is None else tuple(region.origin.tolist()),
        canvas=None if frame is None else frame.shape[: region.mask.ndim],
    )


def measure(
    region: Region,
    spacing: tuple[float, ...],
    settings: Settings,
    frame: np.ndarray | None,
    segmentation: SegmentationSettings | None = None,
) -> Measurement:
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
    sides = tuple(side * region.zoom for side in spacing)
    edges = find_edges(region, sides, settings, frame, segmentation)
    contours = [line] if line else find_contours(mask, holes=True)
    result = Measurement(
        region.label,
        estimates,
        region.name,
        power_law=False,
        size=math.nan if line else size,
        centroid=centroid,
        contours=tuple(Contour(region.to_frame(c.points).astype(np.float32), c.closed) for c in contours),
        doubts=region.notes + _fragments(contours, edges.traced_length or sum(c.length for c in contours[:1])),
        margin=tuple(Contour(edge.points.astype(np.float32), edge.closed) for edge in edges.contours),
        spacing=sides,
        centre=edges.centre,
        overhang_rule=settings.overhang,
        edge_noise=edges.noise,
        edge_blur=edges.blur,
        margin_notes=region.notes,
        min_scale=smallest_window(specimen.min_scale),
    )
    margin = result.as_margin()
    rough = measure_margin(margin, settings.detrend, settings.ranges.get("width")) if margin else roughness(mask)
    first = {"box_dimension": estimates["box_dimension"], "alpha_loc": rough.alpha_loc}
    estimates = first | {"alpha_spectral": rough.alpha_spectral} | estimates
    return replace(
        result,
        estimates={name: estimate.flagged(*region.notes) for name, estimate in estimates.items()},
        kind=rough.kind if margin else "",
        mean_radius=rough.mean_radius,
        global_width=rough.global_width,
        overhang=rough.overhang,
        alpha_raw=rough.alpha_raw,
        power_law=rough.power_law,
        amplitude=rough.amplitude,
        shape=shape_numbers(result.margin, np.array(result.spacing), traced=line is None),
    )


def _centroid(mask: np.ndarray) -> np.ndarray:
    if mask.ndim == 3:
        return np.array([axis.mean() for axis in np.nonzero(mask)])
    moments = cv2.moments(mask.view(np.uint8))
    return np.array([moments["m01"], moments["m10"]]) / (moments["m00"] or math.nan)


def _fragments(contours: list[Contour], measured: float) -> tuple[str, ...]:
    whole = sum(contour.length for contour in contours)
    share = 1 - measured / whole if whole else 0
    if share < _MOST_FRAGMENTS:
        return ()
    return (
        f"Holes, separate pieces or sides along a blank margin make up {share:.0%} of the outline. "
        "D counts them; α_loc does not.",
    )
