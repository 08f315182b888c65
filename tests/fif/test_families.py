import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from napari_tumor_fractal import InputError, fif


@st.composite
def data(draw):
    """Knots, values, and one factor per interval."""
    count = draw(st.integers(2, 5))

    def numbers(low, high, size):
        return np.array(draw(st.lists(st.integers(low, high), min_size=size, max_size=size))) / 100

    return np.cumsum(numbers(50, 200, count + 1)) - 2, numbers(-500, 500, count + 1), numbers(-60, 60, count)


def first_reversed(x):
    return [(len(x) - 1, 0)] + [(0, len(x) - 1)] * (len(x) - 2)


FAMILIES = {
    "affine": fif.affine,
    "recurrent": lambda x, y, s: fif.recurrent(x, y, s, first_reversed(x)),
    "alpha_fractal": fif.alpha_fractal,
    "hidden_variable": lambda x, y, s: fif.hidden_variable(x, y, y**2 + np.cos(5 * x), s, 0.3, 0.2),
    "hermite": lambda x, y, s: fif.hermite(x, y, s, relative=True),
    "rational_31": lambda x, y, s: fif.rational_31(x, y, s, r=0.5, t=2, relative=True),
    "rational_32": lambda x, y, s: fif.rational_32(x, y, s, r=6, relative=True),
    "moments": fif.moments,
}
SCALINGS = {
    "constant": lambda s: s,
    "profile": lambda s: fif.varying(s, "falling"),
    "function": lambda s: [lambda x, factor=factor: factor * np.cos(x) for factor in s],
}
SMOOTH = [("hermite", 1), ("rational_31", 1), ("rational_32", 1), ("moments", 1), ("moments", 2)]
few = settings(max_examples=4)


@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("family", FAMILIES)
@few
@given(data())
def test_interpolates_and_passes_through_its_iterates(family, scaling, sample):
    x, y, s = sample
    f = FAMILIES[family](x, y, SCALINGS[scaling](s))
    assert_allclose(f(x), y, atol=1e-10)
    at, values = f.iterate(2)
    assert len(at) == len(s) ** 3 + 1 and (np.diff(at) > 0).all()
    assert_allclose(f(at), values, atol=1e-7)
    assert_allclose(f(at, depth=2), values, atol=1e-7)


@pytest.mark.parametrize("family", ["affine", "alpha_fractal", "hermite", "moments"])
@pytest.mark.parametrize("varies", [False, True])
@few
@given(data())
def test_fixed_point_equation(family, varies, sample):
    x, y, s = sample
    s, shares, ends = s / 2, np.diff(x) / np.ptp(x), [0, -1]
    varies = varies and family != "moments"
    f = FAMILIES[family](x, y, SCALINGS["function" if varies else "constant"](s))
    germ, base = (lambda at: np.interp(at, x, y)), (lambda at: np.interp(at, x[ends], y[ends]))
    if family == "alpha_fractal":
        germ = CubicSpline(x, y)
    elif family == "hermite":
        slopes, s = np.gradient(y, x, edge_order=2), s * shares
        germ, base = CubicHermiteSpline(x, y, slopes), CubicHermiteSpline(x[ends], y[ends], slopes[ends])
    elif family == "moments":
        bends, s = [[(2, m)] for m in f.derivative(x, 2)], s * shares**2

        def germ(at):
            return CubicSpline(x[i : i + 2], y[i : i + 2], bc_type=bends[i] + bends[i + 1])(at)

        base = CubicSpline(x[ends], y[ends], bc_type=bends[0] + bends[-1])
    at = np.random.default_rng(0).uniform(x[0], x[-1], 50)
    for i, share in enumerate(shares):
        image = x[i] + share * (at - x[0])
        factor = s[i] * (np.cos(at) if varies else 1)
        assert_allclose(f(image), germ(image) + factor * (f(at) - base(at)), atol=1e-5)


@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize(("family", "order"), SMOOTH)
@few
@given(data())
def test_derivatives_are_continuous_and_integrate_to_the_function(family, order, scaling, sample):
    x, y, s = sample
    f = FAMILIES[family](x, y, SCALINGS[scaling](s / 2))
    joints = f.iterate(1)[0][1:-1]
    size = np.abs(f.derivative(joints, order)).max() + 1
    assert_allclose(f.derivative(joints - 1e-11, order), f.derivative(joints + 1e-11, order), atol=1e-3 * size)
    at = np.linspace(x[0], x[-1], 2001)
    lower, slopes = f(at) if order == 1 else f.derivative(at), f.derivative(at, order)
    assert_allclose(np.cumsum((slopes[1:] + slopes[:-1]) / 2 * np.diff(at)), lower[1:] - lower[0], atol=5e-3 * size)


@given(data())
def test_zero_scaling_gives_the_classical_splines(sample):
    x, y, _ = sample
    at, slopes = np.linspace(x[0], x[-1], 101), np.cos(x)
    for family in fif.hermite, fif.rational_31, fif.rational_32:
        assert_allclose(family(x, y, 0, slopes)(at), CubicHermiteSpline(x, y, slopes)(at), atol=1e-10)
    assert_allclose(fif.moments(x, y, 0, (2, -1))(at), CubicSpline(x, y, bc_type=((1, 2), (1, -1)))(at), atol=1e-10)
    assert_allclose(fif.alpha_fractal(x, y, 0)(at), CubicSpline(x, y)(at), atol=1e-10)
    assert_allclose(fif.affine(x, y, 0)(at), np.interp(at, x, y), atol=1e-10)


@given(data(), st.sampled_from([0, 0.5, 4, math.inf]), st.sampled_from([0, 1, 3, math.inf]))
def test_factors_within_the_bounds_keep_the_band(sample, below, above):
    x, y, s = sample
    low, high = y.min() - below, y.max() + above
    smallest, largest = fif.scaling_bounds(y, low, high)
    values = fif.affine(x, y, np.where(s < 0, smallest, largest).clip(-0.999, 0.999)).iterate(4)[1]
    assert low - 1e-9 <= values.min() and values.max() <= high + 1e-9


@given(data(), st.floats(1, 1.6))
def test_factors_for_a_wanted_dimension(sample, dimension):
    x = sample[0]
    scaling = fif.scaling_for_dimension(x, dimension, (-1) ** np.arange(len(x) - 1))
    assert fif.affine(x, x**2, scaling).dimension == pytest.approx(dimension)


@pytest.mark.parametrize("samples", ["iterate", "grid", "scattered"])
@pytest.mark.parametrize("family", [*FAMILIES, "parametric"])
def test_factors_come_back_from_exact_samples(family, samples):
    x, y, s = np.array([0, 0.3, 0.45, 0.8, 1]), np.array([1, -1, 2, 0.5, 0]), np.array([0.5, -0.6, 0.3, 0.55])
    if family == "parametric":
        f, blank = (fif.parametric(np.column_stack([x, y]), k * s * np.exp(3j * x[1:])) for k in (1, 0))
    else:
        f, blank = (FAMILIES[family](x, y, k * s) for k in (1, 0))
    at = np.linspace(0, 1, 500) if samples == "grid" else np.random.default_rng(1).random(300)
    at, values = f.iterate(3) if samples == "iterate" else (at, f(at))
    assert_allclose(fif.fit_scaling(blank, at, values).scaling, f.scaling, atol=1e-6, rtol=0)


def test_many_points_at_once_agree_with_few_and_keep_the_tolerance():
    f = fif.affine([0, 0.3, 0.7, 1], [0, 5, 4, 1], [0.5, -0.5, 0.4])
    at = np.random.default_rng(0).random((400, 300))
    assert_allclose(f(at, tolerance=1e-6)[:5], f(at[:5]), atol=1e-6, rtol=0)
    assert 1e-6 < np.abs(f(at[:5], tolerance=0.1) - f(at[:5])).max() < 0.1


def test_a_function_of_one_number_serves_as_scaling():
    x, y = [0, 1, 2], [0, 1, 0]
    assert fif.affine(x, y, lambda x: 0.5 * math.sin(x))(0.5) == pytest.approx(0.5 + 0.5 * math.sin(1))


def test_alpha_fractal_is_as_smooth_as_its_base_allows():
    x = np.linspace(0, 1, 5)
    f = fif.alpha_fractal(x, np.sin, 0.1, base=lambda x: np.sin(x) + (x * (1 - x)) ** 2)
    assert (f.smoothness, fif.alpha_fractal(x, np.sin, 0.1).smoothness) == (1, 0)
    assert f.derivative(0.4) == pytest.approx((f(0.4 + 1e-7) - f(0.4 - 1e-7)) / 2e-7, abs=1e-4)


X, Y = [0, 1, 3], [0, 2, 1]


@pytest.mark.parametrize(
    ("action", "remedy"),
    [
        (lambda: fif.affine(X, Y, [0.5, -1]), "interval 2 .* Keep it below 1"),
        (lambda: fif.affine(X, Y, lambda x: x / 2), "Keep it below 1"),
        (lambda: fif.hermite(X, Y, 0.4), "Keep it below 0.333"),
        (lambda: fif.hidden_variable(X, Y, Y, 0.1, 0.6, 0.5), "Keep it below 1"),
        (lambda: fif.affine(X, Y, [0.1] * 3), "one per interval"),
        (lambda: fif.affine(X, Y, 0.1j), "parametric"),
        (lambda: fif.affine([0, 3, 1], Y, 0), "Sort them"),
        (lambda: fif.affine([0, 1, 1], Y, 0), "repeated. Remove"),
        (lambda: fif.affine([0, 1], [0, 1], 0), "at least three"),
        (lambda: fif.affine(X, [0, np.nan, 1], 0), "NaN"),
        (lambda: fif.affine(X, Y, 0.5).iterate(10**9), "at most 23"),
        (lambda: fif.affine(X, Y, 0.5)(4), "between the end knots"),
        (lambda: fif.affine(X, Y, 0.5).derivative(1), "hermite"),
        (lambda: fif.hermite(X, Y, 0.1).to_ifs(), "needs the affine"),
        (lambda: fif.rational_31(X, Y, 0, t=0), "above 0"),
        (lambda: fif.alpha_fractal(X, np.sin, 0.1, np.cos), "equal the germ"),
        (lambda: fif.recurrent([0, 1, 2, 9], [0, 1, 0, 1], 0.5, [(0, 2)] * 3), "longer source"),
        (lambda: fif.polar([(1, 1), (-1, 1), (-1, -1), (1, 2)], 0), "each quadrant"),
        (lambda: fif.scaling_bounds(Y, 0, 1), "Widen"),
        (lambda: fif.scaling_for_dimension(X, 2), "below 2"),
        (lambda: fif.fit_scaling(fif.affine(X, Y, 0), [0.5], [1]), "Add samples"),
    ],
)
def test_bad_input_names_the_remedy(action, remedy):
    with pytest.raises(InputError, match=remedy):
        action()
