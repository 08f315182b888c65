import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import napari_tumor_fractal as ntf
from napari_tumor_fractal.dimension import bitmask
from napari_tumor_fractal.dimension.box_counts import PackedSet
from napari_tumor_fractal.dimension.pixels import marked
from napari_tumor_fractal.progress import Cancelled
from napari_tumor_fractal.simulate import shapes

mask_shapes = st.tuples(st.integers(2, 30), st.integers(2, 140)) | st.tuples(
    *[st.integers(2, 7)] * 2, st.integers(2, 70)
)


def windows(array, side):
    return sliding_window_view(array, (side,) * array.ndim), tuple(range(array.ndim, 2 * array.ndim))


def mean_over_grids(pixels, side):
    views, axes = windows(np.pad(pixels, side - 1), side)
    return views.any(axis=axes).sum() / side**pixels.ndim


@given(mask_shapes, st.integers(0, 1000), st.sampled_from([5, 1 << 16]))
def test_counts_and_outline_equal_brute_force(shape, seed, block):
    mask = np.random.default_rng(seed).random(shape) < 0.03
    mask.flat[seed % mask.size] = True
    sizes = np.array([1, 2, 3, 6, 16] if mask.ndim == 2 else [1, 2, 5])
    views, axes = windows(mask, 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bitmask, "_BLOCK", block)
        counts = PackedSet.of(mask, "set", None).mean_counts(sizes)
        assert np.array_equal(marked(mask, "outline"), views.any(axis=axes) & ~views.all(axis=axes))
    assert counts == pytest.approx([mean_over_grids(mask, side) for side in sizes])


@given(st.tuples(st.integers(2, 30), st.integers(2, 140)), st.integers(0, 1000), st.sampled_from([5, 1 << 16]))
def test_diagonal_counts_equal_brute_force(shape, seed, block):
    mask = np.random.default_rng(seed).random(shape) < 0.03
    steps = np.array([1, 2, 4, 8, 16, 40])
    edge_pixels = ndimage.binary_dilation(mask) & ~ndimage.binary_erosion(mask, border_value=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bitmask, "_BLOCK", block)
        words = bitmask.edge_pixels(bitmask.pack(mask)[0], shape[1])
        areas = bitmask.count_windows(words, np.column_stack([steps, steps]), diagonal=True)
    assert np.array_equal(bitmask.unpack(words, shape[1]), edge_pixels)
    grown = np.pad(edge_pixels, steps[-1])
    for step in range(1, steps[-1] + 1):
        if step in steps:
            assert areas[steps == step] == grown.sum()
        grown = ndimage.binary_dilation(grown, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def test_boxes_wider_than_a_word():
    sizes = np.array([1, 3, 70, 200, 333])
    counts = PackedSet.of(np.ones((5, 131), bool), "set", None).mean_counts(sizes)
    assert counts == pytest.approx((4 + sizes) * (130 + sizes) / sizes**2)


@pytest.mark.parametrize("spacing", [(1, 1), (1.3, 1), (1, 1, 1), (1, 0.7, 2.2)])
def test_a_flat_front_meets_its_area_over_the_box_face(spacing):
    shape = (40, 50, 70)[-len(spacing) :]
    mask = np.indices(shape)[0] < 20
    sizes = np.array([1, 2, 3, 4, 8])
    area = np.prod((np.array(shape[1:]) - 2) * spacing[1:]) / max(spacing) ** (mask.ndim - 1)
    counts = PackedSet.of(mask, "outline", spacing).upright_counts(sizes)
    assert counts == pytest.approx(area / sizes ** (mask.ndim - 1), rel=0.004)


@pytest.mark.parametrize("levels", [(False, True), (0, 255), (3, 7), (-1, 0)])
@pytest.mark.parametrize("lazy", [da.from_array, zarr.array])
def test_tiled_counts_equal_whole_counts(monkeypatch, lazy, levels):
    monkeypatch.setattr(bitmask, "_TILE", 1000)
    mask = np.pad(shapes.koch_snowflake(300, 1).mask, ((0, 11), (90, 0)))
    tiled = ntf.box_dimension(lazy(np.where(mask, levels[1], levels[0]), chunks=(70, 50)))
    whole = ntf.box_dimension(mask)
    assert np.array_equal(tiled.curve.values, whole.curve.values)
    assert tiled == whole
    assert ntf.box_dimension(lazy(mask[None], chunks=(1, 70, 50))) == whole


def test_a_lazy_volume_equals_the_whole_one(monkeypatch):
    monkeypatch.setattr(bitmask, "_TILE", 20_000)
    sponge = shapes.menger_sponge(4).mask
    assert ntf.box_dimension(da.from_array(sponge, chunks=30), of="set") == ntf.box_dimension(sponge, of="set")


def test_labels_in_different_tiles_are_refused(monkeypatch):
    monkeypatch.setattr(bitmask, "_TILE", 64)
    labels = np.zeros((16, 64), int)
    labels[1, 3], labels[12, 3] = 1, 2
    with pytest.raises(ntf.InputError, match="more than two values"):
        ntf.box_dimension(da.from_array(labels, chunks=(4, 64)))


def test_the_count_can_be_cancelled():
    def stop(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        ntf.box_dimension(shapes.ellipse(64).mask, progress=stop)
