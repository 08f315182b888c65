"""The analysis of one input, as a worker does it."""

import json
import logging
from dataclasses import asdict, dataclass, field

from ..analysis.analysis import analyze_source
from ..analysis.settings import Settings
from ..analysis.tables import measured_outlines
from ..errors import InputError
from ..io.outlines.imagej_roi import roi_set
from ..progress import Cancelled, Progress, silent
from ..report.cards import cards_of
from .inputs import Input
from .opening import open_input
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
        source, settings = open_input(job.input, job.sample, Settings.from_dict(json.loads(job.settings)))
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
