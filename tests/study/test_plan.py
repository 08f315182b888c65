"""Experiments on disk, as `read`, batches and `inspect` take them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from napari.layers import Image
from napari.layers._source import layer_source
from typer.testing import CliRunner

import napari_tumor_fractal as ntf
from napari_tumor_fractal.cli import app
from napari_tumor_fractal.study.opening import open_input
from napari_tumor_fractal.study.plan import plan_batch

INCUCYTE = [f"VID1_{well}_1_00d{hours:02}h00m" for well in ("A1", "B1") for hours in (0, 6, 12)]


def write(folder, names, shape=(8, 9)):
    """Images whose value is their place in the list."""
    for value, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(folder / f"{name}.tif", np.full(shape, value, np.uint8))
    return folder


def opened(*arguments, **options):
    plan = plan_batch(*arguments, **options)
    return {item.name: open_input(item, plan.samples[item.name], ntf.Settings())[0] for item in plan.inputs}


def values(source):
    return np.asarray(source.data).max(axis=(source.axes.index("Y"), source.axes.index("X"))).tolist()


@pytest.mark.parametrize(
    ("names", "folders", "expected"),
    [
        ("image_1 image_2", "auto", {"image_1.tif": 1, "image_2.tif": 1}),
        ("image_1 image_2", "series", {"p": 2}),
        ("after before", "series", {"p": 2}),
        ("0 1 10", "auto", {"p": 3}),
        ("0 1", "images", {"0.tif": 1, "1.tif": 1}),
        ("frame_1 frame_2 overview", "auto", {"p": 2, "p/overview.tif": 1}),
        ("A1_t0 A1_t1 A2_t0 A2_t1", "auto", {"A1_t#.tif": 2, "A2_t#.tif": 2}),
        ("A1_001 A1_002 A2_001 A2_002", "series", {"A1_#.tif": 2, "A2_#.tif": 2}),
        ("plate1H2 plate1H3 D1 D2", "auto", {"D1.tif": 1, "D2.tif": 1, "plate1H2.tif": 1, "plate1H3.tif": 1}),
        ("A/t0 A/t1 B/t0 B/t1 .hidden/t0", "auto", {"A": 2, "B": 2}),
        ("A/x B/x", "auto", {"A/x.tif": 1, "B/x.tif": 1}),
        ("t0_ch0 t0_ch1 t1_ch0", "auto", {"p": 2, "p/t0_ch1.tif": 1}),
    ],
)
def test_what_a_folder_holds(tmp_path, names, folders, expected):
    plan = plan_batch(write(tmp_path / "p", names.split()), folders=folders)
    assert {item.name: len(item.files) for item in plan.inputs} == expected


def test_wildcards_below_a_folder_with_brackets(tmp_path):
    folder = write(tmp_path / "plate [1]", ["a/x1", "a/y", "b/c/x2"])
    assert [item.name for item in plan_batch([folder / "**" / "x*"] * 2).inputs] == ["a/x1.tif", "b/c/x2.tif"]


@pytest.mark.parametrize("folders", ["auto", "series"])
@pytest.mark.parametrize(
    "scheme",
    [
        "VID1_A{well}_1_00d0{t}h00m",
        "A{well}_02_1_1_Bright Field_00{t}",
        "r01c0{well}f01p01-ch1sk{t}fk1fl1",
        "scan_Plate_R_p0{t}_0_A0{well}f00d4",
        "TimePoint_{t}/p_A0{well}_s1_w1",
    ],
)
def test_wells_are_never_joined(tmp_path, scheme, folders):
    write(tmp_path, [scheme.format(well=well, t=t) for well in (1, 2) for t in (1, 2, 3)])
    assert [values(source) for source in opened(tmp_path, folders=folders).values()] == [[0, 1, 2], [3, 4, 5]]
    with pytest.raises(ntf.InputError, match=r"several series, 2 in all: .*1.*, .*2"):
        ntf.read(tmp_path)
    second = ntf.read(tmp_path, series="A2")
    assert values(second) == values(ntf.read(tmp_path / "A02")) == values(ntf.read(second.path)) == [3, 4, 5]


def test_lists_and_layers_of_several_wells_are_refused(tmp_path):
    files = sorted(write(tmp_path, INCUCYTE).iterdir())
    with pytest.raises(ntf.InputError, match="several wells"):
        ntf.read(files)
    with layer_source(path=str(tmp_path)):
        layer = Image(np.zeros((6, 8, 9)))
    with pytest.raises(ntf.InputError, match="several series"):
        ntf.analyze(layer)
    assert values(ntf.read(files[2::-1])) == [2, 1, 0]


def test_channels_and_slices_are_not_times(tmp_path):
    timed = ntf.read(write(tmp_path / "a", [f"Pos1_t0{t}_ch0{c}" for t in range(3) for c in range(2)]))
    assert (timed.axes, values(timed)) == ("TYXC", [[0, 1], [2, 3], [4, 5]])
    volume = ntf.read(write(tmp_path / "b", [f"Series1_z0{z}_ch00" for z in range(5)]))
    assert (volume.axes, values(volume)) == ("ZYX", [0, 1, 2, 3, 4])
    with pytest.raises(ntf.InputError, match="slice 1 is missing beside t1_z0"):
        ntf.read(write(tmp_path / "c", ["t0_z0", "t0_z1", "t1_z0"]))
    coloured = opened(write(tmp_path / "d", ["t0_ch0", "t1_ch0", "t0_ch1", "t1_ch1"], (8, 9, 3)))
    assert [values(source) for source in coloured.values()] == [[0, 1], [2, 3]]


def test_frames_that_do_not_match_keep_their_times(tmp_path):
    write(write(tmp_path, ["a_day1"]), ["a_day3"], (9, 9))
    assert [(one.times.tolist(), one.time_unit) for one in opened(tmp_path).values()] == [([1], "day"), ([3], "day")]


def test_every_file_that_is_left_out_is_named(tmp_path):
    write(tmp_path, [f"TimePoint_{t}/p_B02_s1_w1{end}" for end in ("", "_thumb") for t in (1, 2)])
    for name in "b.vsi", "notes.txt", ".DS_Store":
        (tmp_path / name).write_text("x")
    plan = plan_batch(tmp_path)
    assert [len(item.files) for item in plan.inputs] == [2]
    assert sorted(path.name for path in plan.left_out) == ["b.vsi", "notes.txt", *["p_B02_s1_w1_thumb.tif"] * 2]
    assert all(path.name in " ".join(plan.notes) for path in plan.left_out)


def test_time_stamps_time_the_frames_that_names_count(tmp_path):
    for t, hour in enumerate((8, 14, 23), 1):
        metadata = {"AcquisitionDate": f"2024-01-30T{hour:02}:00:00"}
        tifffile.imwrite(tmp_path / f"t{t}.ome.tif", np.zeros((8, 9), np.uint8), metadata=metadata)
    source = ntf.read(tmp_path)
    assert (source.times.tolist(), source.time_unit) == ([0, 6, 15], "h")
    assert ntf.read(tmp_path, interval=2).times.tolist() == [0, 2, 4]


def test_each_scene_of_daily_files_is_a_series(tmp_path):
    for day in 1, 3:
        with tifffile.TiffWriter(tmp_path / f"day{day}.ome.tif") as file:
            for scene, name in enumerate(("left", "right")):
                file.write(np.full((8, 9), 10 * scene + day, np.uint8), metadata={"Name": name})
    sources = opened(tmp_path)
    assert {name: values(one) for name, one in sources.items()} == {
        "#.ome.tif/left": [1, 3],
        "#.ome.tif/right": [11, 13],
    }
    assert values(ntf.read(sources["#.ome.tif/right"].path)) == [11, 13]
    assert values(ntf.read(tmp_path / "day3.ome.tif" / "right")) == 13


def test_linked_files_count_once(real_data):
    for folder in "master", "companion":
        table = plan_batch(Path(real_data, "formats/OMETIFF.jl", folder)).table()
        assert table[["source", "slices"]].to_numpy().tolist() == [[folder, 5]]


def test_a_saved_analysis_belongs_to_its_image(tmp_path):
    write(tmp_path, ["a", "run/t0", "run/t1"])
    for name in "a", "run", "other":
        (tmp_path / f"{name}.tfa").touch()
    saved = {item.name: item.saved and item.saved.name for item in plan_batch(tmp_path).inputs}
    assert saved == {"a.tif": "a.tfa", "other.tfa": None, "run": "run.tfa"}


def sheet_at(path, content):
    if path.suffix == ".csv":
        path.write_text(content, "utf-8")
        return path
    book = openpyxl.Workbook()
    for line in content.splitlines():
        book.active.append([float(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "content",
    [
        "file,condition\n" + "\n".join(f"{name}.tif,{'control' if 'A1' in name else 'drug'}" for name in INCUCYTE),
        "file,condition\nA1,control\nB1,drug",
        "Well,Treatment\nA01,control\nb01,drug\nC01,drug",
        "Row,Column,Group\nA,1,control\n2,1,drug",
        "file,condition\nplate,control\nB1,drug",
        ",1,2\nA,control,control\nB,drug,drug",
        "1,2\nA,control\nB,drug",
        "Plate 3\n\n,,1\n,A,control\n,B,drug",
        "replicate,1,2\nA,1,2\nB,1,2\n\nTreatment\n,1,2\nA,control,\nB,drug,",
    ],
)
def test_sheets_and_plate_maps_keep_series_whole(tmp_path, content, suffix):
    plan = plan_batch(write(tmp_path / "plate", INCUCYTE), sheet_at(tmp_path / f"sheet{suffix}", content))
    assert plan.table()[["well", "times", "condition"]].to_numpy().tolist() == [
        ["A1", "0, 6, 12 h", "control"],
        ["B1", "0, 6, 12 h", "drug"],
    ]
    assert not plan.failures


def test_rows_for_frames_give_their_times_or_part_them(tmp_path):
    folder, sheet = write(tmp_path / "p", ["t1", "t2", "t3"]), tmp_path / "sheet.csv"
    (source,) = opened(folder, sheet_at(sheet, "file,days\nt1,0\nt2,3\nt3,7")).values()
    assert (source.times.tolist(), source.time_unit) == ([0, 3, 7], "day")
    plan = plan_batch(folder, sheet_at(sheet, "file,condition\nt1,a\nt2,b\nt3,b"))
    assert [sample.condition for sample in plan.samples.values()] == ["a", "b", "b"]


def test_positions_and_plates(tmp_path):
    folder = write(tmp_path / "p", [f"plate{plate}/A1_s{site}" for plate in (1, 2) for site in (1, 2)])
    plan = plan_batch(folder, sheet_at(tmp_path / "s.csv", "well,condition\nA1,a"))
    assert plan.table().replicate.factorize()[0].tolist() == [0, 0, 1, 1]
    assert "several plates" in " ".join(plan.notes)
    plan = plan_batch(folder, sheet_at(tmp_path / "s.csv", "plate,well,condition\n1,A1,a\n2,A1,b"))
    assert plan.table().condition.tolist() == ["a", "a", "b", "b"]


def test_workbooks_with_merged_cells_formulas_or_damage(tmp_path):
    folder, path = write(tmp_path / "p", ["A1", "A2"]), sheet_at(tmp_path / "s.xlsx", ",1,2\nA,drug,")
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("B2:C2")
    book.create_sheet("Old").append(["x"])
    book.save(path)
    plan = plan_batch(folder, path)
    assert (plan.table().condition.tolist(), "not Old" in " ".join(plan.notes)) == (["drug", "drug"], True)
    with pytest.raises(ntf.InputError, match="cell B2, has no value"):
        plan_batch(folder, sheet_at(path, "file,time\nA1,=2*12"))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ntf.InputError, match="damaged"):
        plan_batch(folder, path)


def test_inspect_shows_the_layout_and_writes_a_template_that_fits(tmp_path):
    folder, template = write(tmp_path, [*INCUCYTE, "x_thumb"]), tmp_path / "samples.csv"
    command = ["inspect", str(folder), "--template", str(template)]
    result = CliRunner().invoke(app, command)
    assert (result.exit_code, result.output.count("0, 6, 12 h"), "x_thumb.tif" in result.output) == (0, 2, True)
    pd.read_csv(template).assign(condition=["a", "b"]).to_csv(template, index=False)
    assert CliRunner().invoke(app, command).exit_code == 2
    for inputs in folder, []:
        table = plan_batch(inputs, template).table()
        assert table[["frames", "condition"]].to_numpy().tolist() == [[3, "a"], [3, "b"]]


def test_a_real_imagexpress_plate(real_data):
    sources = opened(Path(real_data, "formats/faim-ipa/9987_Plate_3435"))
    assert [source.times[1] * 3600 for source in sources.values()] == pytest.approx([30.029, 26.343])
