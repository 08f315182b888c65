import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_tumor_fractal import IFS, InputError
from napari_tumor_fractal.geometry.distance import hausdorff
from napari_tumor_fractal.ifs import PRESETS, map_from_points, preset
from napari_tumor_fractal.ifs.system import as_rows

HALVES = [(0.5, 0), (0.5, 0.5)]
STEEP_GRAPH = [(0.5, 0, 2.5, 0.5, 0, 5), (0.5, 0, -2.7, 0.7, 0.5, 6)]


@pytest.mark.parametrize(
    ("name", "dimension"),
    [
        ("Cantor set", 0.6309),
        ("Tree", 1.1990),
        ("Koch curve", 1.2619),
        ("Three-map fern", 1.3277),
        ("Vicsek cross", 1.4650),
        ("Sierpinski triangle", 1.5850),
        ("Sierpinski triangle, five maps", 1.5850),
        ("Sierpinski carpet", 1.8928),
        ("Dragon", 2),
        ("Menger sponge", 2.7268),
    ],
)
def test_table_of_dimensions(name, dimension):
    assert preset(name).similarity_dimension() == pytest.approx(dimension, abs=5e-5)


def test_similarity_dimension_states_its_caveats():
    fern = preset("Barnsley fern").similarity_dimension()
    assert math.isnan(fern) and "not a similitude" in repr(fern)
    assert "copies overlap" in IFS([(0.7, 0), (0.7, 0.3)]).similarity_dimension().notes[0]
    assert "condensation" in preset("Tree").similarity_dimension().notes[1]


def test_measured_dimension_agrees_with_theory_or_is_flagged():
    koch = preset("Koch curve").box_dimension()
    assert koch.reliable and koch.value == pytest.approx(1.2619, abs=0.03)
    same_map_twice = IFS([(1 / 3, 0), (1 / 3, 0), (1 / 3, 2 / 3)]).box_dimension()
    assert not same_map_twice.reliable and "overlap" in same_map_twice.notes[-1]


def test_five_maps_draw_the_same_triangle_as_three():
    three, five = (preset(name).points(20_000) for name in PRESETS[:2])
    assert hausdorff(three, five) < 0.01


@pytest.mark.parametrize("name", [name for name in PRESETS if preset(name).ndim == 2])
def test_both_algorithms_agree_within_a_pixel(name):
    ifs = preset(name).placed((5, 5), (90, 90))
    start = np.zeros((96, 96), bool)
    start[70:80, 10:30] = True
    by_sets, at_random = ifs.pixel_iteration(start), ifs.density(start.shape, 500_000) > 0
    # In the maximum norm, one pixel includes the diagonal neighbours.
    assert hausdorff(np.argwhere(by_sets), np.argwhere(at_random)) <= math.sqrt(2)


@pytest.mark.parametrize("ndim", [1, 3, 4])
def test_both_algorithms_agree_outside_the_plane(ndim):
    ifs = IFS(as_rows(np.tile(np.eye(ndim) * 0.4, (ndim + 1, 1, 1)), np.eye(ndim + 1, ndim) * 0.6))
    assert hausdorff(ifs.set_iteration(4).points, ifs.points(20_000)) < 0.4**4


def test_set_iteration_by_hand():
    step = IFS(HALVES, condensation=[7]).set_iteration(1, [0, 1])
    assert step.points.ravel().tolist() == [0, 0.5, 0.5, 1, 7]
    assert step.maps.tolist() == [0, 0, 1, 1, -1]


def test_random_iteration_is_seeded_and_makes_independent_choices():
    ifs = IFS(HALVES, [0.2, 0.8])
    found = ifs.random_iteration(100_001, seed=3)
    assert np.array_equal(found.points, ifs.points(100_001, seed=3))
    assert not np.array_equal(found.points, ifs.points(100_001, seed=4))
    assert np.array_equal(found.maps, found.points[:, 0] >= 0.5)
    # A point's binary digits are the maps that it went through.
    eighths = np.histogram(found.points, 8, (0, 1))[0] / 100_001
    assert eighths == pytest.approx(np.kron(np.kron([0.2, 0.8], [0.2, 0.8]), [0.2, 0.8]), abs=0.006)


@st.composite
def systems_and_targets(draw):
    ndim, n_maps = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    matrices = rng.normal(size=(n_maps, ndim, ndim))
    matrices *= draw(st.floats(0.05, 0.9)) / np.linalg.norm(matrices, 2, axis=(1, 2), keepdims=True)
    condensation = rng.normal(size=(draw(st.integers(0, 2)), ndim))
    ifs = IFS(as_rows(matrices, rng.normal(size=(n_maps, ndim))), condensation=condensation)
    ifs = ifs.transformed(np.diag(rng.uniform(1, draw(st.sampled_from([1, 6])), ndim)))
    return ifs, ifs.points(draw(st.integers(1, 200))) + rng.normal(size=ndim) * draw(st.floats(0.01, 3))


@given(systems_and_targets())
def test_the_collage_bound_holds(case):
    ifs, target = case
    # Images of the target that follow the attractor's own addresses leave no sampling gap to allow for.
    for iterations in 1, 2, 4:
        assert hausdorff(target, ifs.set_iteration(iterations, target).points) <= ifs.collage_bound(target) + 1e-9
    assert hausdorff(target, np.vstack([target, ifs.points(2000)])) <= ifs.collage_bound(target) + 1e-9


def test_the_collage_bound_is_reached():
    assert IFS([(0.75, 0)]).collage_bound([8]) == pytest.approx(8)
    assert hausdorff(np.linspace(1, 4, 31), np.linspace(0, 2, 21)) == 2


@pytest.mark.parametrize("matrix", [np.eye(2), [[0.6, 0.8], [-0.8, 0.6]], np.diag([1, 1e5])])
def test_maps_that_contract_only_in_a_weighted_metric_are_accepted(matrix):
    ifs = IFS(STEEP_GRAPH).transformed(matrix)
    assert 0.7 <= ifs.contractivity < 1 and "weighted" in ifs.notes[0]
    assert ifs.fixed_points() == pytest.approx(np.array([(0, 10), (1, 11)]) @ np.transpose(matrix))


def test_map_from_three_points():
    row = map_from_points([(0, 0), (1, 0), (0, 2)], [(5, 6), (6, 9), (9, 14)])
    assert row == pytest.approx([1, 2, 3, 4, 5, 6])


def test_probabilities_are_rescaled_with_a_note():
    ifs = IFS(HALVES, [1, 3])
    assert ifs.probabilities.tolist() == [0.25, 0.75] and "summed to 4" in ifs.notes[0]
    assert preset("Barnsley fern").notes == ()
    assert IFS(preset("Barnsley fern").rows).probabilities[0] == pytest.approx(0.01, rel=0.02)


def test_placing_keeps_the_shape_and_turns_it_upright():
    placed = preset("Sierpinski triangle").placed((10, 0), (110, 200), flip_y=True)
    assert placed.fixed_points() == pytest.approx(np.array([(10, 143.3), (110, 143.3), (60, 56.7)]), abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: IFS([(0.5, 0), (1, 0)]), "Map 2 does not contract"),
        (lambda: IFS([(0, -1, 1, 0, 0, 0)]), "does not contract"),
        (lambda: IFS([(0, 2, 0, 0, 0, 0), (0, 0, 2, 0, 1, 1)]), "do not contract together"),
        (lambda: IFS([]), "shape"),
        (lambda: IFS([(0.5, 0, 0, 0.5)]), "6 numbers"),
        (lambda: IFS([(0.5, 0), (0.5,)]), "equal length"),
        (lambda: IFS([(0.5, math.nan)]), "finite"),
        (lambda: IFS(HALVES, [1, -1]), "negative"),
        (lambda: IFS(HALVES, condensation=[(1, 2)]), "condensation"),
        (lambda: IFS(HALVES).points(10**12), "too many"),
        (lambda: IFS(HALVES).points(2.5), "whole number"),
        (lambda: IFS(HALVES).set_iteration(60), "at most 23 iterations"),
        (lambda: IFS(HALVES).density((10,), 10**12), "too many"),
        (lambda: IFS(HALVES).pixel_iteration(np.zeros(5)), "empty"),
        (lambda: map_from_points([(0, 0), (1, 1), (2, 2)], np.eye(3, 2)), "one line"),
        (lambda: preset("cauliflower"), "Koch curve"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
