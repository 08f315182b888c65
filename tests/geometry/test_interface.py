import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_tumor_fractal import Contour, InputError
from napari_tumor_fractal.geometry.interface import interfaces
from napari_tumor_fractal.simulate.rough import rough_colony, rough_front

ROWS, COLUMNS = np.mgrid[:200, :240]
DISC = np.hypot(ROWS - 90.3, COLUMNS - 120.6) < 60
# A front with one hook: over columns 10 to 20 a ray meets it at rows 10, 20 and 30.
HOOK = Contour(np.array([(10, 0), (10, 20), (20, 20), (20, 10), (30, 10), (30, 60)]) + np.array([0, 0.5]), closed=False)


def test_a_disc_has_one_radius_about_its_centre():
    (edge,) = interfaces(DISC, spacing=2)
    assert (edge.kind, edge.closed, edge.overhang, edge.notes) == ("colony", True, 0, ())
    assert edge.origin == pytest.approx((90.3, 120.6), abs=0.05)
    assert edge.heights == pytest.approx(120, abs=1.2)
    assert edge.length == pytest.approx(2 * np.pi * 120, rel=1e-3)
    assert np.hypot(*(edge.points - (90.3, 120.6)).T) == pytest.approx(60, abs=0.6)


def test_angles_run_from_the_column_axis_to_the_row_axis():
    (edge,) = interfaces(DISC, centre=(90.3, 100.6), n=4)
    assert edge.heights == pytest.approx([80, 56.6, 40, 56.6], abs=0.6)
    assert edge.points[1, 0] > 140


def test_unequal_pixel_sides_give_the_true_shape():
    assert interfaces(DISC[::2], spacing=(2, 1))[0].heights == pytest.approx(60, abs=1.1)


def test_a_front_along_an_axis_gives_its_heights_exactly():
    heights = np.array([5, 6, 9, 4, 4, 7, 5, 8, 6, 5])
    (edge,) = interfaces(np.arange(12)[:, None] < heights, spacing=(3, 2))
    assert (edge.kind, edge.step, edge.overhang) == ("front", 2, 0)
    assert edge.heights == pytest.approx(3 * (heights - 0.5))


@given(st.floats(-180, 180))
def test_a_front_at_any_angle_rises_towards_the_empty_side(angle):
    direction = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    depth = (ROWS - 100) * direction[0] + (COLUMNS - 120) * direction[1]
    (early,) = interfaces(depth < 0.1)
    (late,) = interfaces(depth < 10.1, direction=-early.direction)
    assert early.direction == pytest.approx(direction, abs=0.01)
    assert late.mean_height - early.mean_height == pytest.approx(10, abs=0.5)
    assert early.overhang == 0


@pytest.mark.parametrize(("invert", "sign"), [(False, 1), (True, -1)])
def test_a_scratch_and_a_band_have_two_fronts(invert, sign):
    left, right = interfaces(((COLUMNS < 50) | (COLUMNS >= 170)) ^ invert)
    assert (left.direction.tolist(), right.direction.tolist()) == ([0, sign], [0, -sign])
    assert (left.points[0, 1], right.points[0, 1]) == (49.5, 169.5)


@pytest.mark.parametrize("window", [np.s_[:120], np.s_[90:, 120:], np.s_[55:125]])
def test_a_colony_cut_by_the_border_is_not_a_sheet(window):
    (edge,) = interfaces(DISC[window])
    assert (edge.kind, edge.closed) == ("cut", False)
    assert "border" in edge.notes[0]
    assert edge.mean_height == pytest.approx(60, abs=1)


@pytest.mark.parametrize("margins", [((0, 0), (0, 1)), ((0, 0), (4, 0)), ((2, 0), (0, 0)), ((3, 3), (3, 3))])
@pytest.mark.parametrize("layout", ["sheet", "tilted", "scratch", "gap"])
def test_a_blank_margin_is_not_part_of_a_front(layout, margins):
    sheet = rough_front(400, 0.5, angle=50 * (layout == "tilted"))
    mask = np.vstack([sheet, sheet[::-1, ::-1]]) ^ (layout == "gap") if layout in ("scratch", "gap") else sheet
    for plain, padded in zip(interfaces(mask), interfaces(np.pad(mask, margins)), strict=True):
        assert padded.kind == "front"
        assert padded.points - np.array(margins)[:, 0] == pytest.approx(plain.points)


def test_a_blank_margin_cuts_a_colony_but_a_polygon_keeps_its_straight_sides():
    (edge,) = interfaces(np.pad(rough_colony(400, 0.5)[170:], 5))
    assert edge.kind == "cut" and "blank margin" in edge.notes[0]
    square = np.ones((300, 300), bool)
    for polygon in square, np.tril(square):
        assert interfaces(np.pad(polygon, 5))[0].kind == "colony"


def test_a_centre_outside_the_outline_is_flagged():
    assert "centre lies outside" in interfaces(DISC, centre=(0, 0))[0].notes[0]


def test_the_three_overhang_rules():
    outermost, every, walked = (
        interfaces(HOOK, direction=(1, 0), overhang=rule)[0] for rule in ("outermost", "all", "contour")
    )
    assert outermost.heights[[5, 15, 40]] == pytest.approx([10, 30, 30])
    assert (every.heights[15], every.counts[15], every.spread[15]) == pytest.approx((20, 3, 200 / 3))
    assert walked.length == pytest.approx(100, abs=1.1)
    assert walked.heights[[10, 35, 80]] == pytest.approx([10, 20, 30])
    assert outermost.overhang == pytest.approx(0.3, abs=0.03)


def test_the_pixel_staircase_of_a_steep_outline_is_no_overhang():
    assert interfaces(rough_colony(400, 0.7, slope=2), centre=(200, 200))[0].overhang < 0.002
    assert interfaces(rough_front(400, 0.7, angle=30), direction=(np.sqrt(3), 1))[0].overhang < 0.002


def test_a_polygon_is_read_along_its_sides():
    (edge,) = interfaces(np.array([(0, 0), (0, 200), (200, 200), (200, 0)]), n=8)
    assert edge.heights == pytest.approx([100, 141.4] * 4, abs=0.3)


def test_empty_and_full_masks_have_no_interface():
    assert interfaces(ROWS < 0) == interfaces(ROWS >= 0) == []


@pytest.mark.parametrize("bad", [{"overhang": "first"}, {"centre": (1, np.nan)}, {"direction": (0, 0)}, {"n": 1}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError):
        interfaces(DISC, **bad)
