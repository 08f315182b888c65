"""Growth exponents of a time series, and the universality class that they support."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import Displayed
from ..errors import InputError
from ..geometry.contours import Contour
from ..geometry.interface import Overhang, Point
from ..geometry.masks import Spacing
from ..io.times import as_times
from ..progress import Progress, silent
from ..roughening.spectrum import power_spectrum
from ..roughening.width import local_width, window_sizes
from ..scaling.estimate import Estimate
from . import kinetics
from .correlations import height_correlation
from .tracks import Centre, Track, follow, heights_at
from .verdict import classify_growth
from .windows import Range, Windows

if TYPE_CHECKING:
    import pandas as pd

_FIT_STEPS = 6  # of the progress bar
_NOTABLE_OVERHANG = 0.01  # share of the outline; below it the rule makes no difference
# A colony's radius and centre absorb its longest Fourier modes, most of all while it is small. That steepens W(t).
_COLONY_STEEPENING = 0.06


@dataclass(frozen=True, eq=False, repr=False)
class Growth(Displayed):
    """How an edge advances and roughens. Lengths are in the units of `spacing`, and times in those of `times`.

    Attributes
    ----------
    direct : dict of Estimate
        What assumes no class: beta, alpha_loc, alpha_spectral, z and beta_star; β from the width and from the time
        correlation apart (beta_width, beta_time); multiscaling, which is the slope of C_1 less that of C_4; and the
        heights' skewness and excess kurtosis. The `curve` of an exponent holds its data and its fit.
    alpha, alpha_loc, beta, z : Estimate
        The global and local roughness exponents, and the growth and dynamic exponents, from the model by which the
        classes are tested. The `curve` of each but z shows the data of its plain slope.
    beta_star : Estimate
        The anomalous growth exponent, which is measured: the same as in `direct`.
    saturation_time, velocity : Estimate
        The time from seeding at which W(t) levels off, and the slope of the mean height against time.
    growth_law : {"linear", "exponential", "neither", "undecided"}
    plain : dict
        The log-log slopes that papers quote, under the exponents' names.
    z_agrees : bool or None
        Whether z matches α/β, with β taken from W(t) alone; None if either is unknown.
    universality : {"EW", "KPZ", "MBE", "VLDS", "quenched KPZ", "anomalous", "random deposition", "inconclusive"}
        The class, for which `verdict` gives the reason.
    supported, excluded : tuple of str
        A class in neither could not be tested.
    replicates : tuple of tuple of Track
        For each series, the Track of its colony or those of its fronts.
    scaling : {"Family–Vicsek", "super-rough", "intrinsic anomalous", "undecided"}
        The type of scaling, from the direct estimates.
    cell_size : float
        The size of a cell, as given or as the noise between frames shows it; 0 if neither.
    time_origin : float
        The time from which the direct estimates count ages: that of seeding, or the end of a lag.
    windows : Windows
        The time_range, scale_range and cell_size that were asked for.

    Notes
    -----
    The tables are worked out when first read, and begin with the columns replicate, front, frame and time.
    """

    alpha: Estimate
    alpha_loc: Estimate
    beta: Estimate
    z: Estimate
    beta_star: Estimate
    saturation_time: Estimate
    velocity: Estimate
    growth_law: str
    plain: dict[str, float]
    z_agrees: bool | None
    universality: str
    supported: tuple[str, ...]
    excluded: tuple[str, ...]
    verdict: str
    notes: tuple[str, ...]
    replicates: tuple[tuple[Track, ...], ...] = field(repr=False)
    direct: dict[str, Estimate] = field(default_factory=dict)
    scaling: str = "undecided"
    cell_size: float = 0.0
    time_origin: float = 0.0
    windows: Windows = field(default_factory=Windows)

    @cached_property
    def width(self) -> "pd.DataFrame":
        """w(l, t), in the columns window and width."""

        def columns(track: Track, index: int) -> dict[str, Any]:
            edge = track.interfaces[index]
            sizes = window_sizes(len(edge.heights))
            return {"window": sizes * edge.step, "width": local_width(edge, sizes)}

        return self._table(columns)

    @cached_property
    def spectrum(self) -> "pd.DataFrame":
        """S(k, t), averaged in four bands an octave, in the columns k and power."""

        def columns(track: Track, index: int) -> dict[str, Any]:
            k, power = power_spectrum(track.interfaces[index])
            _, band, counts = np.unique(np.floor(4 * np.log2(np.arange(len(k)) + 1)), False, True, True)
            return {"k": np.bincount(band, k) / counts, "power": np.bincount(band, power) / counts}

        return self._table(columns)

    @cached_property
    def correlation(self) -> "pd.DataFrame":
        """C_q(r, t) = ⟨|h(x + r) − h(x)|^q⟩^(1/q), in the columns distance and c1 to c4."""
        return self._table(lambda track, index: height_correlation(track.interfaces[index]))

    @property
    def correlation_length(self) -> "pd.DataFrame":
        """ξ of all edges together, against the time (or the lag, if the notes of the direct z say so)."""
        return _curve_table(self.direct["z"], "time", "correlation_length")

    @property
    def time_correlation(self) -> "pd.DataFrame":
        """√⟨(δh(t + τ) − δh(t))²⟩ of all edges together, in the columns lag and rms_change."""
        return _curve_table(self.direct["beta_time"], "lag", "rms_change")

    @cached_property
    def kinetics(self) -> "pd.DataFrame":
        """One row a frame: mean_radius (for a front, its mean height), global_width, overhang and drift."""
        return self._table(_kinetics)

    @cached_property
    def frames(self) -> "pd.DataFrame":
        """`kinetics`, with the box_dimension and alpha_loc of `analyze`, and their _low, _high and _reliable."""

        def columns(track: Track, index: int) -> dict[str, Any]:
            row, estimates = _kinetics(track, index), track.measurement(index).estimates
            for name, estimate in ((name, estimates[name]) for name in ("box_dimension", "alpha_loc")):
                row[name] = [estimate.value]
                row |= {f"{name}_{part}": [getattr(estimate, part)] for part in ("low", "high", "reliable")}
            return row

        return self._table(columns)

    def unrolled(self, replicate: int = 0, front: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times (T,), angles or positions along the front (n,), and the heights h (T, n) at them."""
        track = self.replicates[replicate][front]
        grid = track.grid()
        return track.times, grid, np.array([heights_at(edge, grid) for edge in track.interfaces])

    def _table(self, columns: Any) -> "pd.DataFrame":
        import pandas as pd

        parts = [
            pd.DataFrame({"replicate": replicate, "front": front, "frame": frame, "time": time} | columns(track, index))
            for replicate, tracks in enumerate(self.replicates)
            for front, track in enumerate(tracks)
            for index, (frame, time) in enumerate(zip(track.frames, track.times, strict=True))
        ]
        return pd.concat(parts, ignore_index=True)


def growth(
    masks: Any,
    times: Any,
    *,
    spacing: Spacing = None,
    centre: Centre = "each",
    direction: Point | None = None,
    seeding_time: float | None = None,
    overhang: Overhang = "outermost",
    min_scale: float | None = None,
    progress: Progress = silent,
    time_range: Range | None = None,
    scale_range: Range | None = None,
    cell_size: float | None = None,
) -> Growth:
    """Measure how the largest object in a series of masks advances and roughens.

    Parameters
    ----------
    masks : (T, Y, X) array, or sequence of 2-D masks or Contours
        The array may be lazy. For replicates, a list of series or an (N, T, Y, X) array. A bare (n, 2) list of
        points is a colony, or a front if its ends lie far apart.
    times : sequence of float
        One rising number a frame, evenly spaced or not. For replicates, one list for all or one for each.
    spacing : float or (float, float), optional
        A pixel's side. It sets the unit of all lengths.
    centre : {"each", "first"} or (row, column)
        A colony's centre: each frame's own, which removes stage drift, the first frame's, or a point in pixels.
    direction : (row, column), optional
        The way in which a front advances. By default it is found from the first frame.
    seeding_time : float, optional
        The origin of time for slopes against age, by default 0. The class and the time correlation need none.
    overhang : {"outermost", "all", "contour"}
        Which height counts where the outline doubles back, as in `roughness`.
    min_scale : float, optional
        The length below which segmentation smoothed, in the unit of `spacing`. Nothing is fitted below it.
    progress : callable, optional
        Called with (done, total).
    time_range : (float, float), optional
        Only frames within these times give the exponents and the class. By default a lag and a plateau are found.
    scale_range : (float, float), optional
        The lengths over which the direct roughness exponents are fitted. The class is tested from the first upwards.
    cell_size : float, optional
        A cell's width; no automatic window goes below it. By default it is estimated, if noise between frames shows it.

    Returns
    -------
    Growth

    Examples
    --------
    >>> from napari_tumor_fractal.simulate.growth import simulate_growth
    >>> series = simulate_growth("MBE", "flat", size=2048)
    >>> growth(series.masks, series.times).universality
    'MBE'
    """
    if min_scale is not None and not 0 <= min_scale < math.inf:
        raise InputError(f"The smallest scale is a length of 0 or more; got {min_scale!r}.")
    windows, series = Windows(time_range, scale_range, cell_size), _as_replicates(masks)
    each_its_own = series[0] is not masks and np.iterable(times) and any(np.ndim(entry) for entry in times)
    if each_its_own and len(times) != len(series):
        raise InputError(f"There are {len(series)} series but {len(times)} lists of times. Give one, or one for each.")
    clocks = [as_times(times[i] if each_its_own else times, _count(frames)) for i, frames in enumerate(series)]
    total, done = sum(map(len, clocks)) + _FIT_STEPS, 0

    def counted(frames: Any) -> Iterator[Any]:
        nonlocal done
        for index in range(_count(frames)):
            progress(done, total)
            done += 1
            yield frames[index]

    replicates = [
        follow(
            counted(frames),
            clock,
            spacing=spacing,
            centre=centre,
            direction=direction,
            overhang=overhang,
            seeding_time=seeding_time,
            min_scale=min_scale or 0.0,
        )
        for frames, clock in zip(series, clocks, strict=True)
    ]
    result = measure_tracks(replicates, windows, lambda step, _: progress(done + step, total))
    progress(total, total)
    return result


def pool_growth(results: Iterable[Growth], *, progress: Progress = silent) -> Growth:
    """One result from replicates of the same experiment, measured in the same units.

    The exponents are fitted to all of them at once, and their intervals come from leaving out each in turn.

    Parameters
    ----------
    results : iterable of Growth
        One for each replicate, all with the same time_range, scale_range and cell_size.
    progress : callable, optional
        Called with (done, total).

    Returns
    -------
    Growth

    Examples
    --------
    >>> colonies = [ntf.simulate.simulate_growth("EW", size=128, n_frames=4, seed=seed) for seed in (0, 1)]
    >>> len(ntf.pool_growth(ntf.growth(colony.masks, colony.times) for colony in colonies).replicates)
    2
    """
    results = list(results)
    if not results or not all(isinstance(result, Growth) for result in results):
        raise InputError("Pooling takes a list of one or more results of `growth`.")
    if len({result.windows for result in results}) > 1:
        raise InputError("The replicates were measured with different ranges or cell sizes. Use the same for all.")
    return measure_tracks([tracks for result in results for tracks in result.replicates], results[0].windows, progress)


def _count(items: Any) -> int:
    return int(items.shape[0]) if hasattr(items, "shape") else len(items)  # zarr arrays have no len


def _as_replicates(masks: Any) -> list[Any]:
    def depth(item: Any) -> int:
        if isinstance(item, Contour):
            return 2
        if hasattr(item, "ndim"):
            return int(item.ndim)
        return 1 + depth(item[0]) if isinstance(item, Sequence) and not isinstance(item, str) and len(item) else 0

    series = [masks[i] for i in range(_count(masks))] if depth(masks) == 4 else [masks]
    if not series or any(depth(frames) != 3 or not _count(frames) for frames in series):
        raise InputError(
            "Growth needs a series of masks: a (T, Y, X) array or a list of 2-D masks, or a list of such series. "
            f"Got {type(masks).__name__} {getattr(masks, 'shape', '')}".strip()
            + "."
        )
    return series


def measure_tracks(replicates: Sequence[tuple[Track, ...]], windows: Windows, progress: Progress = silent) -> Growth:
    """The result for edges that have been followed already."""
    tracks = [track for colony in replicates for track in colony]
    direct, verdict = classify_growth(replicates, windows, progress)
    estimates = verdict.estimates | {"beta_star": direct.estimates["beta_star"]}
    if not estimates["saturation_time"].reliable and (
        direct.saturation.reliable or math.isnan(estimates["saturation_time"].value)
    ):
        estimates["saturation_time"] = direct.saturation
    saturation = estimates["saturation_time"]
    slope = kinetics.width_exponent(replicates, saturation.value / 2 if saturation.reliable else math.inf)
    plain, curves = kinetics.plain_slopes(tracks)
    for name in curves.keys() - {"beta_star"}:
        estimates[name] = replace(estimates[name], curve=curves[name])

    notes = [
        f"Replicate {i}: {note}" if len(replicates) > 1 else note
        for i, colony in enumerate(replicates)
        for track in colony
        for note in track.notes + track.warnings
    ]
    notes += direct.notes
    overhang = float(np.mean([track.interfaces[-1].overhang for track in tracks]))
    if overhang > _NOTABLE_OVERHANG:
        rule = tracks[0].interfaces[0].rule
        notes.append(f"In the last frame {overhang:.0%} of the outline overhangs. Widths follow the rule '{rule}'.")
    velocity, law = kinetics.velocity(replicates), kinetics.growth_law(replicates)
    if law in ("exponential", "neither"):
        velocity = velocity.noted("The speed is not constant, so this is only its average.")
    if velocity.high < 0 and not tracks[0].closed:
        velocity = velocity.noted("The front recedes. If the mask marks the gap, the cells advance at this speed.")
    beta, z_agrees = estimates["beta"], None
    if beta.reliable and estimates["z"].reliable and slope.reliable:
        margin = math.hypot(beta.high - beta.value, slope.high - slope.value)
        z_agrees = -margin <= slope.value - beta.value <= margin + _COLONY_STEEPENING * tracks[0].closed
        if not z_agrees:
            notes.append(
                f"z is {estimates['z'].value:.2f}, but the slope of W(t), {slope.value:.2f}, is not α/z. "
                "A wrong seeding time, a rough first outline, a tilt, or an oval or lobed shape would do that."
            )
    return Growth(
        **estimates,
        velocity=velocity,
        growth_law=law,
        plain=plain,
        z_agrees=z_agrees,
        universality=verdict.universality,
        supported=verdict.supported,
        excluded=verdict.excluded,
        verdict=verdict.sentence,
        notes=tuple(dict.fromkeys(notes)),
        replicates=tuple(replicates),
        direct=direct.estimates,
        scaling=direct.scaling,
        cell_size=direct.cell_size,
        time_origin=direct.origin,
        windows=windows,
    )


def _kinetics(track: Track, index: int) -> dict[str, Any]:
    edge = track.interfaces[index]
    values = edge.mean_height, track.widths[index], edge.overhang, track.drift[index]
    return {name: [v] for name, v in zip(("mean_radius", "global_width", "overhang", "drift"), values, strict=True)}


def _curve_table(estimate: Estimate, x: str, y: str) -> "pd.DataFrame":
    import pandas as pd

    curve = estimate.curve
    rows = np.column_stack([curve.scales, curve.values, curve.fitted]) if curve else np.empty((0, 3))
    return pd.DataFrame(rows, columns=[x, y, "fitted"])
