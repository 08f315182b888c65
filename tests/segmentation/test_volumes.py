import numpy as np
import pytest

import napari_tumor_fractal as ntf
from napari_tumor_fractal.segmentation.objects import dice
from napari_tumor_fractal.segmentation.volumes import segment_volume
from napari_tumor_fractal.simulate import scenes
from napari_tumor_fractal.simulate.camera import photograph

VOLUME, LESION = scenes.mri_volume(0)
TOP, LEFT, BOTTOM, RIGHT = scenes.box_around(LESION.any(axis=0))
TIGHT = scenes.box_around(LESION.any(axis=0), 0)


@pytest.mark.parametrize(
    "pick",
    [
        {"box": (3, TOP, LEFT, 10, BOTTOM, RIGHT)},
        {"box": (4, *TIGHT[:2], 9, *TIGHT[2:])},
        {"box": (6, TOP, LEFT, 7, BOTTOM, RIGHT)},
        {"point": (5, 60, 88)},
    ],
)
def test_a_box_or_a_click_follows_a_lesion_through_the_slices(pick):
    found = segment_volume(VOLUME, **pick)
    assert dice(found.labels == 1, LESION) > 0.85
    assert found.confidence[1] > 0.5


def test_a_box_is_analysed_as_one_body():
    table = ntf.analyze(VOLUME, axes="ZYX", box=(4, TOP, LEFT, 9, BOTTOM, RIGHT)).table
    assert table.volume.tolist() == [pytest.approx(LESION.sum(), rel=0.2)]


def test_a_lesion_that_cannot_be_followed_says_so():
    assert "beyond one slice" in segment_volume(VOLUME[[0, 6, 1]], point=(1, 62, 88)).notes[-1]


def test_strokes_are_obeyed():
    strokes = np.zeros(LESION.shape[1:], int)
    strokes[58:66, 84:92], strokes[40:90, 40:44], strokes[2:5, 2:30] = 1, 2, 2
    classifier = ntf.PixelClassifier.train(VOLUME[6], strokes)
    assert dice(segment_volume(VOLUME, classifier=classifier).labels > 0, LESION) > 0.8
    assert not ntf.segment(VOLUME[6], classifier=classifier)[strokes == 2].any()


def test_a_click_picks_one_body_of_a_stack(pair):
    stack = photograph(np.array([pair[0], pair[0] | pair[1], pair[0] | pair[1], pair[0]]))
    found = segment_volume(stack, point=(1, 90, 120))
    assert dice(found.labels == 1, pair[1] & np.array([0, 1, 1, 0], bool)[:, None, None]) > 0.97


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        ({"point": (60, 88)}, "no depth"),
        ({"point": (12, 60, 88)}, "outside the volume"),
        ({"box": (20, 0, 0, 30, 9, 9)}, "none of the volume's 12 slices"),
    ],
)
def test_bad_picks_name_their_cause(pick, message):
    with pytest.raises(ntf.InputError, match=message):
        segment_volume(VOLUME, **pick)
