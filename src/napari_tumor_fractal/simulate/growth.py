"""Growing colonies and fronts whose exponents are known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from ..dynamics.classes import CLASSES
from ..errors import InputError
from ..geometry.raster import fill_rings
from .lattice import LATTICE_MODELS, lattice_heights, rising_times

MODELS = ("EW", "KPZ", "MBE", "random deposition", "Eden")
"""The models that grow colonies as well as fronts."""
_CELL_SIZE = {"random deposition": 4.0, "Eden": 2.0} | dict.fromkeys(LATTICE_MODELS, 3.0)
# Stiffness and noise strength, in cells and layers, that give slopes of order one.
_LINEAR = {"EW": (0.5, 1.5), "MBE": (20.0, 3.0)}
_EDEN_SPEED = 4.7  # cells that the edge advances in one mean wait
_FILLED = 0.42  # the largest radius, as a share of the image's side


@dataclass(frozen=True, eq=False)
class SimulatedGrowth:
    """A simulated series and its true exponents, as `simulate_growth` returns them.

    Attributes
    ----------
    masks : (T, M, N) bool ndarray
        One mask a frame.
    times : (T,) ndarray
        In layers of cells.
    exponents : dict
        alpha, alpha_loc, beta and z. Those that the class lacks are NaN.
    universality : str
        The true class.

    Examples
    --------
    >>> ntf.simulate.simulate_growth("EW", size=64).exponents["beta"]
    0.25
    """

    masks: np.ndarray
    times: np.ndarray
    exponents: dict[str, float]
    universality: str


def simulate_growth(
    model: str = "KPZ",
    geometry: str = "radial",
    *,
    size: int = 512,
    duration: float | None = None,
    n_frames: int = 12,
    times: Sequence[float] | np.ndarray | None = None,
    cell_size: float | None = None,
    initial_radius: float = 0.0,
    seed: int = 0,
) -> SimulatedGrowth:
    """Simulate a growing colony or front, smooth at time 0, whose exponents are known.

    Time counts layers of cells: the edge advances by about `cell_size` pixels in each unit.

    Parameters
    ----------
    model : {"EW", "KPZ", "MBE", "random deposition", "Eden"}, or a model of `lattice_heights`
        Eden growth adds whole cells, off any lattice, so it has overhangs and holes. Its class is KPZ. Lattice
        models grow only fronts, at their own speed: their time counts the blocks dropped for each site.
    geometry : {"radial", "flat"}
        A colony, or a sheet that advances from row 0.
    size : int
        The side of a colony's image or the length of a front, in pixels.
    duration : float, optional
        The time of the last frame; by default that in which a colony fills its image.
    n_frames : int
        The number of frames, spaced geometrically from a tenth of the duration.
    times : sequence of float, optional
        Rising times, in place of `duration` and `n_frames`.
    cell_size : float, optional
        A cell's width in pixels. By default 4 for random deposition, 3 on a lattice, 2 for Eden growth, else 1.
    initial_radius : float
        A colony's radius at time 0, in pixels.
    seed : int, optional
        Seeds the random numbers.

    Returns
    -------
    SimulatedGrowth
        The masks, their times and the true exponents.

    Examples
    --------
    >>> ntf.simulate.simulate_growth("KPZ", size=64, n_frames=5).masks.shape
    (5, 64, 64)
    """
    if model not in (models := (*MODELS, *LATTICE_MODELS)) or geometry not in ("radial", "flat"):
        raise InputError(f"Choose a model from {models} and 'radial' or 'flat'; got {model!r} and {geometry!r}.")
    if model in LATTICE_MODELS and geometry == "radial":
        raise InputError(f"The {model} model grows only fronts. Choose the geometry 'flat'.")
    cell = _CELL_SIZE.get(model, 1.0) if cell_size is None else cell_size
    if not (cell > 0 and size >= 32 * max(cell, 1) and n_frames >= 1 and initial_radius >= 0):
        raise InputError("Give a size of at least 32 cells and pixels, one frame or more, and no negative radius.")
    radial = geometry == "radial"
    start = initial_radius / cell if radial else 0.0
    longest = _FILLED * size / cell - start
    if times is None:
        end = longest if duration is None else duration
        if not 0 < end < math.inf:
            raise InputError("There is no time to grow in. Give a positive duration, or a smaller initial radius.")
        times = end * np.geomspace(1, 0.1, n_frames)[::-1]
    times = rising_times(times)
    if radial and times[-1] > longest * (1 + 1e-9):
        needed = math.ceil((times[-1] + start) * cell / _FILLED)
        raise InputError(f"The colony would outgrow its image. Stop at time {longest:.0f}, or use a size of {needed}.")

    rng = np.random.default_rng(seed)
    if model == "Eden":
        masks = _eden(times, size, cell, start, radial, rng)
    elif model in LATTICE_MODELS:
        masks = _draw_fronts(list(cell * lattice_heights(model, round(size / cell), times, seed=seed)), size)
    else:
        ring = _Ring(2 * np.pi * start, 2 * np.pi) if radial else _Ring(size / cell, 0.0)
        if model in _LINEAR:
            profiles = _linear(model, times, ring, rng)
        else:
            profiles = (_corner_growth if model == "KPZ" else _deposition)(times, ring, rng)
        heights = [cell * (start + t + h - h.mean()) for t, h in zip(times, profiles, strict=True)]
        masks = _draw_colonies(heights, size) if radial else _draw_fronts(heights, size)
    universality = (LATTICE_MODELS | {"Eden": "KPZ"}).get(model, model)
    return SimulatedGrowth(masks, times, dict(CLASSES[universality]), universality)


@dataclass(frozen=True)
class _Ring:
    """The periodic line that the interface lives on; its length, in cells, grows at a steady rate."""

    initial: float
    rate: float

    def length(self, time: float) -> float:
        return max(self.initial + self.rate * time, 8.0)


def _linear(model: str, times: np.ndarray, ring: _Ring, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Each Fourier mode relaxes and is kicked on its own, which is exact while the length stands still."""
    stiffness, noise = _LINEAR[model]
    sites = 2 * round(ring.length(times[-1]) / 2)
    turns = 2 * np.pi * np.arange(1, sites // 2 + 1)
    modes = np.zeros(len(turns), complex)
    now = 0.0
    for time in times:
        while now < time:
            later = min(time, 1.03 * now + 0.1) if ring.rate else time
            length = ring.length((now + later) / 2)
            rate = stiffness * (turns / length) ** CLASSES[model]["z"]
            variance = noise / length * -np.expm1(-2 * rate * (later - now)) / (2 * rate)
            kicks = rng.normal(size=(len(turns), 2)) @ [1, 1j]
            modes = modes * np.exp(-rate * (later - now)) + np.sqrt(variance / 2) * kicks
            now = later
        yield np.fft.irfft(np.r_[0, modes], sites, norm="forward")


def _corner_growth(times: np.ndarray, ring: _Ring, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Each layer's cells rest on the higher of the two below. Columns divide, evenly round a ring that lengthens."""
    heights, layer = np.zeros(round(ring.length(0))), 0
    for time in times:
        while layer < round(time):
            layer += 1
            count = round(ring.length(layer))
            if count > len(heights):
                heights = heights[((np.arange(count) + rng.random()) * len(heights) / count).astype(int)]
            heights = np.maximum(heights, np.roll(heights, (-1) ** layer)) + rng.exponential(0.5, count)
        yield np.roll(np.repeat(heights, 2), layer % 2)  # odd layers lie half a cell to the side


def _deposition(times: np.ndarray, ring: _Ring, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Columns one cell wide rise independently."""
    rays = 8 * round(ring.length(times[-1]))
    heights, now = np.zeros(rays), 0.0
    for time in times:
        while now < time:
            later = min(time, now + 1)
            count = round(ring.length(later))
            heights = heights + rng.normal(0, 0.5 * math.sqrt(later - now), count)[np.arange(rays) * count // rays]
            now = later
        yield heights


def _eden(
    times: np.ndarray, size: int, cell: float, start: float, radial: bool, rng: np.random.Generator
) -> np.ndarray:
    """Cells at random places invade their neighbours after random waits; a pixel belongs to the nearest cell."""
    base = 2.0
    shape = (size, size) if radial else (math.ceil((base + times[-1] + 4 * times[-1] ** (1 / 3) + 6) * cell), size)
    cells = rng.random((round(shape[0] * shape[1] / cell**2), 2)) * shape
    first, neighbours = Delaunay(cells).vertex_neighbor_vertices
    owners = np.repeat(np.arange(len(cells)), np.diff(first))
    # The long thin triangles along the hull would be short cuts.
    near = np.hypot(*(cells[owners] - cells[neighbours]).T) < 3 * cell
    ends = owners[near].astype(np.int32), neighbours[near].astype(np.int32)  # SciPy 1.14 takes no wider indices
    graph = coo_array((rng.exponential(size=near.sum()), ends), shape=(len(cells),) * 2)
    depth = np.hypot(*(cells - size / 2).T) / cell - max(start, base) if radial else cells[:, 0] / cell - base
    arrival = dijkstra(graph.tocsr(), indices=np.flatnonzero(depth <= max(depth.min(), 0)), min_only=True)
    pixels = np.indices(shape).reshape(2, -1).T
    reached = arrival[KDTree(cells).query(pixels)[1]].reshape(shape)
    return np.asarray(reached <= times[:, None, None] / _EDEN_SPEED)


def _draw_colonies(radii: list[np.ndarray], size: int) -> np.ndarray:
    masks = []
    for radius in radii:
        # Finer than a pixel, so that the sides of the polygon follow the arc.
        turn = np.linspace(0, 1, len(radius) * math.ceil(4 * size / len(radius)), endpoint=False)
        fine = np.interp(turn, (np.arange(len(radius)) + 0.5) / len(radius), radius, period=1).clip(1, size / 2 - 2)
        points = fine * np.exp(2j * np.pi * turn)
        masks.append(fill_rings([np.column_stack([points.imag, points.real]) + size / 2], (size, size)))
    return np.array(masks)


def _draw_fronts(heights: list[np.ndarray], size: int) -> np.ndarray:
    along = np.arange(size) / size
    edges = np.array([np.interp(along, (np.arange(len(h)) + 0.5) / len(h), h, period=1) for h in heights])
    edges += 4.5 - min(edges.min(), 0)
    return np.asarray(np.arange(math.ceil(edges.max()) + 4)[:, None] < edges[:, None, :])
