"""Choosing a method for an image, and running it."""

from dataclasses import replace

import numpy as np

from . import blobs, colour, lesion, pigment, stain, texture, thresholding
from .artefacts import field_of_view, without_overlays
from .blobs import BlobSurvey
from .objects import border, close, components, dice, grow, label_by_size, outer_chains, touching
from .prepared_image import Detection, PreparedImage, blur
from .settings import SegmentationSettings

_INVADED_REACH = 2.5
_SOLID = 0.9
_SHARP_EDGE = 0.24
MethodAndDetection = tuple[str, Detection | None]


def find(image: PreparedImage, settings: SegmentationSettings, in_box: bool = False) -> MethodAndDetection:
    """The method used, and what it found (None if nothing stands out)."""
    if in_box:
        return _find(image, settings, in_box=True)
    image = without_overlays(image)
    field = field_of_view(image)
    if field is not None and (field & image.valid).any():
        method, detection = _find(replace(image, valid=image.valid & field), settings)
        if detection is not None:
            if (detection.mask & image.enlarge(~grow(field, -1.5))).any():
                note = "An object reaches the rim of the field of view, so part of its outline is that rim."
                detection = replace(detection, notes=(*detection.notes, note))
            return method, detection
    method, detection = _find(image, settings)
    if field is not None and detection is not None:
        note = "The outline is a large, exact circle. Check that it is not an empty well or the field of view."
        detection = replace(detection, notes=(*detection.notes, note))
    return method, detection


def _find(image: PreparedImage, settings: SegmentationSettings, in_box: bool = False) -> MethodAndDetection:
    method, invaded = settings.method, settings.region == "invaded"
    named = {"pigment": pigment.outline, "stain": stain.outline, "lesion": lesion.outline}
    if method in named:
        return method, named[method](image, settings)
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
        if not textured and (region := lesion.outline(image, settings)):
            return "lesion", region

    if choosing and clear and not notes and _is_two_sided(surveys):
        if busy is not None and all(touching(busy.mask, found.main)[each.main].mean() > 0.8 for each in surveys):
            return "texture", _by_texture(image, busy, settings)
        notes = (f"Light and dark parts stand out alike, as in DIC, and only the {found.method} ones are outlined.",)
    if busy is not None and clear and _brightness_suffices(found, busy):
        busy = None
    if busy is not None and choosing and not (clear and _is_core(found, busy)):
        return "texture", _by_texture(image, busy, settings)
    if not clear:
        return method, None
    detection = thresholding.outline(image, found, settings)
    if busy is not None and invaded:
        halo = _by_texture(image, busy, settings.updated(scale=None))
        return found.method, replace(halo, mask=halo.mask | detection.mask, scale=detection.scale)
    return found.method, replace(detection, notes=detection.notes + notes)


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
    sheets = [_count_spanning(each.mask) for each in (dark, bright)]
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


def _count_spanning(mask: np.ndarray) -> int:
    """How many objects reach from one side of the image to the opposite one."""
    stats = components(mask)[1]
    return int(np.count_nonzero((stats[:, 2] >= 0.97 * mask.shape[1]) | (stats[:, 3] >= 0.97 * mask.shape[0])))


def _has_sheet(mask: np.ndarray) -> bool:
    """Whether the mask covers most of one side of the image, and reaches across it."""
    return max(side.mean() for side in (mask[0], mask[-1], mask[:, 0], mask[:, -1])) > 0.7 and _count_spanning(mask) > 0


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


def _is_core(found: BlobSurvey, busy: texture.TextureSurvey) -> bool:
    """Whether the main dark or bright object is the compact core of a larger textured region."""
    main = found.main
    return bool(_is_compact(main) and main.sum() > 0.03 * busy.mask.sum() and not _has_sheet(busy.mask))


def _is_compact(mask: np.ndarray) -> bool:
    """Whether the outline has few narrow inlets, which a threshold cuts into a speckled object."""
    return _perimeter(mask) < 1.2 * _perimeter(close(mask, 3))


def _perimeter(mask: np.ndarray) -> int:
    return sum(map(len, outer_chains(mask)))
