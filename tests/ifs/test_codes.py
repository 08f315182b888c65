from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from napari_tumor_fractal import IFS, InputError
from napari_tumor_fractal.ifs import codes, load_ifs, preset, save_ifs

DATA = Path(__file__).parent / "data"
SPRIG = [[0.5, 0.125, -0.25, 0.5, 0, 1.5], [0.25, 0, 0, -0.75, 2, -1]]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codes")

    def write(suffix, text="", encoding="utf-8"):
        path = folder / f"code{suffix}"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("suffix", codes.SUFFIXES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_is_still_read(suffix, encoding, written):
    ifs = load_ifs(written(suffix, (DATA / f"version1{suffix}").read_text().replace("\n", "\r\n"), encoding))
    assert ifs.rows.tolist() == SPRIG and ifs.probabilities.tolist() == [0.25, 0.75] and not ifs.notes


@pytest.mark.parametrize("suffix", codes.SUFFIXES)
@given(data=st.data(), name=st.text(max_size=8) | st.just("comment"))
def test_saving_and_loading_change_nothing(suffix, written, data, name):
    ndim = data.draw(st.integers(2, 3) if suffix == ".ifs" else st.integers(1, 4))
    rows = data.draw(arrays(float, (data.draw(st.integers(1, 4)), ndim * ndim + ndim), elements=st.floats(-0.2, 0.2)))
    ifs, path = IFS(rows, name=name), written(suffix)
    save_ifs(ifs, path)
    again = load_ifs(path)
    assert np.array_equal(again.rows, rows) and np.array_equal(again.probabilities, ifs.probabilities)


@pytest.mark.parametrize("suffix", codes.SUFFIXES)
@given(at=st.integers(0, 150), cut=st.integers(0, 12), junk=st.text('{}[],;."e-+019 \nax', max_size=4))
def test_damaged_files_load_or_raise_input_error(suffix, written, at, cut, junk):
    text = (DATA / f"version1{suffix}").read_text()
    at %= len(text)
    with suppress(InputError):
        assert load_ifs(written(suffix, text[:at] + junk + text[at + cut :])).contractivity < 1


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".csv", "Map;F;E;D;C;B;A\n1;1,5;0;0,5;-0,25;0,125;0,5\n2;-1;2;-0,75;0;0;0,25"),
        (".txt", "0.5 0.125 -0.25 0.5 0 1.5\n0.25 0 0 -0.75 2 -1"),
        (".ifs", "comment { any words }\nx{.5,.125,-.25,.5,0,1.5\n.25,0,0,-.75,2,-1}"),
        (".ifs", "x\n{ .5 .125 -.25 .5\n0 1.5 .5 ; {\n.25 0 0 -.75 2 -1 .5 }"),
        (".ifs", "x { .5 .125 -.25 .5 0 1.5 .5 .25 0 0 -.75 2 -1 .5 }"),
    ],
)
def test_codes_as_people_write_them(suffix, text, written):
    assert load_ifs(written(suffix, text)).rows.tolist() == SPRIG


def test_one_code_is_picked_from_a_fractint_file(written):
    path = written(".ifs", "a { .5 0 0 .5 0 0 2 }\nbad { 2 0 0 2 0 0 1 }\nB (3D) { .5 0 0 0 .5 0 0 0 .5 1 2 3 1 }")
    assert codes.fractint_names(path) == ["a", "bad", "B"]
    assert load_ifs(path, "b").shifts.tolist() == [[1, 2, 3]]
    rescaled, first = load_ifs(path).notes
    assert "rescaled" in rescaled and "first" in first


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".json", "", "empty"),
        (".json", '{"format": ', "not valid JSON"),
        (".json", "[1, 2]", "not an IFS code"),
        (".json", '{"format": "tumor-fractal-ifs", "version": 2, "maps": []}', "version 2"),
        (".csv", "a,b,c,d,e\n.5,0,0,.5,0", "no column 'f'"),
        (".csv", "a,b,c,d,e,f\n.5,0,0,.5,0,0\n.5,0,,.5,0,0", "map 2 has an empty cell"),
        (".csv", "a,b,c,d,e,f\n.5,0,x,.5,0,0", "line 2"),
        (".csv", "a,b,c,d,e,f,version\n.5,0,0,.5,0,0,2", "version 2"),
        (".csv", "0.1,0.2\n0.3,0.4", "no header"),
        (".ifs", "x { .5 0 0 .5 0 0 1", "never closed"),
        (".ifs", "x { .5 0 0 .5 0 .5\n.5 0 0 .5 0 0 0 .5 }", "line 2"),
        (".ifs", "x { 0,5 0,0 0,0 0,5 0,0 0,0 1,0 }", "decimals with points"),
        (".ifs", "x {\n.5 0 0 .5 0 nan 1 }", "line 2: 'nan'"),
        (".ifs", "x { 1.5 0 0 .5 0 0 1 }", "code.ifs: Map 1 does not contract"),
        (".ifs", "just words", "no code"),
        (".png", "x", "must end in"),
    ],
)
def test_malformed_files_are_explained(suffix, text, message, written):
    with pytest.raises(InputError, match=message):
        load_ifs(written(suffix, text))


def test_a_file_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(codes, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        load_ifs(DATA / "version1.ifs")


def test_a_format_that_would_lose_part_of_the_code_is_refused(written):
    path = written(".ifs", "old")
    for name in "Tree", "Cantor set":
        with pytest.raises(InputError, match="json"):
            save_ifs(preset(name), path)
    assert path.read_text() == "old"
    save_ifs(preset("Tree"), path := written(".json"))
    assert np.array_equal(load_ifs(path).condensation, preset("Tree").condensation)
