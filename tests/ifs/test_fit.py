import numpy as np
import pytest
from skimage.draw import disk

import napari_tumor_fractal as ntf
from napari_tumor_fractal.geometry.distance import hausdorff
from napari_tumor_fractal.ifs import preset
from napari_tumor_fractal.progress import Cancelled


def overlap(model, mask):
    drawn = np.zeros_like(mask)
    drawn[tuple(model.points(50_000).round().astype(int).T)] = True
    return (drawn & mask).sum() / (drawn | mask).sum()


@pytest.fixture
def blob():
    mask = np.zeros((90, 120), bool)
    mask[disk((40, 50), 25)] = mask[disk((52, 78), 16)] = True
    return mask


@pytest.mark.parametrize("name", ["Sierpinski triangle", "Vicsek cross", "Koch curve", "Dragon"])
def test_classic_sets_are_recovered_from_a_picture(name, picture):
    mask, truth = picture(name)
    model, pixels = ntf.fit_ifs(mask, len(truth)), np.argwhere(mask)
    distance = hausdorff(model.points(20_000), pixels)
    assert distance < 0.02 * np.hypot(*np.ptp(pixels, axis=0))
    assert model.hausdorff == pytest.approx(distance, abs=1.5)
    assert distance <= model.collage_bound
    assert model.ifs.similarity_dimension() == pytest.approx(truth.similarity_dimension(), abs=0.05)


def test_sheared_maps_are_found_in_points_of_any_unit():
    truth = ntf.IFS([(0.5, 0.2, 0, 0.3, 0, 0), (0.3, 0, -0.15, 0.5, 1, 0), (0.4, -0.1, 0.1, 0.25, 0.4, 0.9)])
    points = truth.transformed(1e-3, (5, -2)).points(20_000)[:, ::-1]
    model = ntf.fit_ifs(points, 3, effort=0.3)
    assert hausdorff(model.points(20_000), points) < 0.02 * np.ptp(points, axis=0).max()
    assert np.isnan(model.iou)


def test_a_filled_mask_is_covered_and_a_seed_gives_the_same_maps(blob):
    first, second = (ntf.fit_ifs(blob, 8, effort=0.02, seed=5) for _ in range(2))
    assert np.array_equal(first.ifs.rows, second.ifs.rows)
    assert first.iou > 0.9 and first.iou == pytest.approx(overlap(first, blob), abs=0.01)
    assert [len(first.points(n)) for n in (1, 777)] == [1, 777]


def test_a_contour_stands_for_its_region_or_its_line():
    square = ntf.Contour(np.array([(10, 30), (10, 70), (50, 70), (50, 30)]) + 0.5)
    region = ntf.fit_ifs(square, 4, kind="similitude", effort=0.02)
    assert region.iou > 0.9 and region.ifs.similarity_dimension() > 1.9
    line = ntf.fit_ifs(square, 8, of="outline", effort=0.01)
    assert np.linalg.norm(line.points(2000) - (30.5, 50.5), axis=1).min() > 15


def test_a_rough_guess_is_refined(picture):
    mask, truth = picture("Sierpinski triangle")
    guess = ntf.IFS(truth.rows + np.random.default_rng(0).normal(size=(3, 6)) * [0.01, 0.01, 0.01, 0.01, 4, 4])
    assert hausdorff(guess.points(5000), truth.points(5000)) > 8
    assert ntf.fit_ifs(mask, start=guess).hausdorff < 2


def test_progress_rises_and_can_cancel(blob):
    seen = []

    def progress(done, total):
        seen.append(done / total)
        if seen[-1] > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        ntf.fit_ifs(blob, 2, effort=0.02, progress=progress)
    assert len(seen) > 3 and seen == sorted(seen)


@pytest.mark.parametrize("shape", [np.eye(3, dtype=bool), np.ones((1, 40), bool), [(0, 0), (0, 0), (1, 1)]])
def test_tiny_targets_are_fitted(shape):
    model = ntf.fit_ifs(shape, 4, effort=0.005)
    assert model.hausdorff <= model.collage_bound and model.hausdorff <= 1


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (np.zeros((9, 9), bool), {}, "empty"),
        (np.arange(81).reshape(9, 9), {}, "grey image"),
        (np.ones((3, 9, 9), bool), {}, "2-D"),
        ([(0, 0), (1, np.nan), (2, 2)], {}, "NaN"),
        (np.eye(9), {"n_maps": 1}, "at least 2"),
        (np.eye(9), {"n_maps": 500}, "too many"),
        (np.eye(9), {"kind": "rigid"}, "similitude"),
        (np.eye(9), {"max_contractivity": 1}, "0.99"),
        (np.eye(9), {"start": preset("Tree")}, "condensation"),
    ],
)
def test_bad_input_is_explained(shape, options, message):
    with pytest.raises(ntf.InputError, match=message):
        ntf.fit_ifs(shape, **options)


def test_real_spheroids_are_covered(real_data):
    paths = sorted((real_data / "spheroids-brightfield").glob("*.tif*"))[::10]
    masks = [ntf.segment(ntf.read(path).data) == 1 for path in paths]
    assert np.median([overlap(ntf.fit_ifs(mask, 16, effort=0.005), mask) for mask in masks]) >= 0.9
