"""The analysis of one input, as a worker does it."""

import json
import logging
from dataclasses import asdict, dataclass, field, replace

from ..analysis.analysis import analyze_source
from ..analysis.settings import Settings
from ..analysis.sources import open_source
from ..analysis.tables import measured_outlines
from ..errors import InputError
from ..io import units
from ..io.images.reading import read
from ..io.outlines.imagej_roi import roi_set
from ..io.source import Source
from ..progress import Cancelled, Progress, silent
from ..report.cards import cards_of
from .inputs import Input
from .sheet import Sample


@dataclass(frozen=True)
class Job:
    """One input with its row of the sample sheet. `settings` is the text of a settings file."""

    input: Input
    sample: Sample
    settings: str = field(repr=False)


@dataclass(frozen=True)
class JobResult:
    """`part` is the JSON that the tables and the report are made from, and `contours` is a RoiSet.zip."""

    part: str
    contours: bytes


def run_job(job: Job, progress: Progress = silent) -> JobResult | str:
    """Analyse one input. A failure is returned as its message, so that the other inputs go on."""
    try:
        source, settings = _opened(job)
        analysis = analyze_source(source, settings, progress=progress)
        outlines = list(measured_outlines(analysis.frames))
        part = {
            "measurements": analysis.table.to_dict("list"),
            "widths": analysis.width.to_dict("list"),
            "cards": [asdict(card) for card in cards_of(analysis)],
            "pixel_size": f"{' × '.join(f'{side:.4g}' for side in analysis.source.spacing)} {analysis.source.unit}",
            "methods": sorted({frame.segmentation.method if frame.segmentation else "" for frame in analysis.frames}),
            "notes": analysis.source.notes,
            "has_contours": bool(outlines),
        }
        return JobResult(json.dumps(part), roi_set(outlines) if outlines else b"")
    except Cancelled:
        raise
    except InputError as error:
        return str(error)
    except MemoryError:
        return "There was not enough memory for it. Use fewer workers, or crop it."
    except Exception as error:
        logging.getLogger(__name__).exception("Unexpected error in %s", job.input.name)
        return f"Unexpected {type(error).__name__}: {error}"


def _opened(job: Job) -> tuple[Source, Settings]:
    """The sheet overrides the settings, which override the files and their names."""
    item, sample, settings = job.input, job.sample, Settings.from_dict(json.loads(job.settings))
    if sample.pixel_size:
        settings = replace(settings, spacing=sample.pixel_size, unit=sample.unit or settings.unit or "µm")
    if sample.interval:
        unit = sample.time_unit or settings.time_unit
        settings = replace(settings, times=None, interval=sample.interval, time_unit=unit)
    if len(item.files) == 1:
        source = open_source(item.files[0], settings)
    else:
        source = replace(read(item.files, **settings.reading), content=settings.content)
    return replace(_started_at(source, sample, settings), name=item.name), settings


def _started_at(source: Source, sample: Sample, settings: Settings) -> Source:
    if sample.time is None:
        return source
    unit = sample.time_unit or (units.time_unit(settings.time_unit) or settings.time_unit)
    elapsed = source.times - source.times[0]
    if source.n_frames == 1:
        return replace(source, times=elapsed + sample.time, time_unit=unit or "a.u.")
    if source.time_unit == units.FRAME and sample.time == 0:
        return source
    if source.time_unit == units.FRAME or (unit is None and sample.time and not sample.interval):
        raise InputError(
            f"The sheet starts this series at time {sample.time:g}, which cannot be joined to its frames' times. "
            'Name the unit, as in "time (h)", and add a column "interval" if the file has none.'
        )
    unit = unit or source.time_unit
    return replace(source, times=sample.time + elapsed * units.factor(source.time_unit, unit), time_unit=unit)
