from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree
from scipy.spatial.distance import directed_hausdorff
from skimage.measure import approximate_polygon, find_contours

import napari_tumor_fractal as ntf
from napari_tumor_fractal import InputError, fif
from napari_tumor_fractal.fif.families import FAMILIES
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.io.outlines.files import read_outlines
from napari_tumor_fractal.progress import Cancelled
from napari_tumor_fractal.simulate import shapes


def distance(curve, path):
    """The Hausdorff distance, by other code than the fit's."""
    outline = np.concatenate([np.linspace(a, b, int(3 * np.hypot(*(b - a))) + 2) for a, b in pairwise(path)])
    points = curve.points(2 * len(outline))
    return max(KDTree(outline).query(points)[0].max(), KDTree(points).query(outline)[0].max())


def outline(mask):
    return max(find_contours(mask, 0.5, fully_connected="high"), key=len)


@pytest.fixture(scope="module")
def colony():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    radii = 45 + 6 * np.sin(3 * angles) + 2 * np.sin(17 * angles)
    return fill_rings([64 + radii[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])], (128, 128))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_keeps_the_tolerance(family, colony):
    fit = ntf.fit_curve(colony, 1.5, family=family)
    assert distance(fit, outline(colony)) == pytest.approx(fit.hausdorff, abs=0.1)
    assert fit.hausdorff <= 1.5 and fit.family == family


def test_koch_snowflake_needs_half_the_numbers_of_a_polygon():
    mask = shapes.koch_snowflake(512, seed=3).mask
    fit = ntf.fit_curve(mask, 4)
    assert distance(fit, outline(mask)) <= 4
    assert fit.n_parameters <= len(approximate_polygon(outline(mask), 4)) - 1
    assert fit.dimension == pytest.approx(np.log(4) / np.log(3), abs=0.03)
    assert fit.measured_dimension.value == pytest.approx(ntf.box_dimension(mask).value)
    assert min(fit.polygon_hausdorff, fit.spline_hausdorff) > 8


def test_the_redrawn_curve_is_as_rough_as_the_contour():
    gaps = []
    for mask in (shapes.koch_island(512, dimension).mask for dimension in (1.1, 1.2, 1.4)):
        redrawn = fill_rings([ntf.fit_curve(mask, 4).points(20_000)], mask.shape)
        gaps.append(ntf.box_dimension(redrawn).value - ntf.box_dimension(mask).value)
    assert np.abs(gaps).mean() < 0.02


def test_it_says_when_a_spline_wins():
    fit = ntf.fit_curve(shapes.ellipse(200).mask, 2)
    assert fit.spline_hausdorff < fit.hausdorff
    assert "cubic spline comes closer" in str(fit)


def test_an_open_front():
    mask = np.arange(120)[:, None] < 60 + np.cumsum(np.random.default_rng(0).normal(size=400))
    fit = ntf.fit_curve(mask, 2)
    assert fit.form == "open" and distance(fit, outline(mask)) <= 2
    assert sorted(fit.points(50)[[0, -1], 1]) == pytest.approx([0, 399])
    assert fit.measured_dimension.value == pytest.approx(ntf.box_dimension(mask).value, abs=0.01)


@pytest.mark.parametrize("family", ["parametric", "polar", "hermite"])
@pytest.mark.parametrize("n_knots", [4, 25])
def test_a_number_of_knots(family, n_knots, colony):
    fit = ntf.fit_curve(colony, n_knots=n_knots, family=family)
    assert len(fit.knots) == n_knots
    assert distance(fit, outline(colony)) == pytest.approx(fit.hausdorff, abs=0.2)


def test_the_parameter_count_is_that_of_the_saved_numbers(colony):
    for family in "parametric", "polar", "hidden_variable", "rational_31":
        fit = ntf.fit_curve(colony, n_knots=12, family=family)
        saved = {name: value for name, value in fit.to_dict().items() if name != "fit"}
        numbers = [*saved["knots"], *saved["maps"], saved["shape"], saved["centre"] or []]
        assert sum(map(len, numbers)) == fit.n_parameters
        assert_array_equal(fif.from_dict(saved).points(100), fit.points(100))


def test_all_frames(colony):
    steps = []
    fits = fif.fit_curves(np.array([colony, 0 * colony, colony.T]), 3, progress=lambda *step: steps.append(step))
    assert fits[1] is None and distance(fits[2], outline(colony.T)) <= 3
    assert steps == sorted(steps) and steps[-1] == (300, 300)


def test_it_can_be_cancelled(colony):
    def stop(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        ntf.fit_curve(colony, progress=stop)


def test_other_outlines_are_mentioned(colony):
    assert "1 more" in ntf.fit_curve(np.hstack([colony, colony]), 4).notes[0]


def test_a_real_invasive_outline(real_data):
    ring = read_outlines(real_data / "outlines" / "SampleSpheroid.roi")[0].rings[0]
    assert distance(ntf.fit_curve(ring, 4), np.r_[ring, ring[:1]]) <= 4


def test_real_spheroids(real_data):
    for path in sorted((real_data / "spheroids-brightfield").iterdir())[::9]:
        mask = ntf.segment(ntf.read(path).data) == 1
        assert distance(ntf.fit_curve(mask, 1.5), outline(mask)) <= 1.5


HOOK = np.array([(0, 0), (0, 90), (90, 90), (90, 0), (70, 0), (70, 70), (20, 70), (20, 0)])


@pytest.mark.parametrize(
    ("shape", "options", "remedy"),
    [
        (HOOK, {"family": "polar"}, "not star-shaped.* parametric"),
        (ntf.Contour(HOOK, closed=False), {"family": "polar"}, "open.* parametric"),
        (HOOK, {"tolerance": 2, "n_knots": 9}, "not both"),
        (HOOK, {"tolerance": 0}, "positive"),
        (HOOK, {"tolerance": 1e-6}, "or more"),
        (HOOK, {"n_knots": 2}, "from 3"),
        (HOOK, {"family": "bezier"}, "Choose one of"),
        (np.zeros((9, 9)), {}, "empty"),
        (np.ones((3, 9, 9)), {}, "fit_curves"),
    ],
)
def test_bad_input_names_the_remedy(shape, options, remedy):
    with pytest.raises(InputError, match=remedy):
        ntf.fit_curve(shape, **options)


class TestEditing:
    knots = 50 * np.column_stack([np.sin(np.arange(8) * np.pi / 4), np.cos(np.arange(8) * np.pi / 4)])
    factors = np.arange(1, 9) / 40
    curve = fif.Curve(knots, scaling=factors, sources=[(4, 8)] * 4 + [(4, 0)] * 4)

    def test_knots_dragged_together_keep_their_factors_in_any_order(self):
        moved = self.knots + np.outer(np.arange(8) < 3, [200, 0])
        edited = self.curve.with_knots(moved[::-1])
        assert_array_equal(edited.knots, moved)
        assert_array_equal(edited.scaling, self.factors)

    def test_an_added_knot_splits_the_nearest_interval(self):
        edited = self.curve.with_knots([*self.knots, (48, 22)])
        assert_array_equal(edited.knots[2], (48, 22))
        assert_allclose(edited.scaling[:4], np.array([1, 1, 1, 3]) / 40)
        assert edited.sources[[0, -1]].tolist() == [[5, 9], [5, 0]]

    @pytest.mark.parametrize("family", FAMILIES)
    @pytest.mark.parametrize("deleted", [0, 4, 7])
    def test_the_curve_passes_through_the_knots_that_are_left(self, family, deleted):
        knots = np.delete(self.knots + self.knots[:, ::-1] * [0.2, -0.2], deleted, axis=0)
        before = fif.Curve(np.insert(knots, deleted, self.knots[deleted], axis=0), family, 0.1)
        path = before.with_knots(knots).path(500)
        assert directed_hausdorff(knots, path)[0] < 1e-9 and len(path) <= 550
        assert_allclose(path[0], path[-1], atol=1e-9)

    def test_a_graph_stays_sorted(self):
        graph = fif.Curve([(0, 0), (5, 1), (2, 2), (3, 3)], "hermite", 0.3, "graph")
        assert graph.with_knots([(0, 0), (5, 2.5), (2, 2), (3, 3), (9, -1)]).knots[:, 1].tolist() == [-1, 0, 2, 2.5, 3]

    def test_depth_zero_is_the_polygon(self):
        length = np.hypot(*np.diff(self.curve.path(depth=0), axis=0).T).sum()
        assert length == pytest.approx(ntf.Contour(self.knots).length)
