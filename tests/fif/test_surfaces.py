import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from napari_tumor_fractal import InputError, fif

X, Y = np.array([0, 1, 2.5, 4]), np.array([10, 12, 13, 15, 18])
VALUES = np.random.default_rng(0).normal(size=(4, 5))
SCALINGS = [0.3, fif.varying(-0.3, "arch"), lambda x: 0.3 * np.sin(x)]


@pytest.mark.parametrize("family", ["rational_32", "rational_31", "hermite", "affine"])
@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from(SCALINGS))
def test_passes_through_its_grid_and_is_continuous_across_cells(family, seed, scaling):
    values = np.random.default_rng(seed).normal(size=(4, 5))
    s = fif.surface(X, Y, values, scaling, family=family, relative=True)
    assert_allclose(s(X[:, None], Y), values, atol=1e-12)
    x, y = np.linspace(0, 4, 23)[:, None], np.linspace(10, 18, 23)
    assert_allclose(s(X[1:-1, None] - 1e-12, y), s(X[1:-1, None] + 1e-12, y), atol=1e-4)
    assert_allclose(s(x, Y[1:-1] - 1e-12), s(x, Y[1:-1] + 1e-12), atol=1e-4)


def test_grid_lines_are_fifs_with_their_own_factors_and_slopes():
    factors, slopes = np.outer(np.arange(5), [1, -1, 1]) / 25, np.array([VALUES**2, -VALUES])
    s, x, y = fif.surface(X, Y, VALUES, factors, 0.1, slopes=slopes, r=5), np.linspace(0, 4, 9), np.linspace(10, 18, 9)
    assert_allclose(s(x, Y[3]), fif.rational_32(X, VALUES[:, 3], factors[3], slopes[0, :, 3], r=5)(x))
    assert_allclose(s(X[1], y), fif.rational_32(Y, VALUES[1], 0.1, slopes[1, 1], r=5)(y))


def test_a_sum_of_parabolas_is_reproduced_inside_cells():
    s = fif.surface(X, Y, X[:, None] ** 2 - Y**2)
    assert s(0.3, 16.1) == pytest.approx(0.3**2 - 16.1**2)


def test_image_patch():
    image = np.random.default_rng(0).integers(0, 255, (40, 50), np.uint8)
    s = fif.image_surface(image, (5, 10, 26, 99), n_knots=5, scaling=0.5)
    assert (s.x.tolist(), s.y[-1]) == ([5, 10, 15, 20, 25], 49)
    assert s(15, 49) == pytest.approx(image[15, 49])


@pytest.mark.parametrize(("radii", "times"), [([10, 40], [0, 6]), ([10, 15, 0, 40], [0, 1, 2, 6])])
def test_contour_between_frames(radii, times):
    distances = np.hypot(*(np.indices((100, 110)) - [[[48]], [[55]]]))
    s = fif.series_surface(distances < np.reshape(radii, (-1, 1, 1)), times, n_angles=32)
    assert_allclose(np.hypot(*(s.contour(3).points - (48, 55)).T), 25, atol=1.2)
    assert s(3, -1e-9) == pytest.approx(s(3, 1e-9))
    assert any("skipped" in note for note in s.notes) == (0 in radii)


@pytest.mark.parametrize(
    ("action", "remedy"),
    [
        (lambda: fif.surface(X, Y, VALUES.T), r"shape \(4, 5\)"),
        (lambda: fif.surface(X, Y, VALUES, 0.5), "Keep it below"),
        (lambda: fif.surface(X, Y, VALUES, t=2), "Leave that out"),
        (lambda: fif.surface(X, Y, VALUES)(X, Y), "For a grid"),
        (lambda: fif.surface(X, Y, VALUES).contour(1), "series_surface"),
        (lambda: fif.image_surface(VALUES, (0, 0, 2, 9)), "larger"),
        (lambda: fif.series_surface([np.tri(20, dtype=bool)] * 3), "open"),
        (lambda: fif.series_surface(np.zeros((3, 9, 9))), "fewer than two"),
    ],
)
def test_bad_input_names_the_remedy(action, remedy):
    with pytest.raises(InputError, match=remedy):
        action()
