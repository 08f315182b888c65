from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from skimage import measure

from napari_tumor_fractal import Contour, InputError
from napari_tumor_fractal.geometry.contours import as_contour, find_contours, resample
from napari_tumor_fractal.geometry.distance import hausdorff
from napari_tumor_fractal.geometry.masks import as_mask, as_spacing
from napari_tumor_fractal.geometry.raster import fill_rings


def segments(paths):
    return {frozenset([tuple(a), tuple(b)]) for path in paths for a, b in pairwise(path)}


@given(arrays(bool, (9, 11)))
def test_contours_are_those_of_marching_squares(mask):
    ours = [contour.path for contour in find_contours(mask, holes=True)]
    assert segments(ours) == segments(measure.find_contours(mask, 0.5, fully_connected="high"))


@given(arrays(bool, (9, 11)))
def test_filling_the_contours_restores_the_mask(mask):
    mask = np.pad(mask, 1)
    rings = [contour.points for contour in find_contours(mask, holes=True)]
    np.testing.assert_array_equal(fill_rings(rings, mask.shape), mask)


def test_a_sheet_has_one_open_front():
    (front,) = find_contours(np.arange(6)[:, None] < np.full(5, 3))
    assert not front.closed
    assert front.points.tolist() == [[2.5, column] for column in range(5)]


def test_polygons_lose_repeated_points_and_resample_evenly():
    square = as_contour([(0, 0), (0, 4), (0, 4), (4, 4), (4, 0), (0, 0)])
    assert (len(square.points), square.length) == (4, 16)
    assert len(resample(square, 1)) == 16
    assert len(resample(Contour(square.points, closed=False), 1)) == 13


def test_hausdorff_distance_of_two_intervals():
    assert hausdorff(np.linspace(1, 4, 31), np.linspace(0, 2, 21)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.arange(9).reshape(3, 3), "grey image"),
        (np.full((3, 3), np.nan), "NaN"),
        (np.zeros(4), "shape"),
        ("a", "str"),
    ],
)
def test_unusable_masks_name_the_cause(array, cause):
    with pytest.raises(InputError, match=cause):
        as_mask(array)


def test_pixel_sides_must_be_positive():
    assert as_spacing(2).tolist() == [2, 2]
    with pytest.raises(InputError, match="pixel size"):
        as_spacing((1, 0))
