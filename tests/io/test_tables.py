import csv
import re
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_tumor_fractal import InputError
from napari_tumor_fractal.io.atomic import atomic_write
from napari_tumor_fractal.io.tables import read_table, write_csv

CLEAN = "file,pixel size\nsphéroïde µ.tif,0.65\nb.tif,1200.5\n"
EXPECTED = {"file": ["sphéroïde µ.tif", "b.tif"], "pixel_size": [0.65, 1200.5]}


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def parse(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options).to_dict("list")

    parse.path = path
    return parse


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(parse, encoding):
    assert parse(CLEAN.encode(encoding)) == EXPECTED


@pytest.mark.parametrize("expect", [(), ("file",)])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace("0.", "0,"),
        CLEAN.replace(",", ";").replace("0.65", "0,65").replace("1200.5", "1.200,5"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("é", "e\u0301").replace(" ", "\u00a0"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,\r\n\r\n"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Plate 3; second run\nExported,2024\n\n" + CLEAN,
        CLEAN.replace("file,pixel size", "FILE,Pixel_Size"),
    ],
)
def test_layouts(parse, content, expect):
    assert parse(content, expect=expect) == EXPECTED


@pytest.mark.parametrize("content", ["1.5,2\n3,4", "1,5;2\n3;4", "Title\n 1.5   2\n 3   4", "# x y\n1.5\t2\n3\t4"])
def test_without_a_header(parse, content):
    assert parse(content) == {0: [1.5, 3], 1: [2, 4]}


def test_text_columns_keep_their_spelling(parse):
    assert parse("well,dose\n007,NA\n1e3,2", text=["well"])["well"] == ["007", "1e3"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"x,y\n", "no rows"),
        (b"PK\3\4\0\0\xff\xfe\0\0\0\0", "not a text file"),
        ("x,y\n1,2\n".encode("utf-16")[:-1], "cut off"),
        ("x,y\nконтроль,2\n".encode("cp1251"), "UTF-8"),
        ("x,é\n".encode() + "é,2\n".encode("cp1252"), "UTF-8"),
        (b"x\ty\n1,234\t2\n", "decimals or thousands"),
        (b"x,X\n1,2\n", "two columns"),
        (b"x,y\n1,2\n\n3,4 um\n5,6", "line 4: '4 um'"),
        (b"x,y\n1,2\n3,4,5\n5,6", "line 3, has more cells"),
        (b"x,y\n1,5,2,5\n3,5,4,5\n", "line 2, has more cells"),
        (b'x,y\n1,2\n3,"4\n5,6\n', "quotation marks"),
    ],
)
def test_refusals(parse, content, message):
    with pytest.raises(InputError, match=message):
        parse(content, expect=["x"], numeric=True)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", ".")]),
    st.booleans(),
)
def test_numbers_survive_any_dialect(parse, rows, dialect, header):
    separator, decimal = dialect
    lines = [("x", "y")] * header + [[repr(number).replace(".", decimal) for number in row] for row in rows]
    assert list(zip(*parse("\n".join(map(separator.join, lines))).values(), strict=True)) == rows


@given(st.binary(max_size=40) | st.text('01,.;\t"\n x#-', max_size=40))
def test_any_content_is_a_table_or_a_refusal(parse, content):
    with suppress(InputError):
        assert all(parse(content).values())


@given(st.lists(st.text("=+-@';,\"\t\n aé1", max_size=8).map(str.strip), min_size=1, max_size=5))
def test_text_is_never_a_formula_and_comes_back(parse, cells):
    write_csv(pd.DataFrame({"name": cells, "value": -1.5}), parse.path)
    assert read_table(parse.path, expect=["name"], text=["name"]).to_dict("list")["name"] == cells
    for separator in ",;\t":
        with parse.path.open(encoding="utf-8-sig", newline="") as file:
            seen = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
        assert all(re.fullmatch(r"[-+][\d,.\-]+", cell) for cell in seen if cell.startswith(tuple("=+-@")))


def test_numbers_stay_numbers(tmp_path):
    write_csv(
        pd.DataFrame({"=a": [-1.5, None], "b": [-2, "=1+1"], "c": pd.Categorical(["@x", "y"])}), tmp_path / "a.csv"
    )
    assert (tmp_path / "a.csv").read_text() == "'=a,b,c\n-1.5,-2,'@x\n,'=1+1,y\n"


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "new" / "a.txt"
    with atomic_write(path) as temporary:
        temporary.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]
    with pytest.raises(InputError, match="Cannot write"), atomic_write(path / "b.txt"):
        pass


def test_a_spreadsheet_error_is_not_a_comment(tmp_path):
    (tmp_path / "a.csv").write_text("# points\n1,2\n#DIV/0!,4\n5,6\n7,8\n")
    with pytest.raises(InputError, match="line 3"):
        read_table(tmp_path / "a.csv", numeric=True)
