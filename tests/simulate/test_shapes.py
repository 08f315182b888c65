import numpy as np
import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.simulate import shapes


def test_the_snowflake_has_its_exact_area():
    mask = shapes.koch_snowflake(600).mask
    radius = 0.85 * 600 / 2
    assert mask.sum() == pytest.approx(8 / 5 * 3 * np.sqrt(3) / 4 * radius**2, rel=0.01)


def test_a_koch_curve_lengthens_as_its_dimension_says():
    steps = np.hypot(*np.diff(shapes.koch_curve(3, 1.4), axis=0).T)
    assert steps == pytest.approx([64 ** (-1 / 1.4)] * 64)


def test_the_sponge_and_the_cascade():
    assert shapes.menger_sponge(3).mask.sum() == 20**3
    assert shapes.binomial_cascade(2, (1, 3)) == pytest.approx(np.array([1, 3, 3, 9]) / 16)
    assert [shapes.cascade_dimension(q, (1, 3)) for q in (0, 1, 2)] == pytest.approx([1, 0.8113, 0.6781], abs=1e-4)


def test_a_seed_fixes_the_shape():
    first, again, other = (shapes.random_island(64, 1.2, seed).mask for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("make", [shapes.koch_island, shapes.random_island, shapes.cantor_dust])
def test_impossible_shapes_are_refused(make):
    with pytest.raises(InputError):
        make(64, 2.5)
