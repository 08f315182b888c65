"""An edge's heights about its mean and overall shape, and their differences in space and time, sector by sector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import ndtri

from .modes import aligned_heights
from .resampling import SECTORS, by_sector
from .tracks import Track

_LAGS_PER_OCTAVE = 3
_LONGEST_LAG = 0.76  # share of the duration; longer lags rest on the first and last frames alone
_EVERY_LAG = 8  # frames; beyond this, lags are spaced geometrically
_LOW_ORDER = 0.5  # of the moment that measures a typical change; lower ones gain little more
_BLUNTING = 0.02  # share of the variance added to each square, since a change that was rounded to 0 is not quite 0
_GAUSSIAN_MOMENT = np.mean((ndtri(np.arange(0.5, 1000) / 1000) ** 2 + _BLUNTING) ** (_LOW_ORDER / 2))
_MANY_FRAMES = 200  # in a longer series, noisy and clean frames average out
_MOST_PRODUCTS = 2**20  # heights compared for one lag, which bounds the time of a long film
_AT_ONCE = 2**15  # heights compared in one go, which fit the processor's cache


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """δh [frame, position] of one edge, on a grid of fixed positions or angles that spans `lengths` [frame].

    A front has lost its first tilt. A colony has lost its Fourier modes below the order `lowest`: its radius, its
    centre, its ellipse and any lobes. `noise` is the variance that pixels add. `origin` is when growth began.
    """

    heights: np.ndarray
    times: np.ndarray
    lengths: np.ndarray
    closed: bool
    lowest: int
    noise: float
    resolution: float
    origin: float

    @classmethod
    def of(cls, track: Track, lowest: int) -> "Fluctuations":
        """The frames of `track` in which it moves. A wait at the start, a lag, moves the origin of time."""
        heights, lengths, _ = aligned_heights(track, np.arange(len(track.times)))
        if track.closed:
            modes = fft.rfft(heights)
            modes[:, :lowest] = 0
            heights = fft.irfft(modes, heights.shape[1])
        heights = heights - heights.mean(axis=1, keepdims=True)
        first, last = _still_frames(heights), _still_frames(heights[::-1])
        moving = slice(first, len(heights) - last) if first + last + 4 < len(heights) else slice(0, None)
        origin = float(track.times[first]) if moving.start else track.seeding_time
        noise, resolution = track.interfaces[-1].noise, track.resolution
        return cls(
            heights[moving], track.times[moving], lengths[moving], track.closed, lowest, noise, resolution, origin
        )

    @property
    def ages(self) -> np.ndarray:
        return self.times - self.origin

    @cached_property
    def late(self) -> np.ndarray:
        """Up to twelve frames from the second half of the series."""
        first = min(np.searchsorted(self.times, self.times[[0, -1]].mean()), len(self.times) - 2)
        return np.unique(np.linspace(first, len(self.times) - 1, 12).round().astype(int))

    def pairs(self, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Earlier and later frames to compare, `most` for each difference of index."""
        count, most = len(self.times), most or max(_MOST_PRODUCTS // self.heights.shape[1], 1)
        steps = np.r_[1:_EVERY_LAG, _EVERY_LAG * 2 ** np.arange(0, np.log2(count), 1 / _LAGS_PER_OCTAVE)].astype(int)
        since, starts, ends = self.times - self.times[0], [], []
        for step in steps[steps < count]:
            fit = np.flatnonzero(since[step:] - since[:-step] <= _LONGEST_LAG * since[-1])
            fit = fit[np.linspace(0, len(fit) - 1, min(len(fit), most)).round().astype(int)]
            starts.append(fit)
            ends.append(fit + step)
        return np.concatenate(starts), np.concatenate(ends)

    def variances(self, fields: np.ndarray) -> np.ndarray:
        """[row, sector]: the mean square of fields [row, position]."""
        return np.asarray(by_sector(fields**2) + self._lost_variances(fields))

    def _lost_variances(self, fields: np.ndarray) -> np.ndarray | float:
        """What the modes that a colony has lost would add, which is a share of its width that changes as it grows.

        Beyond the correlation length the spectrum is level, so the next orders stand in for them.
        """
        if not self.closed:
            return 0.0
        return by_sector((fields @ self._stand_ins.T @ self._stand_ins) ** 2) * (1 - 0.5 / self.lowest)

    @cached_property
    def _stand_ins(self) -> np.ndarray:
        """[wave, position]: orthonormal waves of the orders from `lowest` to twice that."""
        n = self.heights.shape[1]
        phases = np.outer(np.arange(self.lowest, min(2 * self.lowest, n // 2)), 2 * np.pi * np.arange(n) / n)
        return np.vstack([np.cos(phases), np.sin(phases)]) * (2 / n) ** 0.5

    def increments(self, typical: bool) -> tuple[np.ndarray, np.ndarray]:
        """The lags τ [pair], and ⟨(δh(t + τ) − δh(t))²⟩ [pair, sector].

        If `typical`, neither a few wild heights nor a few noisy frames rule it.
        """
        starts, ends = self.pairs()
        parts = np.array_split(np.arange(len(starts)), 1 + len(starts) * self.heights.shape[1] // _AT_ONCE)
        measure = self._typical_variances if typical else self.variances
        found = np.concatenate([measure(self.heights[ends[part]] - self.heights[starts[part]]) for part in parts])
        lags = self.times[ends] - self.times[starts]
        if typical and found.any(axis=1).all() and len(self.times) <= _MANY_FRAMES:
            found -= _noise_of_frames(lags, found, np.eye(len(self.times))[starts] + np.eye(len(self.times))[ends])
        return lags, found

    def _typical_variances(self, fields: np.ndarray) -> np.ndarray:
        """`variances` from a low moment, which scales as any other does. The sectors average to the whole edge's."""
        squares = (fields - np.median(fields, axis=1, keepdims=True)) ** 2
        squares += np.maximum(self.noise, _BLUNTING * squares.mean(axis=1, keepdims=True))
        sectors = by_sector(squares ** (_LOW_ORDER / 2)) / _GAUSSIAN_MOMENT
        whole, power = sectors.mean(axis=1, keepdims=True), 2 / _LOW_ORDER
        return np.asarray(whole ** (power - 1) * (whole + power * (sectors - whole)) + self._lost_variances(fields))

    def differences(self, fields: np.ndarray, frames: np.ndarray, distances: np.ndarray, q: int = 2) -> np.ndarray:
        """[row, distance, sector]: ⟨|f(x + r) − f(x)|^q⟩, q = 1, 2 or 4, of fields [row, position] of these frames."""
        n, fields = fields.shape[1], fields.astype(np.float32)

        def moment(steps: np.ndarray) -> np.ndarray:
            return by_sector(np.abs(steps) if q == 1 else np.square(steps, out=steps) ** (q // 2))

        def row_group(rows: np.ndarray, length: float) -> np.ndarray:
            wanted = (distances * n / length).clip(1, n // 2)
            shifts = np.unique(np.rint(wanted).astype(int))
            if self.closed:
                found = moment(sliding_window_view(np.tile(rows, 2), n, axis=1)[:, shifts] - rows[:, None])
            else:
                found = np.stack([moment(rows[:, shift:] - rows[:, :-shift]) for shift in shifts], axis=1)
            at = np.interp(wanted, shifts, np.arange(len(shifts)))
            share = at[:, None] % 1
            return np.asarray(found[:, at.astype(int)] * (1 - share) + found[:, np.ceil(at).astype(int)] * share)

        means, lengths = np.empty((len(fields), len(distances), SECTORS)), self.lengths[frames]
        for length in np.unique(lengths):
            means[lengths == length] = row_group(fields[lengths == length], length)
        return means

    def spectrum(self, wavelengths: np.ndarray) -> np.ndarray:
        """[2, band, group]: sums of S less pixel noise in the late frames, and counts of modes, in half octaves.

        The modes are dealt into as many groups as there are sectors. Sectors themselves would not do: a narrow band
        of long waves rises and falls over several of them together.
        """
        modes = fft.rfft(self.heights[self.late]) if self.closed else fft.dct(self.heights[self.late]) / 2**0.5
        orders, lengths = np.arange(modes.shape[1]), self.lengths[self.late]
        power = np.abs(modes) ** 2 * lengths[:, None] / self.heights.shape[1] ** 2 - self.noise * self.resolution
        groups, totals = np.eye(SECTORS)[orders % SECTORS], np.zeros((2, len(wavelengths), SECTORS))
        for length in np.unique(lengths):
            # Each mode is shared between neighbouring bands, so that a band with few modes still has its own middle.
            middles = np.log2((2 - self.closed) * length / wavelengths[:, None])
            gains = (1 - 2 * np.abs(np.log2(orders.clip(0.01)) - middles)).clip(0)
            own = power[lengths == length]
            totals += gains * own.sum(axis=0) @ groups, gains * len(own) @ groups
        return totals


def _noise_of_frames(lags: np.ndarray, squares: np.ndarray, members: np.ndarray) -> np.ndarray:
    """[pair, sector]: what each pair owes to its two frames, `members` [pair, frame], being noisier than the others.

    A badly segmented frame differs from all others alike. Near an end of the series it would bend the long lags.
    """
    bins = np.unique(np.rint(_LAGS_PER_OCTAVE * np.log2(lags / lags.min())), return_inverse=True)[1]
    levels = (np.bincount(bins, squares.mean(axis=1)) / np.bincount(bins))[bins, None]
    weights, frames = levels.min() / levels, members.shape[1]
    design = np.hstack([members, np.eye(bins.max() + 1)[bins]]) * weights
    ridge = np.diag(0.5 * (np.arange(design.shape[1]) < frames))  # what all frames share stays with the lags
    return np.asarray(members @ np.linalg.solve(design.T @ design + ridge, design.T @ (squares * weights))[:frames])


def _still_frames(heights: np.ndarray) -> int:
    """The index of the last frame that differs from the first by noise alone, if the edge waits and then moves."""
    departures = np.mean((heights[1:] - heights[0]) ** 2, axis=1)
    level = np.median(departures[:3]) if departures[0] else 0.0
    moved = int(np.argmax(departures > 1.5 * level))
    waits = moved >= 4 and departures.max() > 5 * level and departures[:moved].min() > level / 1.3
    return moved if (waits or not level) and moved >= len(heights) / 20 else 0
