import unicodedata
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_tumor_fractal import InputError
from napari_tumor_fractal.study.batch import analyze_batch
from napari_tumor_fractal.study.sheet import Sample, Sheet


@pytest.fixture(scope="module")
def sheet_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "sheet.csv"

    def sheet_of(content):
        path.write_text(content, "utf-8")
        return Sheet(path)

    return sheet_of


@pytest.mark.parametrize(
    "content",
    [
        "file,condition,replicate,time,time unit,pixel size,unit\na.tif,5,01,24,h,0.65,um",
        "Plate 3\n\nFile name;Treatment;Rep;Time (hours);Pixel Size [µm/px]\na.tif;5;01;24;0,65",
        "FILE\tGROUP\tREPLICATE\ttime_h\tpixel_size_um\tcomment\na.tif\t5\t01\t24\t0.65\tfine",
        "file,condition,replicate,time,pixel size\na.tif,5,01,24h,0.65 μm",
    ],
)
def test_spellings(sheet_of, content):
    assert sheet_of(content).samples == [Sample("a.tif", "5", "01", 24, None, "h", 0.65, "µm")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("colour,condition\na,b", 'no column "file"'),
        ("file,condition\n,b", "names no file"),
        ("file,time\na,12:30", "'12:30' is not a plain number"),
        ("file,condition\na,#REF!", "error of a formula"),
        ("well,condition\nA1-A3,b", "not a well"),
        ("file,pixel size\na,0", "above zero"),
        ("file,pixel size\na,1 h", "not a unit of length"),
        ("file,condition\na,b\nA,c", "two different rows"),
    ],
)
def test_refusals(sheet_of, content, message):
    with pytest.raises(InputError, match=message):
        sheet_of(content)


@given(st.lists(st.text("01.,-e hµm/", max_size=6), min_size=3, max_size=3))
def test_any_cells_are_numbers_or_refused(sheet_of, cells):
    with suppress(InputError):
        (sample,) = sheet_of("file;time;interval;pixel size\na;" + ";".join(cells)).samples
        assert sample.pixel_size is None or sample.pixel_size > 0


def test_times_come_in_one_unit(sheet_of):
    samples = sheet_of("file,time\na,12 h\nb,2 days\nc,30 min").samples
    assert [(sample.time, sample.time_unit) for sample in samples] == [(12, "h"), (48, "h"), (0.5, "h")]


def test_rows_match_the_end_of_a_path(sheet_of):
    sheet = sheet_of("file,condition\nsphéroïde,Drug\nday1\\A.tif,drug\na.tif,control")
    paths = [unicodedata.normalize("NFD", "x/Sphéroïde.TIF"), "x/day1/a.tif", "x/day2/a.tif"]
    assert [sheet.row_for(Path(path)).condition for path in paths] == ["Drug", "Drug", "control"]
    assert sheet.row_for(Path("x/data.tif")) is None


def test_a_sheet_alone_names_the_inputs(plate, out, save):
    save(plate / "series.tif", [30, 35], imagej=True, metadata={"axes": "TYX", "finterval": 1800})
    sheet = plate / "sheet.csv"
    sheet.write_text(
        "file,condition,replicate,time (h),pixel size\nwell1.tif,=a,1,2,0.5\nseries.tif,b,1,24,\ngone.tif,b,2,,"
    )
    batch = analyze_batch([], out, sheet=sheet)
    assert batch.table[["condition", "time", "time_unit", "unit"]].to_numpy().tolist() == [
        ["b", 24, "h", "pixel"],
        ["b", 24.5, "h", "pixel"],
        ["=a", 2, "h", "µm"],
    ]
    assert [Path(name).name for name in batch.failures] == ["gone.tif"]
    assert ",'=a," in (out / "measurements.csv").read_text("utf-8")
    sheet.write_text(sheet.read_text().replace("0.5", "1"))
    assert analyze_batch([], out, sheet=sheet).table.area[2] == 4 * batch.table.area[2]


def test_mismatches_between_sheet_and_inputs_are_reported(plate, out, save):
    sheet = plate / "sheet.csv"
    sheet.write_text("file,condition\nwell1,a\nwel2.tif,a")
    batch = analyze_batch(plate, out, sheet=sheet)
    assert list(batch.failures) == ["wel2.tif"]
    assert "not in the sample sheet: well2.tif, well10.tif" in " ".join(batch.notes)
    save(plate / "again" / "well1.tif")
    with pytest.raises(InputError, match="fits both"):
        analyze_batch(plate, out, sheet=sheet)


@pytest.mark.parametrize(
    "headings",
    [
        "file,condition,Biological replicate,Hours,um/px",
        "file,condition,replicate,time（h）,pixel size（um）",
        "Sample,Drug,Rep #,Hours after seeding,Scale (µm per pixel)",
    ],
)
def test_other_usual_headings(sheet_of, headings):
    sheet = sheet_of(f"{headings}\na,b,1.0,24,0.5")
    assert (sheet.samples, sheet.notes) == ([Sample("a", "b", "1", 24, None, "h", 0.5, "µm")], [])


def test_slips_of_typing_make_no_new_groups(sheet_of):
    samples = sheet_of("```\nfile,condition,replicate\na,Drug,1\nb,drug.,１\nc,drug,01\nd,drug,n/a\n```").samples
    assert [(sample.condition, sample.replicate) for sample in samples] == [("Drug", "1")] * 3 + [("Drug", "")]


def test_unused_columns_are_named(sheet_of):
    sheet = sheet_of("file,condition,dose,technical replicate,pixels/um,empty\na,b,5,1,2,")
    assert '"dose", "technical replicate", "pixels/um" were not used' in sheet.notes[0]
    assert sheet.samples == [Sample("a", "b")]


def test_decimal_commas_are_told_from_thousands(sheet_of):
    assert sheet_of("file;pixel size\na;1,234").samples[0].pixel_size == 1.234
