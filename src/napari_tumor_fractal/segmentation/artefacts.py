"""What is in the picture but not in the specimen: black bars, scale bars, text, well rims and dark corners."""

from dataclasses import replace

import cv2
import numpy as np

from .objects import as_bytes, components, grow
from .prepared_image import PreparedImage, blur, shrink, spread

_MARGIN = 0.2  # of each side: where scale bars and text are looked for
_CIRCLE_TRIALS = 400  # nearly sure to draw three points of a rim that holds a quarter of the edge pixels
_CIRCLE_SUPPORT = 0.6  # share of a rim's visible length that must show an edge


def within_margins(pixels: np.ndarray) -> tuple[slice, slice]:
    """The part of a (Y, X, C) image within the blank margins that drift correction leaves."""
    rows, columns = (
        slice(_margin(lines), len(lines) - _margin(lines[::-1])) for lines in (pixels, pixels.swapaxes(0, 1))
    )
    return rows, columns


def without_overlays(image: PreparedImage) -> PreparedImage:
    """Return the image with bars along its sides, scale bars and burned-in text marked as not valid."""
    low, high, _, _ = cv2.minMaxLoc(image.grey)
    tolerance = 0.04 * (high - low)
    hidden = _side_bars(image.small, low + tolerance, high - tolerance)
    for extreme, pixels in ((high, image.grey >= high - tolerance), (low, image.grey <= low + tolerance)):
        hidden |= _annotations(image, pixels, extreme, high - low)
    return replace(image, valid=image.valid & ~hidden) if hidden.any() and (image.valid & ~hidden).any() else image


def field_of_view(image: PreparedImage) -> np.ndarray | None:
    """Return the overview's mask of the inside of a well or a round field stop, or None if there is none."""
    side = min(image.small.shape)
    if side < 64:
        return None
    smooth = blur(image.small, 1.2)
    slope_x, slope_y = cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)
    slope = cv2.magnitude(slope_x, slope_y)
    gain = 200 / (5 * float(np.median(slope[::2, ::2])) + 0.04 * float(slope.max()) + 1e-3)
    edges = cv2.Canny((slope_x * gain).astype(np.int16), (slope_y * gain).astype(np.int16), 120, 200, L2gradient=True)
    points = np.argwhere((edges > 0) & image.valid)
    points = points[np.hypot(*(points - np.array(edges.shape) / 2).T) > 0.3 * side]
    if len(points) < 0.3 * side:
        return None
    normals = np.column_stack([slope_y[*points.T], slope_x[*points.T]]) / slope[*points.T, None]
    circle = _best_circle(points, normals, edges.shape)
    if circle is None:
        return None
    rows, columns = np.indices(edges.shape)
    return _clear_disc(image, np.hypot(rows - circle[0], columns - circle[1]), circle[2])


def _margin(lines: np.ndarray) -> int:
    """Count the leading lines of one constant value, plus the next, which a sub-pixel shift dims."""
    for count, line in enumerate(lines[: len(lines) // 4]):
        share = np.mean(line == lines[0, 0])
        if share < 1:
            # A margin ends at once along its length; a clipped background ends where the object begins.
            return count + 1 if count and share < 0.5 else 0
    return 0


def _side_bars(small: np.ndarray, black: float, white: float) -> np.ndarray:
    hidden = np.zeros(small.shape, bool)
    for turns in range(4):
        values = np.rot90(small, turns)[: np.rot90(small, turns).shape[0] // 4]
        if len(values) < 4:
            continue
        for extreme in (values < black, values > white):
            count = int(np.argmin(extreme.mean(axis=1) > 0.9))
            # A bar ends at once along its whole length; a background ends where the object begins.
            if count and extreme[count : count + 2].mean(axis=1).min() < 0.4:
                np.rot90(hidden, turns)[: count + 2] = True
    return hidden


def _annotations(image: PreparedImage, pixels: np.ndarray, extreme: float, span: float) -> np.ndarray:
    """Mask scale bars and text: thin marks near the sides, in an `extreme` value that is rare in the middle."""
    nothing = np.zeros(image.small.shape, bool)
    if not 12 <= np.count_nonzero(pixels) <= 0.1 * pixels.size:
        return nothing
    cover = shrink(as_bytes(pixels) * np.uint8(255), image.step)
    labels, stats = components(grow(cover > 0, 2))
    rows, columns = image.small.shape
    left, top, width, height, _ = stats[1:].T
    in_margin = (np.minimum(top + height, rows - top) < _MARGIN * rows) | (
        np.minimum(left + width, columns - left) < _MARGIN * columns
    )
    if np.count_nonzero(~in_margin) > 10 or len(stats) > 60:
        return nothing
    marks = np.zeros(len(stats), bool)
    for index in np.flatnonzero(in_margin & (np.minimum(width, height) < _MARGIN * min(rows, columns))):
        window = np.s_[
            max(top[index] - 2, 0) : top[index] + height[index] + 2,
            max(left[index] - 2, 0) : left[index] + width[index] + 2,
        ]
        around = image.small[window][labels[window] != index + 1]
        short, long = sorted((width[index], height[index]))
        thin = long > 3 * short or not grow(cover[window] > 240, -4).any()
        marks[index + 1] = thin and around.size and abs(np.median(around) - extreme) > 0.3 * span
    return np.asarray(marks.take(labels))


def _best_circle(points: np.ndarray, normals: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    """The (row, column, radius) of a large, central circle with an edge along most of its visible length."""
    size = np.array(shape)
    circles = _trial_circles(points)
    circles = circles[_is_central_and_large(circles, size)]
    if not len(circles):
        return None

    def on_circle(circle: np.ndarray, every: int = 1) -> np.ndarray:
        offsets = points[::every] - circle[..., None, :2]
        distance = np.hypot(offsets[..., 0], offsets[..., 1]) + 1e-9
        radial = np.abs((offsets * normals[::every]).sum(axis=-1)) > 0.97 * distance
        return np.asarray(radial & (np.abs(distance - circle[..., None, 2]) < 1.5))

    circle = circles[on_circle(circles, 1 + len(points) // 400).sum(axis=1).argmax()]
    for _ in range(2):
        if np.count_nonzero(near := on_circle(circle)) < 0.3 * size.min():
            return None
        circle = _circles_through(points[near][None].astype(float))[0]
    angles = np.linspace(-np.pi, np.pi, 120, endpoint=False) + np.pi / 120
    rim = circle[:2] + circle[2] * np.column_stack([np.sin(angles), np.cos(angles)])
    visible = ((rim > 3) & (rim < size - 4)).all(axis=1)
    seen = np.histogram(np.arctan2(*(points[on_circle(circle)] - circle[:2]).T), 120, (-np.pi, np.pi))[0] > 1
    # One or two short arcs could be the tips of a long object.
    all_round = np.count_nonzero((seen & visible).reshape(4, -1).any(axis=1)) >= 3
    return circle if all_round and seen[visible].mean() >= _CIRCLE_SUPPORT else None


def _trial_circles(points: np.ndarray) -> np.ndarray:
    """RANSAC's trials, all at once. benchmarks/robust_fits.py compares this with `skimage.measure.ransac`."""
    triples = np.random.default_rng(0).integers(len(points), size=(_CIRCLE_TRIALS, 3))
    return _circles_through(points[triples].astype(float))


def _is_central_and_large(circles: np.ndarray, size: np.ndarray) -> np.ndarray:
    central = (np.abs(circles[:, :2] - size / 2) < 0.15 * size).all(axis=1)
    return np.asarray(central & (circles[:, 2] > 0.38 * size.min()) & (circles[:, 2] < 0.5 * np.hypot(*size) + 4))


def _circles_through(groups: np.ndarray) -> np.ndarray:
    """The least-squares circle of each (n, 2) group of points."""
    middle = groups.mean(axis=1)
    offsets = groups - middle[:, None]
    squares = (offsets**2).sum(axis=2)
    moments = offsets.transpose(0, 2, 1)
    centres = np.linalg.solve(moments @ offsets + 1e-6 * np.eye(2), moments @ squares[..., None] / 2)[..., 0]
    return np.column_stack([middle + centres, np.sqrt(squares.mean(axis=1) + (centres**2).sum(axis=1))])


def _clear_disc(image: PreparedImage, distance: np.ndarray, radius: float) -> np.ndarray | None:
    """Mask the circle's inside without its rim, or return None if the circle is a dark or textured object."""
    rings = np.rint(distance).astype(int)
    radii = np.arange(int(0.7 * radius), int(radius) + 1)
    profile = np.array([np.median(image.small[rings == ring]) for ring in radii])
    beyond = image.small[(distance > radius + 2) & (distance < radius + 6)]
    if not beyond.size:
        return None
    outside, inside = float(np.median(beyond)), float(np.median(profile[: len(profile) // 2]))
    depth = max(inside - outside, float(np.abs(profile - inside).max()))
    detail = (image.small - blur(image.small, 2.0))[(distance > 0.7 * radius) & (distance < 0.85 * radius)]
    outer_detail = (image.small - blur(image.small, 2.0))[distance > radius + 5]
    textured = (
        image.pixels.shape[2] != 3
        and outer_detail.size
        and spread(detail) > max(3 * spread(outer_detail), 0.04 * depth)
    )
    if outside - inside > 0.5 * depth or textured:
        return None
    steep = np.abs(np.gradient(profile)) > 0.02 * depth
    clear = radii[steep.argmax()] if steep.any() else radius
    return np.asarray(distance < min(clear, radius - 2) - 2)
