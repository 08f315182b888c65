import json
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from napari_tumor_fractal import InputError, read
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.io import limits
from napari_tumor_fractal.io.images.reading import from_array
from napari_tumor_fractal.io.outlines.files import Outline, read_outlines, write_outlines
from napari_tumor_fractal.io.outlines.labels import outlines_from_labels, write_labels

FORMATS = ["zip", "geojson", "csv"]


def square(start, side):
    return start + side * np.array([(0.0, 0), (0, 1), (1, 1), (1, 0)])


NESTED = Outline("=core/../é 🔬", (square(0.25, 20), square(4, 12), square(8, 4), square(70000, 2)), frame=3)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("outlines")


def assert_same(found, expected):
    assert [(o.name, o.kind, o.frame) for o in found] == [(o.name, o.kind, o.frame) for o in expected]
    for a, b in zip(found, expected, strict=True):
        for ours, theirs in zip(a.rings, b.rings, strict=True):
            assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("suffix", [*FORMATS, "roi", "ZIP"])
def test_round_trip_keeps_holes_islands_and_names(tmp_path, suffix):
    write_outlines(tmp_path / f"a.{suffix}", [NESTED])
    assert_same(read_outlines(tmp_path / f"a.{suffix}"), [NESTED])


@st.composite
def outlines(draw, frames):
    points = draw(arrays(int, (draw(st.integers(3, 6)), 2), elements=st.integers(-800, 8000), unique=True)) / 8
    name = draw(st.text("ab1 ,;\"'=-é/.", min_size=1, max_size=6).map(str.strip).filter(bool))
    return Outline(name, (points,), draw(st.sampled_from(["closed", "open", "point"])), draw(frames))


@pytest.mark.parametrize("suffix", FORMATS)
@given(st.one_of(st.lists(outlines(frames), min_size=1, max_size=3) for frames in (st.none(), st.integers(0, 9))))
def test_any_outlines_come_back(folder, suffix, drawn):
    write_outlines(folder / f"a.{suffix}", drawn)
    assert_same(read_outlines(folder / f"a.{suffix}"), drawn)


@pytest.mark.parametrize("suffix", [*FORMATS, "roi"])
@given(st.integers(0, 999), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused(folder, suffix, at, junk):
    path = folder / f"a.{suffix}"
    write_outlines(path, [NESTED])
    content = path.read_bytes()
    at %= len(content)
    path.write_bytes(content[:at] + junk + content[at + 2 :])
    with suppress(InputError):
        assert all(np.isfinite(ring).all() for outline in read_outlines(path) for ring in outline.rings)


@pytest.mark.parametrize("suffix", ["zip", "geojson", "roi"])
@pytest.mark.parametrize("share", [0, 0.5, 0.95])
def test_empty_and_cut_off_files(tmp_path, suffix, share):
    path = tmp_path / f"a.{suffix}"
    write_outlines(path, [NESTED])
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cut off" if share else "empty"):
        read_outlines(path)


def test_areas_cover_the_pixels_that_imagej_and_qupath_show(tmp_path):
    ImagejRoi(roitype=ROI_TYPE.RECT, left=2, top=1, right=5, bottom=3).tofile(tmp_path / "a.roi")
    polygon = {"type": "Polygon", "coordinates": [[[2, 1], [5, 1], [5, 3], [2, 3], [2, 1]]]}
    (tmp_path / "a.geojson").write_text(json.dumps(polygon), encoding="utf-16")
    for name in "a.roi", "a.geojson":
        (outline,) = read_outlines(tmp_path / name)
        assert sorted(outline.rings[0].tolist()) == [[0.5, 1.5], [0.5, 4.5], [2.5, 1.5], [2.5, 4.5]]


def test_imagej_lines_sit_on_pixel_centres(tmp_path):
    ImagejRoi(roitype=ROI_TYPE.LINE, x1=2, y1=1, x2=5, y2=3).tofile(tmp_path / "a.roi")
    assert_same(read_outlines(tmp_path / "a.roi"), [Outline("a", (np.array([[1, 2], [3, 5]]),), "open")])


def test_imagej_curves(tmp_path):
    oval = ImagejRoi(roitype=ROI_TYPE.OVAL, left=10, top=10, right=110, bottom=110)
    angles = np.arange(8) * np.pi / 4
    spline = ImagejRoi.frompoints(60 + 50 * np.column_stack([np.cos(angles), np.sin(angles)]))
    spline.options |= ROI_OPTIONS.SPLINE_FIT
    arc = np.array([0, 110, 60, 3, 110, 87.6, 87.6, 110, 60, 110, 4], np.float32)
    composite = ImagejRoi(roitype=ROI_TYPE.RECT, multi_coordinates=arc, shape_roi_size=len(arc))
    for roi in oval, spline, composite:
        roi.tofile(tmp_path / "a.roi")
        (ring,) = read_outlines(tmp_path / "a.roi")[0].rings
        assert len(ring) > 30
        assert_allclose(np.hypot(*(ring - 59.5).T), 50, atol=0.1)


def test_a_zip_with_stray_files_and_slices(tmp_path):
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        for z in 4, 6:
            archive.writestr(f"set/{z}.ROI", ImagejRoi.frompoints(square(0, 5), name="", z=z, t=0).tobytes())
        archive.writestr("__MACOSX/set/._4.roi", "fork")
        archive.writestr("notes.txt", "")
    assert [(o.name, o.frame) for o in read_outlines(tmp_path / "RoiSet.zip")] == [("4", 4), ("6", 6)]


def test_geojson_nests_holes_in_their_polygons(tmp_path):
    write_outlines(tmp_path / "a.geojson", [NESTED])
    geometry = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]
    assert geometry["type"] == "MultiPolygon"
    assert [[ring[0][0] for ring in part] for part in geometry["coordinates"]] == [[0.75, 4.5], [8.5], [70000.5]]


def test_the_first_version_of_the_contour_table(tmp_path):
    path = Path(__file__).with_name("version1.contours.csv")
    core, front = read_outlines(path)
    assert (core.name, core.group, core.frame, len(core.parts[0][1])) == ("core", "Tumor", 2, 1)
    assert (front.kind, front.frame, front.rings[0].tolist()) == ("open", None, [[1, 2], [3, 4]])
    write_outlines(tmp_path / "a.csv", [core, front])
    assert (tmp_path / "a.csv").read_text() == path.read_text()


@pytest.mark.parametrize(
    "content",
    [
        "X,Y\n1,0\n9,0\n9,7.5",
        "1\t0\n9\t0\n9\t7.5",
        "Traced outline\n\nx (px);y (px)\n1;0\n9;0\n9;7,5",
        " ,Label,X,Y\n1,a,1,0\n2,a,9,0\n3,a,9,7.5",
        "index,shape-type,vertex-index,axis-0,axis-1\n0,polygon,0,0,1\n0,polygon,1,0,9\n0,polygon,2,7.5,9",
    ],
)
def test_other_programs_tables(tmp_path, content):
    (tmp_path / "a.csv").write_text(content)
    (outline,) = read_outlines(tmp_path / "a.csv")
    assert (outline.kind, outline.rings[0].tolist()) == ("closed", [[0, 1], [0, 9], [7.5, 9]])


def test_a_front_in_a_table_stays_open(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n" + "".join(f"{x},{x % 3}\n" for x in range(30)))
    assert read_outlines(tmp_path / "a.csv")[0].kind == "open"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "area,radius\n1,2", "no columns x and y"),
        ("a.csv", "x,y\n1,2\n3,\n5,6", "point 2"),
        ("a.geojson", '{"a": 1}', "not GeoJSON"),
        ("a.geojson", "[]", "no outlines"),
        ("a.geojson", '{"type": "Point", "coordinates": [NaN, 1]}', "impossible coordinates"),
        ("a.geojson", "[" * 1000 + "]" * 1000, "levels of nesting"),
        ("a.svg", "<svg/>", "not an outline file"),
    ],
)
def test_refusals(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_outlines(tmp_path / name)


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_limit_on_vertices(tmp_path, monkeypatch, suffix):
    write_outlines(tmp_path / f"a.{suffix}", [NESTED])
    monkeypatch.setattr(limits, "VERTICES", 10)
    with pytest.raises(InputError, match=r"vertices.*the limit is 10"):
        read_outlines(tmp_path / f"a.{suffix}")


def test_one_roi_file_cannot_hold_two(tmp_path):
    with pytest.raises(InputError, match="zip"):
        write_outlines(tmp_path / "a.roi", [NESTED, NESTED])


@given(arrays(np.uint8, (7, 7), elements=st.integers(0, 2), fill=st.nothing()))
def test_outlines_of_labels_fill_back_exactly(labels):
    filled = np.zeros_like(labels)
    for outline in outlines_from_labels(labels):
        for outer, holes in outline.parts:
            filled[fill_rings([outer], labels.shape) & ~fill_rings(holes, labels.shape)] = int(outline.name)
    assert_array_equal(filled, labels)


@pytest.mark.parametrize(("top", "times"), [(3, [0, 2, 4]), (300, [0, 2, 4]), (70_000, [0, 2, 4]), (3, [1, 2, 9])])
@pytest.mark.parametrize("axes", ["TYX", "TZYX"])
def test_label_tiffs_keep_their_calibration(tmp_path, mask, top, times, axes):
    data = np.stack([mask * top] * 3)
    data, spacing = (data, (0.5, 0.25)) if axes == "TYX" else (np.stack([data, data], 1), (3, 0.5, 0.25))
    write_labels(
        tmp_path / "a.tif", from_array(data, axes=axes, spacing=spacing, unit="µm", times=times, time_unit="h")
    )
    source = read(tmp_path / "a.tif")
    assert (source.axes, source.spacing, source.unit, source.time_unit) == (axes, spacing, "µm", "h")
    assert_array_equal(source.data, data)
    assert_array_equal(source.times, times)
    assert not source.notes
    with tifffile.TiffFile(tmp_path / "a.tif") as file:  # what ImageJ goes by
        page, unit = file.pages.first, (file.imagej_metadata or {}).get("unit")
        assert_allclose(page.resolution if unit == "micron" else page.get_resolution("MICROMETER"), (4, 2))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("name", "count"), [("SampleSpheroid.roi", 1), ("TD_01_verysmall_mIF.geojson", 9), ("measure_shapes_rois.zip", 3)]
)
def test_real_outlines(real_data, tmp_path, suffix, name, count):
    found = read_outlines(real_data / "outlines" / name)
    assert len(found) == count
    write_outlines(tmp_path / f"a.{suffix}", found)
    assert_same(read_outlines(tmp_path / f"a.{suffix}"), found)
