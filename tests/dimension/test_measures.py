import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import napari_tumor_fractal as ntf
from napari_tumor_fractal import dimension
from napari_tumor_fractal.geometry.interface import interfaces
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.simulate import shapes

KOCH = np.log(4) / np.log(3)


@pytest.fixture
def peer(monkeypatch):
    """Imports another package, without the many seconds that it takes to compile itself."""
    monkeypatch.setattr(pytest.importorskip("numba").config, "DISABLE_JIT", True)
    return pytest.importorskip


def brownian(n, seed):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def test_divider_on_a_circle_and_on_koch_curves():
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    circle = dimension.divider_dimension(np.column_stack([np.sin(angles), np.cos(angles)]))
    assert circle.value == pytest.approx(1, abs=0.02)
    assert circle.curve.values == pytest.approx(np.pi / np.arcsin(circle.curve.scales / 2), rel=0.002)
    assert dimension.divider_dimension(shapes.koch_curve(6)).value == pytest.approx(KOCH, abs=0.02)
    squashed = shapes.koch_snowflake(700, 1).mask[::2]
    assert dimension.divider_dimension(squashed, spacing=(2, 1)).value == pytest.approx(KOCH, abs=0.02)


def test_higuchi_worked_example():
    estimate = dimension.higuchi_dimension([1, 5, 7, 8, 9, 15, 16, 12, 18, 20], k_max=5)
    assert estimate.value == pytest.approx(1.3006, abs=5e-5)
    assert not estimate.reliable


def test_higuchi_agrees_with_antropy(peer):
    antropy = peer("antropy")
    signal = brownian(1000, 0)
    assert dimension.higuchi_dimension(signal).value == pytest.approx(antropy.higuchi_fd(signal), abs=1e-6)
    assert dimension.higuchi_dimension(signal, k_max=37).value == pytest.approx(
        antropy.higuchi_fd(signal, 37), abs=1e-6
    )


def test_higuchi_intervals_hold_on_brownian_signals():
    found = [dimension.higuchi_dimension(brownian(500, seed)) for seed in range(40)]
    assert np.mean([estimate.low < 1.5 < estimate.high for estimate in found]) >= 0.9


def test_curves_come_as_masks_interfaces_or_signals():
    heights = 2 * brownian(2000, 1)
    mask = np.arange(heights.min() - 5, heights.max() + 5)[:, None] < heights
    front = interfaces(mask)[0]
    assert dimension.higuchi_dimension(mask) == dimension.higuchi_dimension(front)
    assert dimension.higuchi_dimension(mask).value == pytest.approx(1.5, abs=0.08)
    line = np.linspace(0, 50, 300)
    assert dimension.divider_dimension(line).value == pytest.approx(1)
    assert dimension.katz_dimension(line).value == pytest.approx(1)
    assert 1 < dimension.divider_dimension(front).value < 1.5
    assert not dimension.higuchi_dimension(shapes.ellipse(300).mask).reliable


def test_katz_worked_example():
    points = np.column_stack([[0, 2, 3, 5, 6, 8, 9, 11, 12, 14, 15], [10, 10, 10, 10, 10, 10, 10.5, 15, 50, 60, 85]])
    estimate = dimension.katz_dimension(points)
    assert estimate.value == pytest.approx(1.0440, abs=5e-5)
    assert estimate.scale_range == pytest.approx((8.42748, 76.4853), abs=1e-4)
    assert np.isnan(estimate.low) and "no interval" in str(estimate)


@pytest.mark.parametrize("measure", [dimension.mass_radius_dimension, dimension.correlation_dimension])
def test_mass_dimensions(measure):
    assert measure(shapes.koch_snowflake(512, 1).mask).value == pytest.approx(KOCH, abs=0.02)
    assert measure(shapes.sierpinski_triangle(512, 1).mask, of="set").value == pytest.approx(1.585, abs=0.04)
    assert measure(shapes.ball(120, (2, 1, 1)).mask, spacing=(2, 1, 1)).value == pytest.approx(2, abs=0.03)
    assert measure(np.indices((200, 200))[0] < 100).value == pytest.approx(1, abs=0.01)


def test_mass_about_a_given_centre():
    estimate = dimension.mass_radius_dimension(np.ones((201, 201)), of="set", centre=(100, 100))
    assert estimate.curve.values[3:] == pytest.approx(np.pi * estimate.curve.scales[3:] ** 2, rel=0.005)
    assert estimate.value == pytest.approx(2, abs=0.005)


@pytest.mark.parametrize("shape", [(100,), (40, 53), (16, 20, 18)])
def test_lacunarity_equals_brute_force(shape):
    mask = np.random.default_rng(0).random(shape) < 0.2
    estimate = dimension.lacunarity(mask)
    for side, value in zip(estimate.curve.scales.astype(int), estimate.curve.values, strict=True):
        masses = sliding_window_view(mask, (side,) * mask.ndim).reshape(-1, side**mask.ndim).sum(axis=1)
        assert value == pytest.approx(np.mean(masses**2) / np.mean(masses) ** 2)
    assert estimate.value == pytest.approx(estimate.curve.values[np.isfinite(estimate.curve.fitted)].mean())


@pytest.mark.parametrize(("levels", "weights"), [(12, (0.3, 0.7)), (9, (0.1, 0.2, 0.3, 0.4))])
@pytest.mark.parametrize("shift", [0, 37])
def test_generalised_dimensions_of_a_cascade(levels, weights, shift):
    cascade = shapes.binomial_cascade(levels, weights)
    found = dimension.multifractal(np.roll(cascade, shift, axis=tuple(range(cascade.ndim))))
    assert (found.q[0], found.q[-1]) == (-3, 5)
    assert [d.value for d in found.dimensions] == pytest.approx(
        [shapes.cascade_dimension(q, weights) for q in found.q], abs=0.05
    )
    picked = np.power.outer(weights, found.q) / np.power.outer(weights, found.q).sum(axis=0)
    assert found.alpha == pytest.approx(-np.log2(weights) @ picked, abs=0.07)
    if not shift:
        assert found.f == pytest.approx(-(picked * np.log2(picked)).sum(axis=0), abs=0.01)


def test_a_monofractal_outline_has_a_flat_spectrum():
    found = dimension.multifractal(shapes.koch_snowflake(512, 1).mask, of="outline")
    assert [d.value for d in found.dimensions] == pytest.approx([KOCH] * len(found.q), abs=0.04)
    assert found.width.low < 0 < found.width.high


def test_differential_box_counting():
    rows, columns = np.indices((256, 256))
    surface = brownian(256, 0)[rows] + brownian(256, 1)[columns] + brownian(511, 2)[rows + columns]
    noise = np.random.default_rng(0).random((256, 256))
    measure = dimension.differential_box_dimension
    assert measure(surface).value == pytest.approx(2.5, abs=0.07)
    assert measure(40 - 3 * surface).value == pytest.approx(measure(surface).value)
    disc = shapes.ellipse(256).mask
    mixed = np.where(disc, rows + columns, 500 * noise)
    assert measure(mixed, mask=disc).value == pytest.approx(2, abs=0.01)
    assert measure(noise).value == pytest.approx(3, abs=0.01)


def test_local_map_tells_a_smooth_half_from_a_koch_half():
    angles = np.linspace(0, np.pi, 500)
    ring = np.r_[shapes.koch_curve(6), np.column_stack([np.sin(angles), 1 + np.cos(angles)]) / 2] * 400 + (150, 20)
    found = dimension.local_dimension(fill_rings([ring], (400, 450)))
    koch, smooth = found.points[:, 0] < 130, found.points[:, 0] > 230
    assert found.dimension[koch] == pytest.approx(KOCH, abs=0.08)
    assert found.dimension[smooth] == pytest.approx(1, abs=0.08)


def test_local_map_of_an_open_front_and_of_a_speck():
    front = dimension.local_dimension(np.indices((200, 200))[0] < 90, spacing=(3, 0.5), window=60)
    assert front.dimension == pytest.approx(1, abs=0.02) and front.points[:, 0] == pytest.approx(89.5)
    speck = dimension.local_dimension(np.pad([[1]], 3))
    assert np.isnan(speck.dimension).all() and "Too few scales" in speck.notes[0]


@pytest.mark.parametrize("shape", [(150, 217), (20, 33, 47)])
def test_one_grid_gives_the_counts_of_the_boxcounting_package(peer, shape):
    boxcounting = peer("boxcounting")
    mask = np.random.default_rng(0).random(shape) < 0.01
    counts, sizes, _ = boxcounting.boxCount(mask).calculateBoxCount()
    assert np.array_equal(dimension.one_grid_dimension(mask, sizes).curve.values, counts)


def test_comparison_modes_see_the_whole_image_through_a_crop():
    crop = shapes.koch_snowflake(100).mask
    image = np.pad(crop, ((13, 50), (70, 9)))
    assert dimension.one_grid_dimension(crop, origin=(13, 70)).value == dimension.one_grid_dimension(image).value
    assert dimension.one_scale_ratio(crop, canvas=image.shape).value == dimension.one_scale_ratio(image).value
    square = np.pad(np.ones((26, 26)), 37)
    assert dimension.one_scale_ratio(square, of="outline").value == pytest.approx(1)
    assert not dimension.one_scale_ratio(square).reliable and not dimension.one_grid_dimension(square).reliable


@pytest.mark.parametrize(
    "call",
    [
        lambda: dimension.higuchi_dimension([1, np.nan, 2]),
        lambda: dimension.higuchi_dimension(np.arange(50), k_max=1),
        lambda: dimension.divider_dimension(np.arange(100).reshape(10, 10)),
        lambda: dimension.lacunarity(-np.ones((9, 9))),
        lambda: dimension.multifractal(np.ones((9, 9)), q=[]),
        lambda: dimension.multifractal(np.ones((9, 9))).dimension(0.3),
        lambda: dimension.mass_radius_dimension(np.eye(9), centre=(1,)),
        lambda: dimension.differential_box_dimension(np.eye(9), mask=np.eye(8)),
        lambda: dimension.one_grid_dimension(np.eye(9), [0, 2.5]),
        lambda: dimension.local_dimension(np.eye(9), window=0),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(ntf.InputError):
        call()
