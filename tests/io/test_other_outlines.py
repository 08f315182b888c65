"""Outlines as annotation tools and people's own tables hold them."""

import base64
import gzip
import json
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi

from napari_tumor_fractal import InputError, Outline, read_outlines, write_outlines
from napari_tumor_fractal.analysis.settings import Settings
from napari_tumor_fractal.analysis.sources import open_source
from napari_tumor_fractal.geometry.raster import fill_rings
from napari_tumor_fractal.io.outline import ring_area


def circle(radius, count=120, centre=100):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def rows(points, before=""):
    return "".join(f"{before}{x:.6g},{y:.6g}\n" for x, y in points)


def radii(path):
    return [round((ring_area(outline.rings[0]) / np.pi) ** 0.5) for outline in read_outlines(path)]


def nodes(tag, points):
    return "".join(f'<{tag} X="{x}" Y="{y}"/>' for x, y in points).replace(".", ",")


RING = circle(40) + np.array([30, 0])
ANNOTATIONS = {
    "labelme.json": {"shapes": [{"label": "s", "shape_type": "polygon", "points": RING.tolist()}]},
    "circle.json": {"shapes": [{"label": "s", "shape_type": "circle", "points": [[130, 100], [130, 140]]}]},
    "coco.json": {"annotations": [{"image_id": 1, "segmentation": [RING.ravel().tolist()]}]},
    "via.json": {"a": {"regions": [{"shape_attributes": {"name": "circle", "cx": 130, "cy": 100, "r": 40}}]}},
    "asap.xml": f"<ASAP_Annotations><Annotation>{nodes('Coordinate', RING)}</Annotation></ASAP_Annotations>",
    "aperio.xml": f"<Annotations><Annotation><Region>{nodes('Vertex', RING)}</Region></Annotation></Annotations>",
}


@pytest.mark.parametrize("name", ANNOTATIONS)
def test_annotation_tools(tmp_path, name):
    content = ANNOTATIONS[name]
    (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
    (outline,) = read_outlines(tmp_path / name)
    assert_allclose(np.hypot(*(outline.rings[0] - (99.5, 129.5)).T), 40)


def test_a_labelme_mask(tmp_path, mask):
    Image.fromarray(mask).save(tmp_path / "a.png")
    content = base64.b64encode((tmp_path / "a.png").read_bytes()).decode()
    shape = {"label": "s", "shape_type": "mask", "points": [[7, 3], [62, 42]], "mask": content}
    (tmp_path / "a.json").write_text(json.dumps({"shapes": [shape]}))
    assert_array_equal(fill_rings(read_outlines(tmp_path / "a.json")[0].rings, (43, 63))[3:, 7:], mask)


def test_aperio_holes_and_pixel_size(tmp_path):
    regions = (
        f"<Region>{nodes('Vertex', circle(40))}</Region><Region NegativeROA='1'>{nodes('Vertex', circle(9))}</Region>"
    )
    (tmp_path / "a.xml").write_text(
        f"<Annotations MicronsPerPixel='0.25'><Annotation>{regions}</Annotation></Annotations>"
    )
    source = open_source(tmp_path / "a.xml", Settings())
    assert (source.spacing, [len(outline.rings) for outline in source.outlines]) == ((0.25, 0.25), [2])


@pytest.mark.parametrize("counts", [[41, 20, 20, 3, 76], "Y1d0d0_Oh1"])
def test_coco_masks_in_several_pictures(tmp_path, counts):
    entries = [{"image_id": image, "segmentation": {"size": [40, 4], "counts": counts}} for image in (7, 9)]
    (tmp_path / "a.json").write_text(json.dumps({"annotations": [*entries, {"image_id": 7, "bbox": [0, 0, 1, 1]}]}))
    source = open_source(tmp_path / "a.json", Settings())
    expected = np.zeros((40, 4), bool)
    expected[1:21, 1] = expected[1:4, 2] = True
    assert_array_equal(fill_rings(source.outlines_in(1)[0].rings, (40, 4)), expected)
    assert "not times" in source.notes[0]
    assert "left out: 1" in source.notes[1]


@pytest.mark.parametrize("name", ["img_cp_outlines.txt", "renamed.txt"])
def test_cellpose_text(tmp_path, name):
    lines = [",".join(map(str, (circle(r, 8 * r) + np.array([50, 0])).round().astype(int).ravel())) for r in (20, 25)]
    (tmp_path / name).write_text("\n".join(lines))
    assert radii(tmp_path / name) == [20, 25]
    assert_allclose(read_outlines(tmp_path / name)[0].rings[0].mean(axis=0), (100, 150), atol=0.2)


def test_qupath_compressed_and_coloured(tmp_path):
    write_outlines(tmp_path / "a.geojson", [Outline("a", (circle(40),), group="Tumor")])
    content = (tmp_path / "a.geojson").read_bytes()
    colour = json.loads(content)["features"][0]["properties"]["classification"]["color"]
    assert [part in range(256) for part in colour] == [True] * 3
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.geojson", content)
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress(content))
    assert radii(tmp_path / "a.zip") == radii(tmp_path / "a.geojson.gz") == [40]


@pytest.mark.parametrize(("arc", "area"), [(20, 6000 - (4 - np.pi) * 100), (500, np.pi * 50 * 30)])
def test_rounded_rectangles(tmp_path, arc, area):
    ImagejRoi(roitype=ROI_TYPE.RECT, right=100, bottom=60, rounded_rect_arc_size=arc).tofile(tmp_path / "a.roi")
    assert ring_area(read_outlines(tmp_path / "a.roi")[0].rings[0]) == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize(
    ("heading", "keys"),
    [
        ("time,", ["0,", "0.5,", "6,"]),
        ("spheroid,", ["a,", "b,", "c,"]),
        ("object_id,", ["0,", "1,", "2,"]),
        ("z,", ["-1.5,", "0,", "1.5,"]),
        ("label,well,", ["1,A1,", "2,A1,", "1,B1,"]),
        ("cell,well,", ["1,A1,", "2,A1,", "1,B1,"]),
    ],
)
@pytest.mark.parametrize("sizes", [[30, 50, 70], [40, 40, 40]])
def test_outlines_told_apart_by_a_column(tmp_path, heading, keys, sizes):
    content = "".join(rows(circle(radius), key) for radius, key in zip(sizes, keys, strict=True))
    (tmp_path / "a.csv").write_text(f"{heading}x,y\n{content}")
    assert radii(tmp_path / "a.csv") == sizes


def test_outlines_whose_rows_alternate(tmp_path):
    lines = (f"{i},{r},{x},{y}" for i in range(120) for r in (30, 50, 70) for x, y in circle(r)[i : i + 1])
    (tmp_path / "a.csv").write_text("vertex,spheroid,x,y\n" + "\n".join(lines))
    assert radii(tmp_path / "a.csv") == [30, 50, 70]


@pytest.mark.parametrize(("heading", "keys"), [("Time (h),", ["6,", "24,"]), ("frame,hours,", ["1,6,", "3,24,"])])
def test_a_column_of_times(tmp_path, heading, keys):
    (tmp_path / "a.csv").write_text(f"{heading}x,y\n" + "".join(rows(circle(30), key) for key in keys))
    source = open_source(tmp_path / "a.csv", Settings())
    assert ([source.times[outline.frame] for outline in source.outlines], source.time_unit) == ([6, 24], "h")


@pytest.mark.parametrize(
    ("between", "sizes"), [("\n", [40, 40]), ("NaN,NaN\n", [40, 40]), ("x,y\n", [9, 9]), ("", [30, 70])]
)
def test_outlines_told_apart_by_gaps(tmp_path, between, sizes):
    (tmp_path / "a.csv").write_text("x,y\n" + between.join(rows(circle(radius)) for radius in sizes))
    assert radii(tmp_path / "a.csv") == sizes


def test_one_outline_is_not_cut_by_what_varies_along_it(tmp_path):
    lines = [f"{i // 30},{i % 3},{i / 10},{x},{y}" + "\n" * (i in (2, 50)) for i, (x, y) in enumerate(circle(40))]
    (tmp_path / "a.csv").write_text("quadrant,value,time,x,y\n" + "\n".join(lines))
    assert radii(tmp_path / "a.csv") == [40]


def test_points_out_of_order_are_refused(tmp_path):
    rng = np.random.default_rng(0)
    distance = np.hypot(*np.ogrid[-50:50, -50:50])
    edge, uneven = np.argwhere(abs(distance - 40) < 0.5), circle(40, 300) + rng.normal(0, 0.1, (300, 2))
    for points in (
        edge,
        edge[:, ::-1],
        np.argwhere(distance < 20),
        rng.permutation(edge),
        uneven[uneven[:, 0].argsort()],
    ):
        (tmp_path / "a.csv").write_text("X,Y\n" + rows(points))
        with pytest.raises(InputError, match="not in order"):
            read_outlines(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n" + rows(circle(30, 20)) + rows(circle(35, 20)), "go round 2 times"),
        ("well,x,y\n" + rows(circle(30, 20), "A1,") + rows(circle(60, 20), "A2,") + "Total,99,99", "line 42"),
    ],
    ids=["unmarked", "stray"],
)
def test_rows_that_fit_no_outline_are_refused(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_outlines(tmp_path / "a.csv")


def test_rough_and_spiky_outlines_are_in_order(tmp_path):
    rng = np.random.default_rng(0)
    for points in (
        np.column_stack([np.arange(200), rng.normal(0, 30, 200)]),
        np.column_stack([np.sort(rng.uniform(0, 200, 200)), rng.normal(0, 30, 200)]),
        circle(1, 60, 0) * np.tile([10, 90], 30)[:, None],
        circle(1, 999, 0) * rng.normal(80, 9, (999, 1)),
        circle(40, 999) + rng.normal(0, 1, (999, 2)),
        np.cumsum([(1, 0), (0, 1), (0, 1), (1, 0), (0, -1)] * 20, axis=0),
    ):
        (tmp_path / "a.csv").write_text("x,y\n" + rows(points))
        assert [len(outline.rings[0]) for outline in read_outlines(tmp_path / "a.csv")] == [len(points)]


def test_the_frame_limit(tmp_path):
    write_outlines(tmp_path / "a.geojson", [Outline("a", (circle(9),), frame=1_000_000)])
    with pytest.raises(InputError, match="1,000,001 frames"):
        read_outlines(tmp_path / "a.geojson")
