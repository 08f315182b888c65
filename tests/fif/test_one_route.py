"""Fits take their outline, calibration and box dimension from the analysis."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import napari_tumor_fractal as ntf
from napari_tumor_fractal import InputError, fif
from napari_tumor_fractal.fif.measured_outline import longest_contour, measure_redrawn
from napari_tumor_fractal.geometry.contours import resample
from napari_tumor_fractal.geometry.distance import hausdorff
from napari_tumor_fractal.simulate import shapes


def porous():
    mask = shapes.koch_snowflake(256).mask.copy()
    for row, column in np.random.default_rng(0).integers(85, 165, (40, 2)):
        mask[row : row + 4, column : column + 4] = False
    return mask


def front():
    mask = np.arange(120)[:, None] < 60 + np.cumsum(np.random.default_rng(0).normal(size=300))
    mask[5:20:4, 10:290:9] = False
    return mask


def box_dimension(analysis):
    return analysis.measurement().estimates["box_dimension"]


@pytest.mark.parametrize("make", [porous, front])
def test_a_mask_has_the_dimension_of_the_table(make):
    analysis, fit = ntf.analyze(make()), ntf.fit_curve(make(), 1)
    assert fit.measured_dimension == box_dimension(analysis)
    assert fit.redrawn_dimension.value == pytest.approx(fit.measured_dimension.value, abs=0.03)


@pytest.mark.parametrize("make", [porous, front])
def test_redrawing_the_contour_itself_changes_nothing(make):
    analysis = ntf.analyze(make(), spacing=(2, 3), ranges={"box": (12, 60)})
    contour = longest_contour(analysis, 0, analysis.region())
    redrawn, measured = (
        measure_redrawn(analysis, analysis.region(), contour, contour.path)["box_dimension"],
        box_dimension(analysis),
    )
    assert (redrawn.value, *redrawn.scale_range) == pytest.approx((measured.value, *measured.scale_range))


def test_a_smooth_curve_lowers_the_redrawn_dimension():
    fit = ntf.fit_curve(shapes.koch_snowflake(256).mask, n_knots=6, family="hermite")
    assert fit.redrawn_dimension.value < fit.measured_dimension.value - 0.1


def test_a_real_spheroid_keeps_its_smoothing_scale(real_data):
    analysis = ntf.analyze(next(real_data.rglob("Spheroid1.tif")))
    fit = ntf.fit_curve(analysis)
    assert fit.measured_dimension is box_dimension(analysis) and fit.measured_dimension.reliable
    assert fit.redrawn_dimension.scale_range[0] == pytest.approx(fit.measured_dimension.scale_range[0])


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (0.5, 2.0)])
def test_distances_are_in_the_unit_and_points_in_pixels(spacing):
    analysis = ntf.analyze(np.pad(shapes.koch_snowflake(96).mask, (30, 0)), spacing=spacing, unit="µm")
    fit = ntf.fit_curve(analysis, 3)
    contour = resample(analysis.measurement().contours[0], 0.1)
    assert hausdorff(fit.points(5000) * spacing, contour * spacing) == pytest.approx(fit.hausdorff, abs=0.2)
    assert 1.5 < fit.hausdorff <= 3 and fif.from_dict(fit.to_dict()).unit == "µm"

    model = ntf.fit_ifs(analysis, 3, effort=0.003)
    pixels = np.argwhere(analysis.labels) * spacing
    assert hausdorff(model.points(20_000) * spacing, pixels) == pytest.approx(model.hausdorff, abs=1.5 * max(spacing))
    assert model.unit == "µm" and model.hausdorff <= model.collage_bound
    assert KDTree(pixels).query(model.points(1000) * spacing)[0].mean() < max(spacing)


def test_frames_labels_and_exclusions():
    labels = np.zeros((3, 60, 90), int)
    labels[:, 5:45, 5:45], labels[:2, 20:40, 60:80] = 1, 2
    analysis = ntf.analyze(labels, axes="TYX", content="labels").excluding(0, 2)
    assert ntf.fit_curve(analysis, frame=1).knots[:, 1].max() < 46
    first, second, third = fif.fit_curves(analysis, label=2)
    assert first is None and third is None and second.knots[:, 1].min() > 59
    assert ntf.fit_ifs(analysis, frame=1, label=2, effort=0.001).points(100)[:, 1].min() > 55
    for fit in ntf.fit_curve, ntf.fit_ifs:
        with pytest.raises(InputError, match="frame"):
            fit(labels[0] == 1, frame=1)


def test_a_fit_saved_as_version_1_is_in_pixels():
    fit = fif.load(Path(__file__).with_name("fit_version_1.json"))
    assert (fit.unit, fit.tolerance, len(fit.knots)) == ("pixel", 2, 4) and fit.hausdorff <= 2
