"""Worked examples with known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from napari_tumor_fractal import fif

X, Y = [0, 0.5, 1], [10, 13, 11]
BAND_X, BAND_Y = [0, 1 / 2, 3 / 4, 1], [0, -1 / 3, 1 / 2, 1 / 3]
POLAR = np.array([(-3 / 4, -1 / 2), (1 / 2, 3 / 4), (3 / 4, -1 / 2), (-3 / 4, 3 / 4)])


def test_ifs_code_of_an_affine_fif():
    rows = fif.affine(X, Y, [0.5, 0.7]).to_ifs().rows
    assert_allclose(rows, [(0.5, 0, 2.5, 0.5, 0, 5), (0.5, 0, -2.7, 0.7, 0.5, 6)], atol=1e-12)


@pytest.mark.parametrize(
    ("x", "y", "scaling", "dimension"),
    [
        (X, Y, [0.5, 0.7], 1.2630),
        (X, Y, [0.8, -0.9], 1.7655),
        (X, Y, [0.2, -0.1], 1),
        ([0, 30, 60, 100], [0, 50, 40, 10], [0.5, -0.5, 0.23], 1.1802),
        (X, [1, 2, 3], [0.8, 0.8], 1),
    ],
)
def test_dimension(x, y, scaling, dimension):
    assert fif.affine(x, y, scaling).dimension == pytest.approx(dimension, abs=5e-5)


def test_bounds_for_a_wide_band():
    assert_allclose(fif.scaling_bounds(BAND_Y, -1, 1), [(-1, -3 / 8, -1 / 2), (1 / 2, 2 / 3, 1 / 2)])


def test_bounds_for_a_band_that_touches_a_knot():
    assert_allclose(fif.scaling_bounds(BAND_Y, -1 / 2, 1 / 2), [(-1, 0, 0), (1 / 5, 0, 0)])
    for factor, lowest in (1 / 5, -1 / 2), (1 / 2, -3 / 4):
        image = fif.affine(BAND_X, BAND_Y, [factor, 0, 0]).to_ifs().set_iteration(1, [(1, -1 / 2)]).points[0]
        assert image[1] == pytest.approx(lowest)


def test_polar_curve_is_closed_and_says_when_its_radius_reaches_zero():
    f = fif.polar(POLAR, [-0.9, 0.9, -0.9, 0.5])
    assert_allclose(f(np.arctan2(POLAR[:, 1], POLAR[:, 0])), np.hypot(*POLAR.T))
    assert_allclose(*f.points(100)[[0, -1]])
    assert f.min_radius < 0 and "reach 0" in f.notes[0]
    tame = f.with_scaling(0.4)
    assert tame.notes == () and tame.min_radius == pytest.approx(tame.iterate(7)[1].min(), abs=1e-3)


def test_alpha_fractal_of_a_cube():
    f = fif.alpha_fractal(np.linspace(0, 1, 5), lambda x: x**3, [0.2, 0.3, 0.2, 0.1], base=lambda x: x)
    assert f(1 / 8) == pytest.approx(1 / 512 - 0.075, abs=1e-14)


def test_hidden_variable():
    x, y, z = np.transpose([(0, 0, 0), (1 / 3, 1 / 3, 2 / 3), (1 / 2, 1 / 3, 1 / 6), (1, 1, 1)])
    f = fif.hidden_variable(x, y, z, alpha=0.4, beta=0.3, gamma=0.4)
    assert_allclose([f(x), f.hidden(x)], [y, z], atol=1e-14)
    at, curve, hidden = f.to_ifs().set_iteration(3, np.column_stack([x, y, z])).points.T
    assert_allclose(hidden, fif.affine(x, z, 0.4)(at), atol=1e-6)
    assert_allclose(curve, f(at), atol=1e-6)
    assert np.abs(curve - fif.affine(x, y, 0.4)(at)).max() > 0.05
    assert np.isnan(f.dimension)


def test_moments():
    f = fif.moments([50, 60, 72, 100], [82, 50, 78, 40], 0, end_slopes=(2, 5))
    assert_allclose(f.derivative(f.x, 2), [-2.3245, 1.5290, -0.9025, 1.1323], atol=5e-5)


@pytest.mark.parametrize("family", [fif.hermite, fif.rational_31, fif.rational_32])
def test_slopes_from_parabolas(family):
    f = family([0, 2, 3, 6, 7], [5, 4, 8, 6, 7], 0.1)
    assert_allclose(f.derivative(f.x), [-3.5, 2.5, 2.8333, 0.5833, 1.4167], atol=5e-5)


def test_rational_pieces_at_the_middle_of_an_interval():
    x, y, slopes = [0, 2, 3], [1, 5, 0], [3, -1, 0]
    # (2·1 + (9·1 + 2·2·3) + (12·5 + 5·2·1) + 5·5) / 8, over 3.5
    assert fif.rational_31(x, y, 0, slopes, r=2, t=5)(1) == pytest.approx(118 / 8 / 3.5)
    # (1 + (7·1 + 2·3) + (7·5 + 2·1) + 5) / 8, over 2
    assert fif.rational_32(x, y, 0, slopes, r=7)(1) == pytest.approx(56 / 8 / 2)


def test_koch_curve_is_a_parametric_fif():
    knots = np.array([0, 1, 1.5 + 0.75**0.5 * 1j, 2, 3]) / 3
    f = fif.parametric(np.column_stack([knots.real, knots.imag]), np.diff(knots))
    assert f.dimension == pytest.approx(np.log(4) / np.log(3))
    assert_allclose(np.abs(np.diff(f.iterate(3)[1])), 3.0**-4)
    t, x, y = f.to_ifs().set_iteration(3, [(0, 0, 0)]).points.T
    assert_allclose(f(t), x + 1j * y, atol=1e-9)


def test_recurrent_dimension_makes_the_spectral_radius_one():
    x, scaling = np.array([0, 1, 3, 4, 6, 7.5]), np.array([0.7, -0.6, 0.5, 0.8, -0.4])
    sources = np.array([(2, 5), (5, 1), (0, 2), (0, 3), (1, 4)])
    dimension = fif.recurrent(x, [0, 2, -1, 3, 0, 1], scaling, sources).dimension
    shares = np.diff(x) / np.ptp(x[sources], axis=1)
    copies = [[min(ends) <= j < max(ends) for j in range(5)] for ends in sources]
    radius = np.abs(np.linalg.eigvals(np.diag(np.abs(scaling) * shares ** (dimension - 1)) @ copies)).max()
    assert dimension > 1 and radius == pytest.approx(1, abs=1e-9)
