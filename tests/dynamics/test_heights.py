import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

import napari_tumor_fractal as ntf
from napari_tumor_fractal.analysis.settings import Settings
from napari_tumor_fractal.cli import app
from napari_tumor_fractal.dynamics.windows import Windows
from napari_tumor_fractal.io.heights import holds_heights, read_heights
from napari_tumor_fractal.simulate import simulate_growth
from napari_tumor_fractal.study.growth_heights import study_heights

TIMES, PLACES = np.arange(1.0, 9), 0.5 * np.arange(96)
HEIGHTS = np.random.default_rng(0).normal(1, 1, (8, 96)).cumsum(axis=0).round(3)


def long_table():
    time, position = np.meshgrid(TIMES, PLACES, indexing="ij")
    columns = {"Time (h)": time.ravel(), "x": position.ravel(), "height": HEIGHTS.ravel()}
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("name", "write", "timed", "step"),
    [
        ("a.npy", lambda path: np.save(path, HEIGHTS), False, None),
        ("a.mat", lambda path: savemat(path, {"h": HEIGHTS.T, "t": TIMES, "x": PLACES, "W": np.eye(3)}), True, 0.5),
        ("bare.csv", lambda path: np.savetxt(path, HEIGHTS, delimiter=","), False, None),
        ("wide.csv", lambda path: pd.DataFrame(HEIGHTS, pd.Index(TIMES, name="time")).to_csv(path), True, None),
        ("tall.csv", lambda path: pd.DataFrame(HEIGHTS.T, pd.Index(PLACES, name="x"), TIMES).to_csv(path), True, 0.5),
        ("long.csv", lambda path: long_table().to_csv(path, index=False), True, 0.5),
    ],
)
def test_every_kind_of_file_gives_the_same_heights(tmp_path, name, write, timed, step):
    write(tmp_path / name)
    (series,) = read_heights(tmp_path / name)
    assert holds_heights(tmp_path / name)
    assert series.heights == pytest.approx(HEIGHTS)
    assert series.step == step
    assert series.times.tolist() == TIMES.tolist() if timed else series.times is None


def test_a_study_of_heights_takes_its_calibration(tmp_path):
    long_table().to_csv(tmp_path / "a.csv", index=False)
    study = study_heights([tmp_path / "a.csv"] * 2, Settings(spacing=2, unit="µm"), Windows(time_range=(2, 8)))
    assert (study.unit, study.time_unit, study.replicates.source[0]) == ("µm", "h", "a.csv")
    assert study.pooled.velocity.value == pytest.approx(2, abs=0.2)
    assert study.pooled.direct["beta"].scale_range[0] >= 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", "not MATLAB " * 30, "cannot be read"),
        ("a.npy", "not NumPy", "cannot be read"),
        ("a.csv", "time,x,h\n0,0,1\n0,0,2\n", "one height for each"),
        ("a.csv", "time,x,h\n0,0,1\n0,1,2\n0,5,2\n", "evenly spaced"),
        ("a.csv", "time,x,h\n0,0,high\n0,1,low\n", "holds text"),
    ],
)
def test_bad_files_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ntf.InputError, match=message):
        read_heights(tmp_path / name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": HEIGHTS.T.repeat(2, axis=1), "times": np.arange(16)}, "Transpose"),
        ({"h": HEIGHTS[0]}, "one row for each time"),
        ({"h": HEIGHTS * np.nan}, "gaps"),
        ({"h": HEIGHTS - 50, "radial": True}, "positive"),
        ({"step": 0}, "positive length"),
        ({"time_range": (5, 2)}, "earlier first"),
        ({"scale_range": 3}, "smaller first"),
        ({"cell_size": -1}, "cell size"),
    ],
)
def test_bad_heights_are_named(change, message):
    with pytest.raises(ntf.InputError, match=message):
        ntf.growth_from_heights(**{"h": HEIGHTS, "times": TIMES} | change)


def test_gaps_are_filled_or_their_frame_is_left_out():
    heights = HEIGHTS.copy()
    heights[2, 5] = heights[4, :30] = np.nan
    result = ntf.growth_from_heights(heights, TIMES)
    assert result.frames.frame.tolist() == [0, 1, 2, 3, 5, 6, 7]
    assert "frame 4" in result.notes[0] and "1 missing" in result.notes[1]


def test_closed_heights_are_radii_only_if_they_stretch():
    series = simulate_growth("MBE")
    _, _, radii = ntf.growth(series.masks, series.times).unrolled()
    colony = ntf.growth_from_heights(radii, series.times, closed=True)
    assert colony.universality == "MBE" and "radii" in colony.notes[0]
    assert not ntf.growth_from_heights(HEIGHTS + 9, TIMES, closed=True).replicates[0][0].closed


def test_the_command_takes_heights_and_windows(tmp_path, monkeypatch):
    studies = []
    monkeypatch.setattr(
        "napari_tumor_fractal.study.growth.export_growth", lambda study, *_, **__: studies.append(study)
    )
    np.save(tmp_path / "a.npy", HEIGHTS.T)
    command = ["growth", str(tmp_path / "a.npy"), "--out", str(tmp_path), "--transpose", "--interval", "2"]
    result = CliRunner().invoke(app, [*command, "--time-range", "2", "12"])
    assert result.stdout.startswith("Direct estimates") and studies[0].pooled.windows.time_range == (2, 12)
    assert studies[0].pooled.velocity.value == pytest.approx(0.5, abs=0.05)
    assert CliRunner().invoke(app, [*command, "--nested"]).exit_code == 2
