import dask.array as da
import numpy as np
import pint
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from napari_tumor_fractal import InputError, read
from napari_tumor_fractal.io import units
from napari_tumor_fractal.io.images.formats import read_header
from napari_tumor_fractal.io.images.reading import from_array


@pytest.fixture
def hyperstack(tmp_path):
    data = np.random.default_rng(0).integers(0, 255, (3, 2, 20, 30), np.uint8)
    metadata = {"axes": "TCYX", "unit": "micron", "finterval": 30, "tunit": "min"}
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, resolution=(2, 4), metadata=metadata)
    return tmp_path / "a.tif", data


def test_imagej(hyperstack):
    path, data = hyperstack
    source = read(path)
    assert (source.axes, source.spacing, source.unit, source.time_unit) == ("TYXC", (0.25, 0.5), "µm", "min")
    assert_array_equal(source.times, [0, 30, 60])
    assert_array_equal(source.frame(2)[..., 1], data[2, 1])
    assert not source.notes


def test_ome_with_uneven_times_and_mixed_units(tmp_path):
    metadata = {
        "axes": "TZYX",
        "PhysicalSizeX": 500,
        "PhysicalSizeXUnit": "nm",
        "PhysicalSizeY": 0.25,
        "PhysicalSizeZ": 2,
    }
    metadata["Plane"] = {"DeltaT": [0.0, 1, 60, 61, 200, 201]}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.zeros((3, 2, 20, 30), np.uint8), metadata=metadata)
    source = read(tmp_path / "a.ome.tif")
    assert (source.axes, source.spacing, source.unit, source.time_unit) == ("TZYX", (2000, 250, 500), "nm", "s")
    assert_array_equal(source.times, [0, 60, 200])


@pytest.mark.parametrize(
    ("options", "side"),
    [
        ({"resolution": (20000, 20000), "resolutionunit": "CENTIMETER"}, 0.5),
        ({"resolution": (12700, 12700), "resolutionunit": "INCH"}, 2),
        ({"resolution": (28.346, 28.346), "resolutionunit": "CENTIMETER"}, None),
        ({"resolution": (72, 72), "imagej": True, "metadata": {"unit": "inch"}}, None),
        ({"resolution": (37.795, 37.795), "imagej": True, "metadata": {"unit": "cm"}}, None),
        ({"resolution": (2, 2), "imagej": True, "metadata": {"unit": "\\u00B5m"}}, 0.5),
    ],
)
def test_resolution_tags(tmp_path, grey, options, side):
    tifffile.imwrite(tmp_path / "a.tif", grey, **options)
    source = read(tmp_path / "a.tif")
    assert source.unit == ("µm" if side else "pixel")
    assert_allclose(source.spacing, side or 1)


@pytest.mark.parametrize(
    ("description", "axes"), [("slices=5", "TYX"), ("slices=5\nunit=um\nspacing=2", "ZYX"), ("channels=5", "YXC")]
)
def test_plain_imagej_stacks(tmp_path, description, axes):
    description = f"ImageJ=1.54f\nimages=5\n{description}\n"
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((5, 20, 30), np.uint8), description=description, metadata=None)
    assert read(tmp_path / "a.tif").axes == axes


def test_frames_appended_one_by_one(tmp_path, grey):
    for i in range(5):
        tifffile.imwrite(tmp_path / "a.tif", grey + i, append=True)
    assert_array_equal(read(tmp_path / "a.tif").frame(4), grey + 4)


def test_overrides(hyperstack):
    path, _ = hyperstack
    source = read(path, axes="ztyx", spacing=(5, 2, 1), unit="mm", times=[1, 4], time_unit="hours")
    assert (source.data.shape, source.spacing, source.unit, source.time_unit) == ((2, 3, 20, 30), (5, 2, 1), "mm", "h")
    assert_array_equal(source.times, [1, 4])
    converted = read(path, unit="nm", time_unit="h")
    assert converted.spacing == (250, 500)
    assert_allclose(converted.times, [0, 0.5, 1])
    assert read(path, unit="pixel").spacing == (1, 1)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"axes": "TYX"}, "do not fit"),
        ({"axes": "TTYX"}, "do not fit"),
        ({"spacing": 0}, "positive"),
        ({"spacing": (1, 1, 1)}, "positive"),
        ({"unit": "furlong"}, "not a unit"),
        ({"times": [0, 1]}, "2 times for 3 frames"),
        ({"times": [0, 2, 1]}, "must rise"),
        ({"interval": np.nan}, "positive"),
    ],
)
def test_bad_overrides(hyperstack, override, message):
    with pytest.raises(InputError, match=message):
        read(hyperstack[0], **override)


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((20, 30), "YX"),
        ((20, 30, 1), "YX"),
        ((1, 1, 20, 30), "YX"),
        ((20, 30, 3), "YXC"),
        ((9, 20, 30), "TYX"),
        ((2, 20, 30, 3), "TYXC"),
        ((9, 2, 20, 30), "TYXC"),
        ((9, 7, 20, 30), "TZYX"),
        ((9, 2, 7, 20, 30), "TZYXC"),
    ],
)
def test_guessed_axes(shape, axes):
    data = np.random.default_rng(0).random(shape)
    assert from_array(data).axes == axes
    assert isinstance(from_array(da.from_array(data)).data, da.Array)


def test_a_few_planes_are_told_apart_by_their_content(mask):
    noise = np.random.default_rng(0).normal(0, 3, (3, *mask.shape))
    moving = np.stack([np.roll(mask, i, axis=1) for i in range(3)])
    stains = mask * np.array([200, 30, 90])[:, None, None] + noise
    assert from_array(moving).axes == from_array(moving * 100 + noise).axes == "TYX"
    assert from_array(stains).axes == "YXC"
    assert "taken as channels" in from_array(stains).notes[0]
    assert from_array(stains, interval=2).axes == "TYX"


@pytest.mark.parametrize("data", [np.zeros(5), np.zeros((0, 5)), np.zeros((5, 5), complex), "a", [[1], [1, 2]]])
def test_not_an_image(data):
    with pytest.raises(InputError):
        from_array(data)


def test_another_readers_array_gets_the_files_calibration(hyperstack, monkeypatch):
    path, data = hyperstack
    monkeypatch.delattr(tifffile.TiffFile, "asarray")
    assert (read_header(path).shape, read_header(path).axes) == (data.shape, "TCYX")
    source = from_array(data, path=path)
    assert (source.axes, source.stored_axes, source.spacing) == ("TYXC", "TCYX", (0.25, 0.5))
    assert from_array(data[..., :10], path=path).unit == "pixel"


def test_another_readers_grey_and_alpha_is_not_a_stack(tmp_path, grey):
    picture = Image.fromarray(grey).convert("LA")
    picture.save(tmp_path / "a.png")
    assert_array_equal(from_array(np.asarray(picture), path=tmp_path / "a.png").data, grey)


def test_pint_agrees_with_our_units():
    registry = pint.get_application_registry()
    for base, names in ("µm", "nm µm mm cm inch m"), ("s", "ms s min h day week"):
        for name in names.split():
            assert registry.Quantity(1, name).m_as(base) == pytest.approx(units.factor(name, base))
            assert (units.length_unit if base == "µm" else units.time_unit)(registry.Unit(name)) == name


@pytest.mark.parametrize(
    ("name", "axes", "shape", "side", "unit"),
    [
        ("spheroid-invading/Spheroid1.tif", "YX", (1024, 1344), 1.614, "µm"),
        ("spheroid-confocal/983b_D10_10000_2.tif", "YXC", (1024, 1024, 4), 1, "pixel"),
        ("spheroid-timelapse/mcf7-raw.gif", "TYXC", (23, 411, 540, 3), 1, "pixel"),
        ("spheroids-brightfield/image_1.tiff", "YX", (150, 150), 1, "pixel"),
        ("scratch-timelapse", "TYX", (11, 1531, 1531), 1, "pixel"),
        ("scratch-rgb/DMSO_B5_t0.JPG", "YXC", (1536, 2304, 3), 1, "pixel"),
        ("mri-3d/brain1_mask.nrrd", "ZYX", (25, 256, 256), 0.781, "mm"),
        ("calibrated-stack", "TYX", (30, 137, 147), 0.351, "µm"),
    ],
)
def test_real_files(real_data, name, axes, shape, side, unit):
    source = read(real_data / name)
    assert (source.axes, source.data.shape, round(source.spacing[-1], 3), source.unit) == (axes, shape, side, unit)
