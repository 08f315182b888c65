import numpy as np
import pytest
import tifffile
from napari.layers import Image
from napari.layers._source import layer_source

import napari_tumor_fractal as ntf


def write(folder, names):
    """Squares that widen in the order of the names."""
    for side, name in enumerate(names, 10):
        tifffile.imwrite(folder / f"{name}.tif", np.pad(np.ones((side, side), np.uint8), (5, 30 - side)))


@pytest.mark.parametrize(
    ("names", "times", "unit"),
    [
        ("A_6h A_12h A_48h", [6, 12, 48], "h"),
        ("0h 0.25h 0.5h 1h", [0, 0.25, 0.5, 1], "h"),
        ("day0 day3 day10", [0, 3, 10], "day"),
        ("x_30min x_2h x_1d", [0.5, 2, 24], "h"),
        ("B2_00d06h00m B2_01d12h30m", [6, 36.5], "h"),
        ("3D_t0 3D_t24", [0, 1], "frame"),
        ("t1 t2 t3 t7", [0, 1, 2, 6], "frame"),
    ],
)
def test_reading_and_batches_take_the_same_order_and_times_from_names(tmp_path, names, times, unit):
    folder = tmp_path / "frames"
    folder.mkdir()
    write(folder, names.split())
    for table in ntf.analyze(folder).table, ntf.analyze_batch(folder, tmp_path / "out").table:
        assert (table.time.tolist(), table.time_unit[0]) == (times, unit)
        assert table.area.tolist() == [side**2 for side in range(10, 10 + len(times))]


def test_an_interval_keeps_the_gaps_and_a_unit_alone_makes_no_times(tmp_path):
    write(tmp_path, ["t0", "t1", "t4"])
    source = ntf.read(tmp_path, interval=2, time_unit="h")
    assert (source.times.tolist(), "gaps" in " ".join(source.notes)) == ([0, 2, 8], True)
    assert ntf.read(tmp_path, time_unit="h").time_unit == "frame"


def test_layers_and_growth_keep_the_gaps_too(tmp_path):
    write(tmp_path, ["t0", "t1", "t4"])
    with layer_source(path=str(tmp_path)):
        layer = Image(np.asarray(ntf.read(tmp_path).data))
    assert ntf.analyze(layer, interval=2).table.time.tolist() == [0, 2, 8]
    assert ntf.series_of(tmp_path).timed(interval=2).times.tolist() == [0, 2, 8]


def test_a_sheet_alone_finds_files_without_their_extension_and_is_never_replaced(tmp_path):
    write(tmp_path, ["x [1]"])
    sheet = tmp_path / "replicates.csv"
    sheet.write_text("file,condition\nx [1],control\n")
    assert ntf.analyze_batch([], tmp_path / "out", sheet=sheet).table.area.tolist() == [100]
    with pytest.raises(ntf.InputError, match="replace the sample sheet"):
        ntf.analyze_batch([], tmp_path, sheet=sheet, overwrite=True)
