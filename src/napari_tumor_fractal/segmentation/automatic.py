"""Choosing a method for an image, and running it."""

from dataclasses import replace

import numpy as np

from . import blobs, boxed, colour, intensity, texture
from .artefacts import field_of_view, without_overlays
from .blobs import Survey
from .objects import border, close, components, dice, grow, label_by_size, outer_chains, touching
from .prepared_image import Finding, Frame, blur
from .settings import SegmentationSettings

_INVADED_REACH = 2.5
_SOLID = 0.9
_CRISP = 0.24
Result = tuple[str, Finding | None]


def find(frame: Frame, settings: SegmentationSettings, in_box: bool = False) -> Result:
    """The method used, and what it found (None if nothing stands out)."""
    if in_box:
        return _find(frame, settings, in_box=True)
    frame = without_overlays(frame)
    field = field_of_view(frame)
    if field is not None and (field & frame.valid).any():
        method, finding = _find(replace(frame, valid=frame.valid & field), settings)
        if finding is not None:
            if (finding.mask & frame.enlarge(~grow(field, -1.5))).any():
                note = "An object reaches the rim of the field of view, so part of its outline is that rim."
                finding = replace(finding, notes=(*finding.notes, note))
            return method, finding
    method, finding = _find(frame, settings)
    if field is not None and finding is not None:
        note = "The outline is a large, exact circle. Check that it is not an empty well or the field of view."
        finding = replace(finding, notes=(*finding.notes, note))
    return method, finding


def _find(frame: Frame, settings: SegmentationSettings, in_box: bool = False) -> Result:
    method, invaded = settings.method, settings.region == "invaded"
    named = {"pigment": colour.pigment, "stain": colour.stain, "lesion": boxed.lesion}
    if method in named:
        return method, named[method](frame, settings)
    choosing = method == "auto" and settings.threshold is None
    busy = texture.survey(frame) if choosing or invaded or method == "texture" else None
    if busy is not None and method == "texture":
        return method, _by_texture(frame, busy, settings) if busy.plausible else None
    if busy is not None and not busy.convincing:
        busy = None
    sheets = busy is not None and _has_sheet(busy.mask)

    signs = {"auto": (-1, 1), "dark": (-1,), "bright": (1,)}[method]
    surveys = blobs.survey(frame, signs, settings.min_area, thorough=not (choosing and sheets))
    found, notes = _polarity(frame, surveys)
    if settings.threshold is not None:
        return found.method, intensity.fixed_threshold(frame, found.sign, settings.threshold, settings)
    clear = found.significance >= blobs.SIGNIFICANT
    if choosing and colour.is_colour(frame) and not _is_crisp(frame, found):
        if colour.looks_stained(frame) and (tissue := colour.stain(frame, settings)):
            return "stain", tissue
        if not _is_scratch(frame, busy) and colour.looks_like_skin(frame) and (spot := colour.pigment(frame, settings)):
            return "pigment", spot
    if choosing and in_box and not blobs.stands_alone(frame, found):
        textured = (
            busy is not None and busy.significance > 2.5 and not border(busy.mask).any() and frame.grey.size > 1e4
        )
        if not textured and (region := boxed.lesion(frame, settings)):
            return "lesion", region

    if choosing and clear and not notes and _is_two_sided(surveys):
        if busy is not None and all(touching(busy.mask, found.main)[each.main].mean() > 0.8 for each in surveys):
            return "texture", _by_texture(frame, busy, settings)
        notes = (f"Light and dark parts stand out alike, as in DIC, and only the {found.method} ones are outlined.",)
    if busy is not None and clear and _explains(found, busy):
        busy = None
    if busy is not None and choosing and not (clear and _is_core(found, busy)):
        return "texture", _by_texture(frame, busy, settings)
    if not clear:
        return method, None
    finding = intensity.outline(frame, found, settings)
    if busy is not None and invaded:
        halo = _by_texture(frame, busy, settings.updated(scale=None))
        return found.method, replace(halo, mask=halo.mask | finding.mask, scale=finding.scale)
    return found.method, replace(finding, notes=finding.notes + notes)


def _by_texture(frame: Frame, busy: texture.TextureSurvey, settings: SegmentationSettings) -> Finding:
    return texture.outline(frame, busy, settings, _INVADED_REACH if settings.region == "invaded" else 1.0)


def _polarity(frame: Frame, surveys: list[Survey]) -> tuple[Survey, tuple[str, ...]]:
    """The best survey, unless the two only show the two sides of a front, of which either could be the cells."""
    best = surveys[0]
    if len(surveys) == 1 or dice(best.mask, ~surveys[1].mask & frame.valid) < 0.8 or not surveys[1].blobs:
        return best, ()
    if min(border(each.mask).mean() for each in surveys) < 0.02:
        return best, ()
    dark, bright = sorted(surveys, key=lambda each: each.sign)
    detail = np.abs(frame.small - blur(frame.small, 1.5))
    inner = [grow(each.mask, -4) for each in (dark, bright)]
    if all(cells.any() for cells in inner):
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
    glows = np.median(frame.small[dark.mask]) < 0.3 * np.median(frame.small[bright.mask])
    chosen, other = (bright, dark) if glows else (dark, bright)
    return chosen, (
        f'The {chosen.method} side was taken for the cells. If it is not, set the method to "{other.method}".',
    )


def _is_two_sided(surveys: list[Survey]) -> bool:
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


def _is_crisp(frame: Frame, found: Survey) -> bool:
    """Whether the edge is sharp enough to threshold whatever the colours, and is not that of hairs."""
    if not found.blobs or border(found.main).any():
        return False
    stout = _perimeter(grow(grow(found.main, -3), 3)) > 0.75 * _perimeter(found.mask)
    if stout and found.significance > 12 and found.solidity < _SOLID:
        return True  # a spheroid's dark rim
    return blobs.stands_alone(frame, found, _CRISP) and (stout or not colour.is_hairy(frame))


def _is_scratch(frame: Frame, busy: texture.TextureSurvey | None) -> bool:
    """Whether the texture is that of cell sheets, not of hairs, nor of skin beside black corners."""
    if busy is None or busy.significance < 3 or not (_has_sheet(busy.mask) or border(busy.mask).mean() > 0.35):
        return False
    gap = frame.small[frame.valid & ~busy.mask]
    return bool(gap.size and np.median(gap) > 0.35 * np.median(frame.small[busy.mask]) and not colour.is_hairy(frame))


def _explains(found: Survey, busy: texture.TextureSurvey) -> bool:
    """Whether brightness alone outlines what the texture shows; it then does so more finely."""
    if np.mean(grow(found.mask, 5)[busy.mask]) < 0.85:
        return False
    if found.solidity >= _SOLID:
        return True
    return _is_compact(found.main) and not _has_sheet(busy.mask)


def _is_core(found: Survey, busy: texture.TextureSurvey) -> bool:
    main = found.main
    return bool(_is_compact(main) and main.sum() > 0.03 * busy.mask.sum() and not _has_sheet(busy.mask))


def _is_compact(mask: np.ndarray) -> bool:
    """Whether the outline has few narrow inlets, which a threshold cuts into a speckled object."""
    return _perimeter(mask) < 1.2 * _perimeter(close(mask, 3))


def _perimeter(mask: np.ndarray) -> int:
    return sum(map(len, outer_chains(mask)))
