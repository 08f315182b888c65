import numpy as np
import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.segmentation.tracking import Tracker


def discs(*circles, side=200):
    """Labels from (row, column, radius), numbered in the order given."""
    rows, columns = np.ogrid[:side, :side]
    labels = np.zeros((side, side), np.int32)
    for label, (row, column, radius) in enumerate(circles, 1):
        labels[np.hypot(rows - row, columns - column) <= radius] = label
    return labels


def test_identity_survives_a_change_of_rank_drift_and_empty_frames():
    tracker = Tracker()
    tracker.follow(discs((40, 40, 20), (40, 100, 14), (100, 50, 10)))
    for _ in range(9):
        assert not tracker.follow(discs())[0].any()
    # The drift puts the first object where the second was.
    labels, notes = tracker.follow(discs((45, 160, 21), (105, 110, 11), (45, 100, 19)))
    assert (labels[[45, 45, 105], [100, 160, 110]].tolist(), notes) == ([1, 2, 3], {})


def test_a_growing_colony_and_a_tiny_object_keep_their_labels():
    tracker = Tracker()
    tracker.follow(discs((500, 500, 20), (101, 101, 1), side=1200))
    labels, notes = tracker.follow(discs((103, 101, 1), (500, 500, 300), side=1200))
    assert (labels[500, 500], labels[103, 101], notes) == (1, 2, {})


def test_merges_splits_and_appearances_are_reported():
    tracker = Tracker()
    apart = discs((100, 60, 25), (100, 130, 18))
    tracker.follow(apart)
    assert tracker.follow(discs((100, 90, 62)))[1] == {1: ("Object 2 merged with this one.",)}
    labels, notes = tracker.follow(apart + 3 * discs((15, 180, 8)))
    assert labels[[100, 100, 15], [60, 130, 180]].tolist() == [1, 3, 4]
    assert notes == {
        1: ("Object 3 split from this one.",),
        3: ("This object split from object 1.",),
        4: ("This object appeared in this frame.",),
    }


def test_an_object_missed_once_comes_back_as_itself():
    tracker = Tracker()
    both = discs((50, 50, 20), (150, 150, 20))
    tracker.follow(both)
    assert tracker.follow(discs((150, 150, 20)))[0].max() == 2
    assert (tracker.follow(both)[0] == both).all()


def test_frames_must_be_alike():
    tracker = Tracker()
    tracker.follow(discs())
    for frame in discs(side=50), discs() * 0.5:
        with pytest.raises(InputError):
            tracker.follow(frame)
