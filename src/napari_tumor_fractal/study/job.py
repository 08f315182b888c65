"""The analysis of one input, as a worker does it."""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..analysis.analysis import Analysis
from ..analysis.pipeline import Share
from ..analysis.settings import Settings
from ..analysis.tables import included, measured_outlines, results_of
from ..analysis.tfa import write_tfa
from ..errors import InputError
from ..io.outlines.imagej_roi import roi_set
from ..io.source import Source
from ..progress import Cancelled, Progress, silent
from ..report.cards import cards_of, concern, doubtful
from .inputs import Input
from .models import attractors_of, curves_of
from .opening import open_input
from .saved import analyze_input, fingerprint
from .sheet import Sample

FITS: dict[str, Any] = {"curves": curves_of, "attractors": attractors_of}


@dataclass(frozen=True)
class Job:
    """One input with its row of the sample sheet. `settings` is the text of a settings file.

    `fits` are keys of FITS. `corrections` are the files of earlier reviews that bear the input's name.
    """

    input: Input
    sample: Sample
    settings: str = field(repr=False)
    fits: tuple[str, ...] = ()
    corrections: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def chosen(self) -> Settings:
        return Settings.from_dict(json.loads(self.settings))

    def open(self) -> tuple[Source, Settings]:
        return open_input(self.input, self.sample, self.chosen)

    def review_stamps(self) -> list[list[object]]:
        """What tells one state of the corrections from another, as it reads back from JSON."""
        return [[path.name, *stamp(path)[:2]] for path in self.corrections]


@dataclass(frozen=True)
class JobResult:
    """`part` is the JSON that the tables are made from, and `cards` that of the pictures.

    `analysis` is a .tfa file without pixels, and `contours` is a RoiSet.zip. `fits` is from `fits_of`.
    """

    part: str
    cards: str
    analysis: bytes
    contours: bytes
    fits: dict[str, Any] | None = None


def run_job(job: Job, progress: Progress = silent, share: Share = lambda source: nullcontext()) -> JobResult | str:
    """Analyse one input. A failure is returned as its message, so that the other inputs go on."""
    try:
        source, settings = job.open()
        analysis = analyze_input(job.input, source, settings, job.corrections, progress, share)
        result = result_of(job, analysis, fingerprint(job.input, source))
        return replace(result, fits=fits_of(job, analysis, progress)) if job.fits else result
    except Cancelled:
        raise
    except InputError as error:
        return str(error)
    except MemoryError:
        return "There was not enough memory for it. Use fewer workers, or crop it."
    except Exception as error:
        logging.getLogger(__name__).exception("Unexpected error in %s", job.input.name)
        return f"Unexpected {type(error).__name__}: {error}"


def result_of(job: Job, analysis: Analysis, mark: str) -> JobResult:
    """All that is kept of an input. `mark` is its fingerprint."""
    source, frames = analysis.source, analysis.frames
    outlines = list(measured_outlines(frames))
    part = {
        "measurements": analysis.table.to_dict("list"),
        "widths": analysis.width.to_dict("list"),
        "pixel_size": f"{' × '.join(f'{side:.4g}' for side in source.spacing)} {source.unit}",
        "methods": sorted({frame.segmentation.method if frame.segmentation else "" for frame in frames}),
        "notes": source.notes,
        "has_contours": bool(outlines),
        "excluded": sum(frame.is_excluded(result.label) for frame in frames for result in results_of(frame)),
        "doubtful": len(doubtful(frames)),
        "concern": concern(frames),
        "reaches": list(_reaches(analysis)),
        "fingerprint": mark,
        "outlines": _outline_digest(analysis),
        "review": job.review_stamps(),
    }
    with TemporaryDirectory() as folder:
        saved = Path(folder, "analysis.tfa")
        write_tfa(saved, replace(source, path=None), analysis.settings, frames, embed=False)
        cards = json.dumps([asdict(card) for card in cards_of(analysis)])
        return JobResult(json.dumps(part), cards, saved.read_bytes(), roi_set(outlines) if outlines else b"")


def fits_of(job: Job, analysis: Analysis, progress: Progress) -> dict[str, Any]:
    """Each kind's table, the models' "files" by name, and a digest of the "outlines" that they were fitted to."""
    fits: dict[str, Any] = {"outlines": _outline_digest(analysis), "files": {}}
    for kind in job.fits:
        table, files = FITS[kind](analysis, progress)
        fits[kind] = table.to_dict("list")
        fits["files"] |= files
    return fits


def _outline_digest(analysis: Analysis) -> str:
    digest = hashlib.sha256()
    for frame, result in included(analysis.frames):
        digest.update(
            b"".join([b"%d %d" % (frame.index, result.label), *(c.points.tobytes() for c in result.contours)])
        )
    return digest.hexdigest()[:24]


def _reaches(analysis: Analysis) -> Iterator[tuple[int, int, dict[str, float]]]:
    """What `choose_window` reads of each outline. It is rounded, so that a correction seldom moves a study's window."""
    for frame, result in included(analysis.frames):
        if (margin := result.as_margin()) and not margin.parts[0].notes:
            lengths = {name: getattr(margin, name) for name in ("finest", "coarsest", "min_scale", "extent")}
            rounded = {name: float(f"{length:.2g}") for name, length in lengths.items()}
            yield frame.index, result.label, rounded | {"pixel": margin.pixel}


def stamp(file: Path) -> tuple[int, ...]:
    with suppress(OSError):
        status = file.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return ()
