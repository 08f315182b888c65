"""What the order of a table's points says: where one outline ends, and whether they trace an outline at all."""

import numpy as np

_JUMP = 3
"""A step of this many usual ones leaves an outline."""
_LEAP = 5
"""The same, where nothing else in the table marks the place."""
_FEWEST_CHECKED = 12
_SAMPLED_SIDES = 64


def steps_of(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(*np.diff(points, axis=0).T))


def tells_apart(points: np.ndarray, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a finer numbering of the rows splits them into outlines, not into stretches of the same outlines."""
    sizes = np.bincount(after)
    if len(sizes) == before.max() + 1 or np.median(sizes) < 3:
        return False
    (coarse, old), (fine, new) = _in_groups(points, before), _in_groups(points, after)
    cuts = (np.diff(old) == 0) & (np.diff(after[before.argsort(kind="stable")]) != 0)
    if steps_of(coarse)[cuts].mean() > _JUMP * steps_of(fine)[np.diff(new) == 0].mean():
        return True
    # One outline may start where the last one ended, as when it has hardly changed.
    is_consecutive = cuts.sum() == len(sizes) - before.max() - 1
    return bool(is_consecutive and np.mean([_closes(piece) for piece in np.split(fine, sizes.cumsum()[:-1])]) > 0.5)


def pieces(points: np.ndarray, gaps: np.ndarray) -> list[np.ndarray]:
    """The separate outlines in a run of points. `gaps` marks each step that a blank line interrupts."""
    steps = steps_of(points)
    if not steps.any():
        return [points]
    usual, starts = np.median(steps[steps > 0]), [0]
    for start in np.flatnonzero(gaps) + 1:
        piece = points[starts[-1] : start]
        is_left = len(piece) > 1 and steps[start - 1] > _JUMP * max(usual, np.median(steps_of(piece)))
        if len(points) - start > 1 and (is_left or (_closes(piece) and len(points) - start > 2)):
            starts.append(int(start))
    if len(starts) > 1:
        return np.split(points, starts[1:])
    loops = np.split(points, np.flatnonzero(steps > _LEAP * usual) + 1)
    return loops if all(len(loop) >= _FEWEST_CHECKED and _closes(loop) for loop in loops) else [points]


def is_disordered(points: np.ndarray) -> bool:
    """Whether the points are sorted or shuffled, so that joining them in turn does not trace their outline."""
    if len(points) < _FEWEST_CHECKED:
        return False
    moves = np.diff(points, axis=0)
    if any(_is_sorted(moves[:, axis], moves[:, 1 - axis], np.ptp(points[:, 1 - axis])) for axis in (0, 1)):
        return True
    steps = steps_of(points)
    # A noisy tracing may cross itself too, but only in small loops.
    if steps @ steps <= 0.1 * steps.sum() * np.ptp(points, axis=0).min():
        return False
    sampled = np.unique(np.linspace(0, len(moves) - 1, _SAMPLED_SIDES).astype(int))
    return bool(np.mean([_is_crossed(points, side) for side in sampled]) > 0.5)


def turns_of(ring: np.ndarray) -> int:
    """How often a closed line goes round its centre. One that does not cross itself does so once at most."""
    angles = np.unwrap(np.arctan2(*(np.r_[ring, ring[:1]] - ring.mean(axis=0)).T))
    return abs(round((angles[-1] - angles[0]) / (2 * np.pi)))


def _in_groups(points: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = groups.argsort(kind="stable")
    return points[order], groups[order]


def _closes(points: np.ndarray) -> bool:
    """Whether the line comes back round to within an ordinary step of its start."""
    if len(points) < 3:
        return False
    gap, steps = np.hypot(*(points[0] - points[-1])), steps_of(points)
    return bool(gap <= 2 * steps.max() and gap <= (0.8 if len(points) == 3 and steps.min() > 2 else 0.55) * steps.sum())


def _is_sorted(along: np.ndarray, across: np.ndarray, width: float) -> bool:
    """Whether points that never go back along one axis swing to and fro across it, as no front's profile does."""
    if not ((along >= 0).all() or (along <= 0).all()) or not across.any():
        return False
    level = across[along == 0]
    # Row by row, as from a mask: each row is crossed the same way, and then left with a leap back.
    if len(level) > len(along) / 4 and len(set(np.sign(level))) == 1:
        return bool(np.count_nonzero(across * np.sign(level[0]) < -1.5 * abs(level).min()) > 2)
    swing = abs(across).sum()
    is_even = np.ptp(along) <= 0.1 * abs(along).max()
    return bool(not is_even and across @ across > 0.5 * width * swing and swing > 6 * max(width, abs(along.sum()) / 2))


def _is_crossed(points: np.ndarray, side: int) -> bool:
    def turn(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])

    start, end, moves = points[side], points[side + 1], np.diff(points, axis=0)
    left = turn(end - start, points - start)
    return bool(
        ((left[:-1] * left[1:] < 0) & (turn(moves, start - points[:-1]) * turn(moves, end - points[:-1]) < 0)).any()
    )
