"""Work that a user has saved for an input: a .tfa file, or the corrections of a review."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..analysis.analysis import Analysis, analyze_source
from ..analysis.archive import load_analysis
from ..analysis.frames import Frame
from ..analysis.pipeline import Share
from ..analysis.settings import Settings
from ..errors import InputError
from ..io.source import Source
from ..progress import Progress
from .inputs import Input

OWN = ".own"
"""In the name of a corrections file: its outlines were not found with the batch's settings, and stay as they are."""
_OUTLINE_CHOICES = ("content", "segmentation", "box", "point", "classifier", "centre")
_CORNER = 4096  # pixels along each axis by which an image is recognised, so that a huge mask need not be loaded
_ZIP_DIRECTORY = 2**16  # bytes at the end of a .tfa, which hold the checksums of its contents
_DECODING = 0.1  # share of the grey range by which two programs' readings of one JPEG may differ


def analyze_input(
    item: Input, source: Source, settings: Settings, corrections: Sequence[Path], progress: Progress, share: Share
) -> Analysis:
    """Analyse an input with the work that was saved for it. `corrections` are the files that bear its name."""
    mark = fingerprint(item, source) if corrections else ""
    if path := next((path for path in corrections if f".{mark}." in path.name), None):
        return _corrected(path, source, settings, progress, share)
    if corrections:
        source = _noted(source, f"{corrections[0].name} was not applied: the input has changed since that review.")
    if is_saved_analysis(item):
        return measured_again(as_saved(load_analysis(item.files[0]), source, settings), progress)
    if item.saved:
        saved = load_analysis(item.saved)
        if is_of(saved, source):
            source = _noted(source, f"The outlines are those saved in {item.saved.name}.")
            return measured_again(as_saved(saved, source, settings), progress)
        source = _noted(source, f"{item.saved.name} was not used: it shows another image, or other frames.")
    return analyze_source(source, settings, progress=progress, share=share)


def is_saved_analysis(item: Input) -> bool:
    return item.files[0].suffix.lower() == ".tfa"


def as_saved(saved: Analysis, source: Source, settings: Settings) -> Analysis:
    """The saved outlines, with the batch's calibration and choices of measures. They are not measured again yet."""
    if saved.source.content == "outlines":
        source = replace(source, content="outlines", outlines=saved.source.outlines)
    own = {name: getattr(saved.settings, name) for name in _OUTLINE_CHOICES}
    return Analysis(source, replace(settings, **own), saved.frames)


def measured_again(analysis: Analysis, progress: Progress) -> Analysis:
    return analysis.remeasured(analysis.settings, progress)


def outline_choices(settings: Settings) -> str:
    """The settings that decide where an outline lies, as text that can be compared."""
    return json.dumps([value for name, value in settings.to_dict().items() if name in _OUTLINE_CHOICES])


def fingerprint(item: Input, source: Source) -> str:
    """Eight characters that tell an input from another of its name, wherever it is moved and however calibrated."""
    digest = hashlib.sha256(_corner(source).tobytes())
    for outline in source.outlines:
        digest.update(outline.rings[0].tobytes())
    if saved := (item.files[0] if is_saved_analysis(item) else item.saved):
        with saved.open("rb") as file:
            file.seek(max(saved.stat().st_size - _ZIP_DIRECTORY, 0))
            digest.update(file.read())
    return digest.hexdigest()[:8]


def is_of(analysis: Analysis, source: Source) -> bool:
    """Whether an analysis is of this image, as far as can be told: labels and outlines do not show the image."""
    own = analysis.source
    if own.content == "outlines":
        return own.n_frames == source.n_frames
    if _layout(own) != _layout(source):
        return False
    if not any(frame.segmentation for frame in analysis.frames):
        return True
    ours, theirs = (_corner(one).astype(np.float32) for one in (own, source))
    return ours.shape == theirs.shape and not (np.abs(ours - theirs) > _DECODING * np.ptp(theirs)).any()


def _corrected(path: Path, source: Source, settings: Settings, progress: Progress, share: Share) -> Analysis:
    """Strokes and verdicts go onto a new segmentation, so that a study keeps to one. Given outlines stay as edited."""
    saved = load_analysis(path)
    count = len(saved.frames)
    is_final = path.stem.endswith(OWN) or not any(frame.segmentation for frame in saved.frames)
    if count == source.n_frames and is_final:
        return measured_again(as_saved(saved, source, settings), progress)
    has_grown = count < source.n_frames and np.allclose(saved.times, source.times[:count])
    if is_final or not (count == source.n_frames or has_grown):
        raise InputError(f"It has other frames than when it was reviewed. Restore them, or delete {path}.")
    frames = (*saved.frames, *map(Frame, range(count, source.n_frames)))
    return analyze_source(
        source, settings, earlier=Analysis(source, saved.settings, frames), progress=progress, share=share
    )


def _corner(source: Source) -> np.ndarray:
    return np.asarray(source.data[tuple(0 if axis == "T" else slice(_CORNER) for axis in source.axes)])


def _layout(source: Source) -> list[tuple[str, int]]:
    return [(axis, n) for axis, n in zip(source.axes, source.data.shape, strict=True) if axis != "C"]


def _noted(source: Source, note: str) -> Source:
    return replace(source, notes=(*source.notes, note))
