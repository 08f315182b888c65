"""Choosing a method for an image, and running it."""

from dataclasses import replace

import cv2
import numpy as np

from . import blobs, colour, pigment, round_objects, stain, texture, thresholding
from .anatomy import ASK, is_anatomical
from .blobs import BlobSurvey
from .field_of_view import WALL, field_of_view, follows_wall
from .objects import (
    border,
    close,
    components,
    count_spanning,
    dice,
    grow,
    label_by_size,
    outer_chains,
    touching,
)
from .prepared_image import Detection, PreparedImage, blur
from .settings import SegmentationSettings

_INVADED_REACH = 2.5
_SOLID = 0.9
_CELLS_ALIKE = 8  # the largest single cell's area, over the median
_CELLS_EACH, _CELLS_COVER = 2.0, 0.4  # round objects in a textured patch, and their share of it, in a colony of cells
_CROWDED = 0.15  # of the image; the round structures of a head cover more
_DOMINANT = 0.85  # share of all the objects' area
_SHARP_EDGE = 0.24
MethodAndDetection = tuple[str, Detection | None]


def find(image: PreparedImage, settings: SegmentationSettings) -> tuple[str, Detection | None, PreparedImage]:
    """Return the method used, what it found (None if nothing stands out), and the image with its field of view."""
    field = field_of_view(image)
    anatomical = settings.is_automatic and is_anatomical(image)
    if field is not None and (field.exact or not anatomical):
        inside = replace(image, valid=image.valid & field.inside)
        method, detection = detect(inside, settings)
        is_field = detection is not None and method == "round" and not (anatomical and detection.mask.mean() > _CROWDED)
        if is_field or (detection is not None and field.plain and not anatomical):
            return method, detection, inside
    if anatomical:
        method, detection = detect(image, settings.updated(method="bright") if settings.method == "auto" else settings)
        return method, (detection or Detection(np.zeros(image.grey.shape, bool))).noting(ASK), image
    method, detection = detect(image, settings)
    if detection is not None and follows_wall(image.reduce(detection.mask), field):
        detection = detection.noting(WALL)
    return method, detection, image


def detect(image: PreparedImage, settings: SegmentationSettings, in_box: bool = False) -> MethodAndDetection:
    """Run the method, or choose one, on the valid pixels. "lesion" is only named: the caller has its box."""
    method, invaded = settings.method, settings.region == "invaded"
    named = {"pigment": pigment.outline, "stain": stain.outline}
    if method in named:
        return method, named[method](image, settings)
    if method == "round":
        return method, round_objects.outline(image, round_objects.survey(image), settings)
    choosing = method == "auto" and settings.threshold is None
    busy = texture.survey(image) if choosing or invaded or method == "texture" else None
    if busy is not None and method == "texture":
        return method, _by_texture(image, busy, settings) if busy.plausible else None
    if busy is not None and not busy.convincing:
        busy = None
    sheets = busy is not None and _has_sheet(busy.mask)

    signs = {"auto": (-1, 1), "dark": (-1,), "bright": (1,)}[method]
    surveys = blobs.survey(image, signs, settings.min_area, thorough=not (choosing and sheets))
    found, notes = _polarity(image, surveys)
    if settings.threshold is not None:
        return found.method, thresholding.fixed_threshold(image, found.sign, settings.threshold, settings)
    clear = found.significance >= blobs.SIGNIFICANT
    if choosing and colour.is_colour(image) and not _has_sharp_edge(image, found):
        if stain.looks_stained(image) and (tissue := stain.outline(image, settings)):
            return "stain", tissue
        if (
            not _is_scratch(image, busy)
            and pigment.looks_like_skin(image)
            and (spot := pigment.outline(image, settings))
        ):
            return "pigment", spot
    if choosing and in_box and not blobs.stands_alone(image, found):
        textured = (
            busy is not None and busy.significance > 2.5 and not border(busy.mask).any() and image.grey.size > 1e4
        )
        if not textured:
            return "lesion", None

    if (
        choosing
        and not (in_box or invaded or _is_scratch(image, busy))
        and (field := _field_of_round(image, found, busy))
    ):
        return "round", round_objects.outline(image, field, settings)

    if choosing and clear and not notes and _is_two_sided(surveys):
        if busy is not None and all(touching(busy.mask, found.main)[each.main].mean() > 0.8 for each in surveys):
            return "texture", _by_texture(image, busy, settings)
        notes = (f"Light and dark parts stand out alike, as in DIC, and only the {found.method} ones are outlined.",)
    if busy is not None and clear and _brightness_suffices(found, busy):
        busy = None
    if busy is not None and choosing and not (clear and _is_core(image, found, busy)):
        return "texture", _by_texture(image, busy, settings)
    if not clear:
        return method, None
    detection = thresholding.outline(image, found, settings)
    if busy is not None and invaded:
        halo = _by_texture(image, busy, settings.updated(scale=None))
        return found.method, replace(halo, mask=halo.mask | detection.mask, scale=detection.scale)
    return found.method, replace(detection, notes=detection.notes + notes)


def _field_of_round(
    image: PreparedImage, found: BlobSurvey, busy: texture.TextureSurvey | None
) -> round_objects.RoundSurvey | None:
    """Return the round objects if they fill the image, and a threshold would not do as well."""
    detail = round_objects.sharp_detail(image)
    if np.count_nonzero(components(detail)[1][:, 4] > 15) < round_objects.FEWEST:
        return None
    # A threshold follows a rough outline best, so it is kept for one spheroid among loose cells, and for solid,
    # equally sharp colonies on a clean background.
    explained = grow(found.mask, 4)[detail].mean()
    if found.significance >= blobs.SIGNIFICANT and border(main := found.main).mean() < 0.1:
        if main.sum() > _DOMINANT * found.mask.sum() and main.mean() > 0.02:
            return None
        edges = [blob.edge for blob in found.blobs]
        if found.solidity >= _SOLID and min(edges) > 0.6 * max(edges) and explained > 0.97:
            return None
    field = round_objects.survey(image)
    return field if field.is_field and not (busy is not None and _are_cells(field.labels, busy.mask)) else None


def _are_cells(labels: np.ndarray, textured: np.ndarray) -> bool:
    """Whether round objects are single cells: alike in size, and several to a textured patch that they do not fill."""
    areas = np.bincount(labels.ravel())[1:]
    within = cv2.resize(labels, textured.shape[::-1], interpolation=cv2.INTER_NEAREST)[textured]
    patches = components(textured)[0][textured][within > 0]
    several = len(np.unique(within[within > 0])) >= _CELLS_EACH * len(np.unique(patches))
    return bool(areas.max() < _CELLS_ALIKE * np.median(areas) and several and np.mean(within > 0) < _CELLS_COVER)


def _by_texture(image: PreparedImage, busy: texture.TextureSurvey, settings: SegmentationSettings) -> Detection:
    return texture.outline(image, busy, settings, _INVADED_REACH if settings.region == "invaded" else 1.0)


def _polarity(image: PreparedImage, surveys: list[BlobSurvey]) -> tuple[BlobSurvey, tuple[str, ...]]:
    """Choose between dark and bright objects. At a front both fit, so texture and layout decide."""
    best = surveys[0]
    if len(surveys) == 1 or dice(best.mask, ~surveys[1].mask & image.valid) < 0.8 or not surveys[1].blobs:
        return best, ()
    if min(border(each.mask).mean() for each in surveys) < 0.02:
        return best, ()
    dark, bright = sorted(surveys, key=lambda each: each.sign)
    detail = np.abs(image.small - blur(image.small, 1.5))
    inner = [grow(each.mask, -4) for each in (dark, bright)]
    if all(side.any() for side in inner):
        ratio = (np.median(detail[inner[0]]) + 0.01) / (np.median(detail[inner[1]]) + 0.01)
        # The brighter side is noisier even when it is empty.
        if ratio > 1.5 or ratio < 0.5:
            return (dark if ratio > 1 else bright), ()
    sheets = [count_spanning(each.mask) for each in (dark, bright)]
    pieces = [int(label_by_size(each.mask, None).max()) for each in (dark, bright)]
    if min(pieces) == 1 and max(pieces) > 2 and max(sheets) < 2:
        return (dark if pieces[0] == 1 else bright), ()
    if not min(sheets):
        return best, ()
    if sheets[0] != sheets[1]:
        return (dark if sheets[0] > sheets[1] else bright), ()
    glows = np.median(image.small[dark.mask]) < 0.3 * np.median(image.small[bright.mask])
    chosen, other = (bright, dark) if glows else (dark, bright)
    return chosen, (
        f'The {chosen.method} side was taken for the cells. If it is not, set the method to "{other.method}".',
    )


def _is_two_sided(surveys: list[BlobSurvey]) -> bool:
    """Whether dark and bright objects of like strength lie side by side, as in relief lit from one side."""
    best, rival = surveys
    if rival.score < 0.5 * best.score or rival.significance < blobs.SIGNIFICANT:
        return False
    return all(border(a.main).mean() < 0.1 and b.mask[a.main].mean() < 0.3 for a, b in (surveys, surveys[::-1]))


def _has_sheet(mask: np.ndarray) -> bool:
    """Whether the mask covers most of one side of the image, and reaches across it."""
    return max(side.mean() for side in (mask[0], mask[-1], mask[:, 0], mask[:, -1])) > 0.7 and count_spanning(mask) > 0


def _has_sharp_edge(image: PreparedImage, found: BlobSurvey) -> bool:
    """Whether the edge is sharp enough for a grey threshold whatever the colours, and is not that of hairs."""
    if not found.blobs or border(found.main).any():
        return False
    thick = _perimeter(grow(grow(found.main, -3), 3)) > 0.75 * _perimeter(found.mask)
    if thick and found.significance > 12 and found.solidity < _SOLID:
        return True  # a spheroid's dark rim
    return blobs.stands_alone(image, found, _SHARP_EDGE) and (thick or not pigment.is_hairy(image))


def _is_scratch(image: PreparedImage, busy: texture.TextureSurvey | None) -> bool:
    """Whether the texture is that of cell sheets, not of hairs, nor of skin beside black corners."""
    if busy is None or busy.significance < 3 or not (_has_sheet(busy.mask) or border(busy.mask).mean() > 0.35):
        return False
    gap = image.small[image.valid & ~busy.mask]
    return bool(gap.size and np.median(gap) > 0.35 * np.median(image.small[busy.mask]) and not pigment.is_hairy(image))


def _brightness_suffices(found: BlobSurvey, busy: texture.TextureSurvey) -> bool:
    """Whether the dark or bright objects cover the textured area. Their outline is then the finer one."""
    if np.mean(grow(found.mask, 5)[busy.mask]) < 0.85:
        return False
    if found.solidity >= _SOLID:
        return True
    return _is_compact(found.main) and not _has_sheet(busy.mask)


def _is_core(image: PreparedImage, found: BlobSurvey, busy: texture.TextureSurvey) -> bool:
    """Whether the main dark or bright object is the compact or glowing core of a larger textured region."""
    main = found.main
    glows = found.sign > 0 and np.median(image.small[~busy.mask]) < 0.2 * np.median(image.small[main])
    is_body = _is_compact(main) or (glows and found.solidity >= _SOLID)
    return bool(is_body and main.sum() > 0.03 * busy.mask.sum() and not _has_sheet(busy.mask))


def _is_compact(mask: np.ndarray) -> bool:
    """Whether the outline has few narrow inlets, which a threshold cuts into a speckled object."""
    return _perimeter(mask) < 1.2 * _perimeter(close(mask, 3))


def _perimeter(mask: np.ndarray) -> int:
    return sum(map(len, outer_chains(mask)))
