"""The edges whose roughness is measured: a mask's own, or finer ones where its image shows them."""

import math
from dataclasses import dataclass

import numpy as np

from ..geometry.contours import Contour
from ..geometry.interface import Interface, interfaces
from ..scaling.exponent import FWHM
from ..segmentation.blur import SHEET_EDGE_BLUR
from ..segmentation.prepared_image import as_pixels
from ..segmentation.settings import SegmentationSettings
from ..segmentation.sheet_edge import NOISE_BLUR, following_cells
from ..segmentation.subpixel import follows_grey_level, subpixel_contour
from .regions import Region
from .settings import Settings

_REACH_PER_RESOLUTION = 0.8  # how far a sheet's edge may move: about 2σ of the blur that it went through
_MEASURED = 1.2  # stated blur over the method's own smoothing, above which it includes the optics
_LEAST_SMOOTHING = 0.4  # σ, in pixels, of reading an image between its pixels
_ROOM = 4  # reaches of image round the object that are needed to judge the background


@dataclass(frozen=True, eq=False)
class Edges:
    """Contours about a `centre`, or fronts if that is None, and the length of the mask's own. All are in pixels.

    Edges from the image have a `noise`, as (spectral density, smoothing σ), and may have a `blur` σ of their own.
    """

    contours: list[Contour]
    centre: tuple[float, ...] | None
    traced_length: float
    noise: tuple[float, float] | None = None
    blur: float | None = None


def find_edges(
    region: Region,
    spacing: tuple[float, ...],
    settings: Settings,
    frame: np.ndarray | None,
    segmentation: SegmentationSettings | None,
) -> Edges:
    """Return the region's edges. `frame` holds the pixels that `segmentation` drew it from, if it was drawn."""

    def trace(shape: np.ndarray | Contour, origin: np.ndarray) -> list[Interface]:
        centre = settings.centre and (np.array(settings.centre) - origin) / region.zoom
        return interfaces(shape, spacing=spacing, centre=centre, overhang=settings.overhang)

    traced = trace(region.line or region.mask, region.origin)
    contours = [edge.contour for edge in traced]
    centre, length = _centre(traced), sum(contour.length for contour in contours)
    if frame is None or segmentation is None or not follows_grey_level(segmentation) or region.line or not traced:
        return Edges(contours, centre, length, blur=region.blur and region.blur / FWHM / region.zoom)
    reach = max(_REACH_PER_RESOLUTION * region.resolution, 2 * SHEET_EDGE_BLUR)
    room = math.ceil(_ROOM * reach)
    corner = np.maximum(region.origin - room, 0)
    crop = as_pixels(frame[tuple(map(slice, corner, region.origin + region.mask.shape + room))], segmentation.channel)
    grey = crop[..., 0].astype(np.float32) if crop.shape[2] == 1 else crop.mean(axis=2, dtype=np.float32)
    if crop.dtype.kind == "f":
        grey[~np.isfinite(grey)] = 0
    offset = region.origin - corner
    if segmentation.method != "texture":
        sigma, grey = segmentation.smoothed(0.0)[1], grey * (-1 if segmentation.method == "dark" else 1)
        moved = [found for each in contours if (found := subpixel_contour(each, region.mask, offset, grey, sigma))]
        if len(moved) == len(contours):
            refined, densities, flanks = zip(*moved, strict=True)
            # The method states the optical blur only where the object is evenly bright.
            stated = region.resolution / FWHM
            blur = stated if stated > _MEASURED * sigma else max(stated, *flanks)
            # The camera's noise arises after the optics, so only the method smooths it.
            return Edges(list(refined), centre, length, (max(densities), max(sigma, _LEAST_SMOOTHING)), blur)
    else:
        mask = np.pad(region.mask, np.column_stack([offset, grey.shape - offset - region.mask.shape]))
        if sheet := following_cells(grey, mask, reach):
            edges = trace(sheet[0], corner)
            if [edge.kind for edge in edges] == [edge.kind for edge in traced]:
                return Edges(
                    [e.contour for e in edges], _centre(edges), length, (sheet[1], NOISE_BLUR), SHEET_EDGE_BLUR
                )
    return Edges(contours, centre, length)


def _centre(edges: list[Interface]) -> tuple[float, ...] | None:
    return tuple(edges[0].origin.tolist()) if edges and edges[0].direction is None else None
