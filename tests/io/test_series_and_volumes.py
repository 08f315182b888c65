import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image

from napari_tumor_fractal import InputError, read
from napari_tumor_fractal.io.images.reading import from_array


@pytest.fixture
def series(grey):
    return np.stack([grey + i for i in range(11)])


@pytest.fixture
def folder(tmp_path, series):
    for i, frame in enumerate(series):
        Image.fromarray(frame).save(tmp_path / f"t{i}.{'PNG' if i % 2 else 'png'}")
    return tmp_path


def test_a_folder_is_in_natural_order_without_its_stray_files(folder, series):
    for stray in "notes.txt", "Thumbs.db", ".DS_Store", "._t1.png", "overview.png":
        (folder / stray).write_text("not a frame")
    (folder / "results").mkdir()
    source = read(folder)
    assert_array_equal(source.data, series)
    assert "overview.png" in source.notes[0]


def test_folders_that_are_not_one_series(folder, series):
    Image.fromarray(series[0, :-1]).save(folder / "t4.png")
    with pytest.raises(InputError, match=r"t4.png has shape \(39, 56\)"):
        read(folder)
    for i in range(11):
        (folder / f"mask{i}.png").touch()
    with pytest.raises(InputError, match="several series"):
        read(folder)
    (folder / "empty").mkdir()
    with pytest.raises(InputError, match="no images"):
        read(folder / "empty")


def test_a_long_folder_is_decoded_frame_by_frame(folder, series, always_lazy):
    (folder / "t4.png").write_bytes((folder / "t4.png").read_bytes()[:60])
    source = read(folder)
    assert_array_equal(source.frame(5), series[5])
    with pytest.raises(InputError, match=r"t4\.png is damaged"):
        source.frame(4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "imagej": True},
        {"imagej": True, "truncate": True},
        {"compression": "lzw", "rowsperstrip": 8},
        {"ome": True, "tile": (16, 16)},
    ],
)
def test_a_long_tiff_is_lazy(tmp_path, series, always_lazy, options):
    series = series.astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", series, metadata={"axes": "TYX"}, **options)
    source = read(tmp_path / "a.tif")
    assert isinstance(source.data, da.Array)
    assert_array_equal(source.frame(7), series[7], strict=True)
    assert_array_equal(source.data[3, 5:30:2, [1, 4]], series[3][5:30:2, [1, 4]])


def test_a_long_gif_is_lazy_in_any_order(tmp_path, series, always_lazy):
    first, *others = map(Image.fromarray, series)
    first.save(tmp_path / "a.gif", save_all=True, append_images=others, duration=100)
    source = read(tmp_path / "a.gif")
    assert isinstance(source.data, da.Array)
    assert source.time_unit == "frame"
    for i in 9, 2, 3:
        assert_array_equal(source.frame(i), series[i])


def test_a_pyramid_is_lazy_at_full_resolution(tmp_path, rgb):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(rgb, subifds=1, tile=(16, 16), compression="zlib", metadata={"PhysicalSizeX": 0.25})
        file.write(rgb[::2, ::2], subfiletype=1, tile=(16, 16))
    source = read(tmp_path / "a.ome.tif")
    assert isinstance(source.data, da.Array)
    assert source.spacing == (0.25, 0.25)
    assert_array_equal(source.frame(0), rgb)


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr(tmp_path, series, version):
    group = zarr.open_group(tmp_path / "a.ome.zarr", zarr_format=version)
    group.create_array("full", data=series[:, None], chunks=(1, 1, 32, 64))
    group.create_array("half", data=series[:, None, ::2, ::2].copy())
    axes = [{"name": "t", "type": "time", "unit": "minute"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    levels = [
        {"path": path, "coordinateTransformations": [{"type": "scale", "scale": [15, 1, side, side]}]}
        for path, side in (("full", 0.5), ("half", 1))
    ]
    attributes = {"multiscales": [{"axes": axes, "datasets": levels}]}
    group.attrs.update(attributes if version == 2 else {"ome": attributes})
    source = read(tmp_path / "a.ome.zarr")
    assert isinstance(source.data, da.Array)
    assert (source.axes, source.spacing, source.unit) == ("TYX", (0.5, 0.5), "µm")
    assert (source.times[2], source.time_unit) == (30, "min")
    assert_array_equal(source.frame(4), series[4])


def test_a_frame_too_large_for_memory_is_refused_but_can_be_tiled():
    source = from_array(da.zeros((40_000, 40_000), dtype=bool, chunks=4096))
    assert not source.data[:5, :5].any().compute()
    with pytest.raises(InputError, match="the limit is"):
        source.frame(0)


def test_nrrd(tmp_path, series):
    nrrd = pytest.importorskip("nrrd")
    directions = np.array([[0, 0.5, 0], [-0.75, 0, 0], [0, 0, 6]])
    nrrd.write(str(tmp_path / "a.nrrd"), series, {"space": "LPS", "space directions": directions}, index_order="C")
    source = read(tmp_path / "a.nrrd")
    assert (source.axes, source.spacing, source.unit) == ("ZYX", (6, 0.75, 0.5), "mm")
    assert_array_equal(source.data, series)


def test_nifti_over_time(tmp_path, series):
    nibabel = pytest.importorskip("nibabel")
    volumes = np.stack([series, series // 2])
    image = nibabel.Nifti1Image(volumes.T, np.diag([0.5, 0.7, 6, 1]))
    image.header.set_xyzt_units("mm", "sec")
    image.header.set_zooms((0.5, 0.7, 6, 20))
    nibabel.save(image, tmp_path / "a.nii.gz")
    source = read((tmp_path / "a.nii.gz").rename(tmp_path / "B.NII.GZ"))
    assert (source.axes, source.spacing, source.unit, source.times[1]) == ("TZYX", (6, 0.7, 0.5), "mm", 20)
    assert_array_equal(source.data, volumes)
