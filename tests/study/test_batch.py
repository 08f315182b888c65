import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.analysis.analysis import analyze, analyze_source
from napari_tumor_fractal.analysis.settings import Settings
from napari_tumor_fractal.io.outlines.files import read_outlines
from napari_tumor_fractal.progress import Cancelled
from napari_tumor_fractal.study import saved
from napari_tumor_fractal.study.batch import analyze_batch

WELLS = ["well1.tif", "well2.tif", "well10.tif"]


@pytest.fixture
def analysed(monkeypatch):
    """The names of the sources that get analysed from now on."""
    names = []

    def spy(source, settings, **options):
        names.append(source.name)
        return analyze_source(source, settings, **options)

    monkeypatch.setattr(saved, "analyze_source", spy)
    return names


def test_a_batch_gives_the_numbers_of_single_analyses(plate, out):
    settings = Settings(spacing=0.5, unit="µm")
    batch = analyze_batch(plate, out, settings=settings)
    singles = [analyze(plate / name, settings) for name in WELLS]
    pd.testing.assert_frame_equal(
        batch.table, pd.concat([one.table for one in singles], ignore_index=True), check_exact=True
    )
    assert pd.read_csv(out / "measurements.csv").box_dimension.tolist() == pytest.approx(batch.table.box_dimension)
    assert len(pd.read_csv(out / "widths.csv")) == sum(len(one.width) for one in singles)
    assert Settings.load(out / "settings.json") == settings
    (outline,) = read_outlines(out / "contours" / "well1.tif.zip")
    assert (outline.rings[0] == singles[0].measurement().contours[0].points).all()
    assert set(map(tuple, outline.rings[0])) == set(map(tuple, singles[0].frames[0].measurements[0].contours[0].points))
    assert not batch.failures


def test_bad_files_are_named_and_the_rest_go_on(plate, out):
    (plate / "well2.tif").write_bytes((plate / "well2.tif").read_bytes()[:500])
    (plate / "well3.tif").touch()
    batch = analyze_batch([plate, plate / "typo.tif"], out)
    assert batch.table.source.tolist() == ["well1.tif", "well10.tif"]
    assert sorted(Path(name).name for name in batch.failures) == ["typo.tif", "well2.tif", "well3.tif"]
    assert pd.read_csv(out / "failures.csv").source.tolist() == list(batch.failures)
    assert "well3.tif is empty" in batch.report.read_text("utf-8")


def test_when_all_fail_the_folder_is_still_free(plate, out):
    batch = analyze_batch(plate, out, settings=Settings(axes="TYX"))
    assert batch.table.empty
    assert list(batch.failures) == WELLS
    assert len(analyze_batch(plate, out).table) == 3
    assert not (out / "failures.csv").exists()


def test_nothing_to_do_writes_nothing(tmp_path, out):
    with pytest.raises(InputError, match="was not found"):
        analyze_batch(tmp_path / "*.tif", out)
    assert not out.exists()


def test_an_interrupted_run_resumes(plate, out, tmp_path, analysed):
    def stop(done, total):
        if done == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        analyze_batch(plate, out, progress=stop)
    analyze_batch(plate, out)
    assert analysed == WELLS
    analyze_batch(plate, tmp_path / "plain")
    assert (out / "measurements.csv").read_bytes() == (tmp_path / "plain" / "measurements.csv").read_bytes()


def test_changed_added_and_removed_files_are_noticed(plate, save, analysed):
    out = plate / "results"
    before = analyze_batch(plate, out).table
    stamp = (plate / "well2.tif").stat()
    save(plate / "well2.tif", 30)
    os.utime(plate / "well2.tif", ns=(stamp.st_atime_ns, stamp.st_mtime_ns + 1000))
    save(plate / "well11.tif")
    (plate / "well1.tif").unlink()
    after = analyze_batch(plate, out).table
    assert analysed[3:] == ["well2.tif", "well11.tif"]
    assert after.source.tolist() == ["well2.tif", "well10.tif", "well11.tif"]
    assert after.area[0] < before.area[1]
    assert not (out / "contours" / "well1.tif.zip").exists()


def test_damaged_parts_and_lost_contours_are_made_again(plate, out, analysed):
    analyze_batch(plate / "well1.tif", out)
    shutil.rmtree(out / "contours")
    analyze_batch(plate / "well1.tif", out)
    next(out.glob(".tumor-fractal/" + "?" * 24 + ".json")).write_text("{")
    analyze_batch(plate / "well1.tif", out)
    assert analysed == ["well1.tif"] * 3


def test_other_results_are_not_overwritten_unasked(plate, out):
    area = analyze_batch(plate / "well1.tif", out).table.area[0]
    before = (out / "measurements.csv").read_bytes()
    for inputs, settings in (plate / "well2.tif", None), (plate / "well1.tif", Settings(spacing=2)):
        with pytest.raises(InputError, match="other inputs or settings"):
            analyze_batch(inputs, out, settings=settings)
    assert (out / "measurements.csv").read_bytes() == before
    assert (
        analyze_batch(plate / "well1.tif", out, settings=Settings(spacing=2), overwrite=True).table.area[0] == 4 * area
    )


def test_a_users_own_table_is_not_overwritten(plate):
    (plate / "measurements.csv").write_text("mine")
    with pytest.raises(InputError, match="other inputs"):
        analyze_batch(plate, plate)
    assert (plate / "measurements.csv").read_text() == "mine"


def test_times_in_names(tmp_path, out, save):
    for hours in 0, 6, 24:
        save(tmp_path / "colony" / f"c_{hours}h.tif", 30 + hours)
    table = analyze_batch(tmp_path / "colony", out).table
    assert (table.time.tolist(), table.time_unit[0]) == ([0, 6, 24], "h")
    assert table.area.is_monotonic_increasing
    assert [outline.frame for outline in read_outlines(out / "contours" / "colony.zip")] == [0, 1, 2]
