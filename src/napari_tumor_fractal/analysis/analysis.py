"""The whole job: from an image, labels or outlines to a table."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..display import Displayed
from ..errors import InputError
from ..io.source import Source
from ..io.times import as_times
from ..progress import Progress, silent
from .following import Followed, follow_objects
from .frames import WHOLE_FRAME, Frame, asks_for_segmentation, edited, measured
from .layers import as_source
from .measurement import Measurement, smallest_window
from .pipeline import Share, analysed_frames, finished
from .regions import Region
from .settings import Settings
from .sources import calibrated
from .tables import measurement_table, width_table
from .tfa import write_tfa

_CHOOSE_OUTLINES = ("axes", "content", "segmentation", "box", "point", "classifier")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayed):
    """One image or series, calibrated, segmented, tracked, corrected and measured.

    Growth, curves, attractors, batches and widgets all take their outlines and numbers from an Analysis. It is made by
    `analyze` or `load_analysis`, and is immutable: the methods that change something return a new one.

    Attributes
    ----------
    source : Source
        The pixels or outlines, with the calibration that was used. `subject` is the same.
    settings : Settings
        The choices that made it.
    frames : tuple of Frame
        The labels, corrections and measurements of each time point.
    name, unit, spacing, times, time_unit
        Those of the source.

    Examples
    --------
    >>> analysis = ntf.analyze(ntf.simulate.rough_colony(256, alpha=0.6))
    >>> len(analysis.table), len(analysis.excluding(frame=0, label=1).table)
    (1, 0)
    """

    subject: Source = field(repr=False)
    settings: Settings
    frames: tuple[Frame, ...] = field(repr=False)

    name, unit, spacing, times, time_unit = (
        property(attrgetter(f"subject.{name}")) for name in ("name", "unit", "spacing", "times", "time_unit")
    )

    @property
    def source(self) -> Source:
        return self.subject

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading, and the warnings that concern whole frames."""
        warnings = (note for frame in self.frames for note in frame.doubts.get(WHOLE_FRAME, ()))
        return tuple(dict.fromkeys((*self.source.notes, *warnings)))

    @property
    def min_scale(self) -> float:
        """The length, in `unit`, below which smoothing has changed the widths of some outline."""
        found = (frame.resolution for frame in self.frames)
        return smallest_window(max(found, default=0.0)) * max(self.source.spacing[-2:])

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each object in each frame, less those that were excluded."""
        return measurement_table(self.source, self.settings, self.frames)

    @cached_property
    def width(self) -> pd.DataFrame:
        """The width functions: source, frame, time, label, l, w and unit."""
        return width_table(self.source, self.frames)

    @property
    def labels(self) -> np.ndarray:
        """The labels with their corrections, with the source's axes less C."""
        return (
            np.array([frame.labels() for frame in self.frames]) if "T" in self.source.axes else self.frames[0].labels()
        )

    def measurement(self, frame: int = 0, label: int | None = None) -> Measurement:
        """Return the contours and numbers of one object; by default, of the largest that is not excluded."""
        chosen = self._frame(frame)
        found = {result.label: result for result in chosen.measurements}
        if label is None:
            kept = [result for result in found.values() if not chosen.is_excluded(result.label)]
            if not kept:
                raise InputError(f"Frame {frame} has no object. Choose another frame, or check the segmentation.")
            return max(kept, key=lambda result: result.size if result.size > 0 else result.contours[0].length)
        if label not in found:
            raise InputError(f"Frame {frame} has no object {label}. Its labels are {sorted(found)[:12]}.")
        return found[label]

    def region(self, frame: int = 0, label: int | None = None) -> Region:
        """Return the mask from which `measurement(frame, label)` was measured."""
        for region in self._frame(frame).regions({self.measurement(frame, label).label}):
            return region
        raise InputError("The mask is too large to load, so it has no separate objects. Crop it.")

    def objects(self, which: int | str = "largest") -> list[Followed]:
        """Follow objects through the series. What is excluded counts as empty.

        Parameters
        ----------
        which : {"largest", "all"} or int
            "all" is those that last for half the series; a number is a label in the first frame. The two sheets of a
            scratch count as one object with two fronts, unless one is asked for by its label.
        """
        return follow_objects(self.frames, which, self.source.name)

    def corrected(self, labels: np.ndarray, frame: int = 0) -> "Analysis":
        """Return the analysis with one frame's labels edited. Only the objects that changed are measured again.

        Parameters
        ----------
        labels : (Y, X) or (Z, Y, X) array of int
            The whole frame as it should be.
        frame : int
            Counted from 0.
        """
        old, labels = self._frame(frame), np.asarray(labels)
        if old.automatic and labels.shape != old.automatic.shape:
            raise InputError(f"The labels have shape {labels.shape}, but a frame has {old.automatic.shape}.")
        new, changed = edited(old, labels)
        return self.with_frame(measured(new, self.source, self.settings, only=changed)) if changed else self

    def excluding(self, frame: int, label: int | None = None, *, excluded: bool = True) -> "Analysis":
        """Return the analysis with an object left out of its tables, and of growth.

        Parameters
        ----------
        frame : int
            Counted from 0.
        label : int, optional
            The object. By default, the whole frame.
        excluded : bool
            False takes an exclusion back.
        """
        old, marks = self._frame(frame), {label or WHOLE_FRAME}
        return self.with_frame(replace(old, excluded=old.excluded | marks if excluded else old.excluded - marks))

    def accepting(self, frame: int, label: int | None = None, *, accepted: bool = True) -> "Analysis":
        """Return the analysis with an outline marked as checked, so that it is not flagged and enters comparisons.

        Parameters
        ----------
        frame : int
            Counted from 0.
        label : int, optional
            The object. By default, all in the frame.
        accepted : bool
            False takes an acceptance back.
        """
        old, marks = self._frame(frame), {label or WHOLE_FRAME}
        return self.with_frame(replace(old, accepted=old.accepted | marks if accepted else old.accepted - marks))

    def remeasured(self, settings: Settings, progress: Progress = silent) -> "Analysis":
        """Return the same outlines, measured with another calibration, ranges, measures or roughness settings.

        Parameters
        ----------
        settings : Settings
            Those that choose the outlines must be this analysis's own, or the defaults.
        progress : callable, optional
            Called with (done, total).
        """
        for name in _CHOOSE_OUTLINES:
            if getattr(settings, name) not in (getattr(self.settings, name), getattr(Settings(), name)):
                raise InputError(
                    f"The setting {name!r} would change the outlines. Analyse the image again, with "
                    "ntf.analyze(image, settings, earlier=analysis) to keep the corrections."
                )
        settings = replace(settings, **{name: getattr(self.settings, name) for name in _CHOOSE_OUTLINES})
        changed = {name: new for name, new in settings.reading.items() if new != getattr(self.settings, name)}
        for pair in ("spacing", "unit"), ("times", "interval", "time_unit"):
            changed |= {name: getattr(settings, name) for name in pair if changed.keys() & pair}
        source, frames = calibrated(self.source, Settings(**changed)), list[Frame]()
        for frame in self.frames:
            frames.append(
                finished(source, frame, settings, progress=lambda *_: progress(len(frames), len(self.frames)))
            )
        return Analysis(source, settings, tuple(frames))

    def timed(
        self, times: Sequence[float] | None = None, *, interval: float | None = None, unit: str | None = None
    ) -> "Analysis":
        """Return the same frames at other times.

        Parameters
        ----------
        times : sequence of float, optional
            One for each frame, rising.
        interval : float, optional
            The time between frames, counted from 0. Gaps in the frames' numbers are kept.
        unit : str, optional
            Such as "h".
        """
        if times is None and interval is None and unit is None:
            return self
        listed = None if times is None else tuple(as_times(times, len(self.frames)))
        timing: dict[str, Any] = {"times": listed, "interval": interval, "time_unit": unit}
        source = calibrated(self.source, Settings(**timing))
        return Analysis(source, self.settings.updated(**timing), self.frames)

    def with_frame(self, frame: Frame) -> "Analysis":
        """Return the analysis with `frame` in place of the one of the same index."""
        return replace(self, frames=(*self.frames[: frame.index], frame, *self.frames[frame.index + 1 :]))

    def save(self, path: str | Path) -> None:
        """Write everything to one .tfa file at `path`, which `load_analysis` and napari open."""
        write_tfa(path, self.source, self.settings, self.frames)

    def _frame(self, index: int) -> Frame:
        if not 0 <= index < len(self.frames):
            raise InputError(f"There is no frame {index}. The frames are 0 to {len(self.frames) - 1}.")
        return self.frames[index]


def analyze(
    source: Any,
    settings: Settings | str | Path | None = None,
    *,
    earlier: Analysis | None = None,
    progress: Progress = silent,
    **overrides: Any,
) -> Analysis:
    """Find and measure every object in every frame.

    Parameters
    ----------
    source : path, Source, array or layer
        An image file, a folder of frames, an outline file, or a napari Image, Labels or Shapes layer. Frames are read
        one at a time.
    settings : Settings or path, optional
        How to read, segment and measure, or the file in which that was saved.
    earlier : Analysis, optional
        An analysis of the same source, whose corrections and exclusions are kept.
    progress : callable, optional
        Called with (done, total).
    **overrides
        Single fields of the settings, such as ``spacing=0.5`` or ``method="dark"``.

    Returns
    -------
    Analysis
        Its `table` has a row for each object in each frame, with lengths in the source's unit.

    Examples
    --------
    >>> disc = np.hypot(*np.ogrid[-99:100, -99:100]) < 80
    >>> analyze(disc, spacing=0.5, unit="µm").table.mean_radius.round().tolist()
    [40.0]
    """
    settings = (Settings.load(settings) if isinstance(settings, str | Path) else settings or Settings()).updated(
        **overrides
    )
    return analyze_source(as_source(source, settings), settings, earlier=earlier, progress=progress)


def analyze_source(
    source: Source,
    settings: Settings,
    *,
    earlier: Analysis | None = None,
    progress: Progress = silent,
    share: Share = lambda source: nullcontext(),
) -> Analysis:
    """Do what `analyze` does, for a Source to which the settings' axes and calibration have been applied."""
    if earlier and any(frame.corrections for frame in earlier.frames) and _layout(earlier.source) != _layout(source):
        raise InputError("The corrections were made with other axes or frames. Go back to those, or start afresh.")
    before = earlier.frames if earlier and len(earlier.frames) == source.n_frames else ()
    with share(source) as spread:
        frames = analysed_frames(source, settings, before, progress, spread)
    if asks_for_segmentation(settings) and not any(frame.segmentation for frame in frames):
        note = "The outlines were given, so the settings for segmenting do not apply."
        source = replace(source, notes=tuple(dict.fromkeys((*source.notes, note))))
    return Analysis(source, settings, tuple(frames))


def _layout(source: Source) -> list[tuple[str, int]]:
    return [(axis, n) for axis, n in zip(source.axes, source.data.shape, strict=True) if axis != "C"]
