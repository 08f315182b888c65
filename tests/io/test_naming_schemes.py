"""Layouts from names alone. No file is written."""

import random
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.io.names.grouping import group_by_names


def laid_out(names, folders="auto", pattern=None):
    return group_by_names([Path("/study", f"{name}.tif") for name in sorted(names.split("|"))], folders, pattern)


@pytest.mark.parametrize(
    ("names", "times", "unit"),
    [
        ("s_29.01.2024|s_31.01.2024|s_02.02.2024|s_05.02.2024", [0, 2, 4, 7], "day"),
        ("s_12-29-2023|s_12-31-2023|s_01-02-2024|s_01-05-2024", [0, 2, 4, 7], "day"),
        ("20240130|20240131|20240201|20240202", [0, 1, 2, 3], "day"),
        ("MCF7-01-30-2024|MCF7-02-01-2024", [0, 2], "day"),
        ("30.01.24|31.01.24|02.02.24", [0, 1, 3], "day"),
        ("240130_s|240131_s|240203_s", [0, 1, 4], "day"),
        ("s 30Jan2024|s 2Feb2024", [0, 3], "day"),
        ("s_240130200000|s_240131080000", [0, 12], "h"),
        ("s 2024-01-30 at 11.30.00 AM|s 2024-01-30 at 1.00.00 PM", [0, 1.5], "h"),
        ("V_A1_1_2024y01m31d_08h00m|V_A1_1_2024y01m31d_20h00m|V_A1_1_2024y02m02d_08h00m", [0, 12, 48], "h"),
        ("4T1_t0|4T1_t1|4T1_t2|4T1_t6", [0, 1, 2, 6], "frame"),
        ("T47D_t0|T47D_t1|T47D_t2|T47D_t6", [0, 1, 2, 6], "frame"),
        ("T24_t0|T24_t1", [0, 1], "frame"),
        ("gap_0h00min|gap_0h30min|gap_1h00min|gap_1h30min", [0, 30, 60, 90], "min"),
        ("0h|0h30|1h|1h30", [0, 30, 60, 90], "min"),
        ("s_day1_0h|s_day1_12h|s_day2_0h|s_day2_12h", [24, 36, 48, 60], "h"),
        ("s_d1_0h|s_d1_12h|s_d2_0h", [24, 36, 48], "h"),
        ("day0_0h|day1_24h|day2_48h", [0, 24, 48], "h"),
        ("sph_d0|sph_d1|sph_d4|sph_d7", [0, 1, 4, 7], "day"),
        ("sph_D0|sph_D3|sph_D10", [0, 3, 10], "day"),
        ("sph_0s|sph_30s|sph_90s|sph_600s", [0, 30, 90, 600], "s"),
        ("1_day0_18D|1_day2_18D", [0, 2], "day"),
        ("s_-2h|s_0h|s_2h", [-2, 0, 2], "h"),
        ("U87-1-0hrs|U87-1-12hrs", [0, 12], "h"),
        ("exp3-1-2024-01-30|exp3-1-2024-02-01", [0, 2], "day"),
        ("t1_0h|t2_6h|t3_24h", [0, 6, 24], "h"),
        ("20240130_day1|20240202_day4", [1, 4], "day"),
        ("t1_B05_s1|t2_B05_s1", [0, 1], "frame"),
        ("day1/A1|day3/A1", [1, 3], "day"),
        ("000099|000100|000101", [0, 1, 2], "frame"),
    ],
)
def test_times(names, times, unit):
    (series,) = laid_out(names).series
    assert [plane.path for plane in series.planes] == [Path("/study", f"{name}.tif") for name in names.split("|")]
    assert (series.along("time"), series.time_unit) == (times, unit)


@pytest.mark.parametrize(
    "names",
    [
        "4T1|4T07",
        "T24|T84",
        "Z001_C02|Z001_C12",
        "3020|3024|3046",
        "a1|b1|c1|c2|d1|d2",
        "sph_D1|sph_D2",
        "x_2d|x_3d",
        "20240130_ctrl_24h|20240215_ctrl_24h",
        "2024-01-30/A1|2024-02-15/A1",
        "T1/scan|T2/scan",
        "IMG_20240130_101502|IMG_20240130_101540|IMG_20240130_101811",
        "20240130_0001|20240130_0002",
    ],
)
def test_names_that_only_look_like_times(names):
    assert [len(series.planes) for series in laid_out(names).series] == [1] * len(names.split("|"))


@pytest.mark.parametrize(
    ("names", "folders", "sizes"),
    [
        ("01.02.2024|02.02.2024|03.02.2024", "auto", [[3], [3]]),
        ("day1_x_t0|day1_x_t1|day1_x_t2|day2_x_t0|day2_x_t1|day2_x_t2", "auto", [[2, 2, 2], [3, 3]]),
        ("0h/1|0h/2|0h/3|6h/1|6h/2|6h/3", "auto", [[2, 2, 2], [3, 3]]),
        ("a_1_1|a_1_2|a_1_3|a_2_1|a_2_2|a_2_3", "series", [[2, 2, 2], [3, 3]]),
    ],
)
def test_what_is_ambiguous_is_refused_with_patterns_that_work(names, folders, sizes):
    experiment = laid_out(names, folders)
    (reason,) = experiment.refused.values()
    patterns = [part for part in reason.split('"') if "{" in part]
    assert not experiment.series
    assert [[len(one.planes) for one in laid_out(names, folders, pattern).series] for pattern in patterns] == sizes


def test_a_well_that_missed_the_first_scan_starts_late():
    first, second = laid_out("A1_t0|A1_t1|A1_t2|A1_t3|A2_t1|A2_t3").series
    assert (first.along("time"), second.along("time")) == ([0, 1, 2, 3], [1, 3])


def test_two_names_for_one_plane_are_refused():
    assert "same plane" in next(iter(laid_out("a_24h|a_1d|a_2d").refused.values()))


@pytest.mark.parametrize(
    ("names", "pattern", "times", "unit"),
    [
        ("B2_6|B2_12", "{well}_{t}h.tif", None, None),
        ("B2_6h|B2_12h", "{well}_{t}h.tif", [6, 12], "h"),
        ("x_D3|x_D7", "*D{days}*", [3, 7], "day"),
        ("1-06|2-18", "{days}-{hours}", [30, 66], "h"),
        ("IMG_17_a3|IMG_52_a4", "IMG_{ignore}_a{t}", [0, 1], "frame"),
        ("2024-01-30/A1|2024-02-02/A1", "{date}/{well}.tif", [0, 3], "day"),
        ("01.02.2024|03.02.2024", "{date:%d.%m.%Y}", [0, 2], "day"),
    ],
)
def test_a_pattern_overrides_all(names, pattern, times, unit):
    experiment = laid_out(names, "images", pattern)
    assert [(one.along("time"), one.time_unit) for one in experiment.series] == ([(times, unit)] if times else [])
    assert len(experiment.left_out) == (0 if times else 2)


@pytest.mark.parametrize("pattern", ["{tme}", "plain.tif"])
def test_bad_patterns(pattern):
    with pytest.raises(InputError, match="field"):
        laid_out("a", pattern=pattern)


# Each writes one plane's name: w is the well, r and c its row and column, s the site, t the frame, h the hours since
# the start, at the moment, z the slice and k the channel.
INSTRUMENTS = [
    "VID{line}_{w}_{s}_{day:02}d{hour:02}h00m",
    "{line}_{w}_{s}_{at:%Yy%mm%dd_%Hh%Mm}",
    "{w}_02_{k}_{s}Z{z}_{dye}_{t:03}",
    "r{r:02}c{c:02}f{s:02}p{z:02}-ch{k}sk{t}fk1fl1",
    "{line}_Plate_R_p{t:02}_z{z:02}_0_{w2}f{s:02}d{k}",
    "TimePoint_{t}/ZStep_{z}/{line}_{w2}_s{s}_w{k}{guid}",
    "{line}_{w}_Pos{s}_t{t:02}_z{z:02}_ch{k:02}",
    "{line}_{w2}_T{t:04}F{s:03}L01A0{k}Z{z:02}C0{k}",
    "{w}/img_channel{k:03}_position{s:03}_time{t:09}_z{z:03}",
]
PARTS = {
    "line": ["{line}", "{line}", "exp3", "20231105", "10x", "5uM", "3D"],
    "well": ["{w}", "{w2}", "well{w}", "r{r:02}c{c:02}", "sph{r}{c}", "{w_lower}"],
    "site": ["", "s{s}", "pos{s}", "{s}", "xy{s:02}"],
    "channel": ["", "", "ch{k}", "channel{k:02}"],
    "z": ["", "", "z{z}", "Z{z:03}"],
    "time": [
        *("t{t}", "T{t:03}", "frame{t:04}", "tp{t}", "{h}h", "{h}hrs", "hour{h}", "{minutes}min"),
        *("day{day}_{hour}h", "{day}d{hour:02}h", "{at:%Y%m%d_%H%M%S}", "{at:%Y-%m-%d_%H-%M}"),
        *("{at:%d.%m.%Y %H.%M}", "{at:%m-%d-%Y %Hh%M}", "{at:%d%b%Y_%H%M}"),
    ],
}


def random_plate(rng):
    """The true (series, hours, frame, slice, channel) of each path."""
    if rng.random() < 0.3:
        scheme = rng.choice(INSTRUMENTS)
    else:
        parts = [rng.choice(forms) for forms in PARTS.values()]
        rng.shuffle(parts)
        scheme = rng.choice("__- ").join(filter(None, parts))
    wells = rng.sample(list(product(range(1, 9), range(1, 13))), rng.randint(1, 4))
    sites, slices, channels = ([1, 2][: rng.randint(1, 2) if f"{{{key}" in scheme else 1] for key in "szk")
    start = datetime(2024, 1, 1, 8, 15) + timedelta(days=rng.randrange(365))
    step, line = rng.choice([2, 6, 12, 24]), rng.choice(["4T1", "T47D", "MCF7", "HT29", "A549", "U87", "3T3", "B16"])
    plate = {}
    for (r, c), s, t, z, k in product(wells, sites, range(1, rng.randint(3, 6)), slices, channels):
        h, row = (t - 1) * step, chr(64 + r)
        name = scheme.format(
            **{"r": r, "c": c, "s": s, "t": t, "z": z, "k": k, "h": h, "line": line, "minutes": 60 * h},
            **{"w": f"{row}{c}", "w2": f"{row}{c:02}", "w_lower": f"{row.lower()}{c}", "day": h // 24, "hour": h % 24},
            at=start + timedelta(hours=h),
            dye=["DAPI", "Bright Field"][k - 1],
            guid=f"{rng.getrandbits(32):08X}-19ED-4F35-9E6A-0A306794BB11",
        )
        plate[Path("/study", f"{name}.tif")] = ((r, c, s), h, t - 1, z, k)
    return scheme, plate


def outcome(plate):
    """Whether the layout of a plate is "true", "refused" or "wrong"."""
    experiment = group_by_names(list(plate))
    if experiment.refused and not experiment.series:
        return "refused"
    truth = {}
    for path in sorted(plate, key=plate.get):
        truth.setdefault(plate[path][0], []).append(path)
    if sorted([plane.path for plane in series.planes] for series in experiment.series) != sorted(truth.values()):
        return "wrong"
    for series in experiment.series:
        rows = [plate[plane.path] for plane in series.planes]
        hours = {"h": 1, "min": 1 / 60, "day": 24}.get(series.time_unit)
        times = [plane.time * (hours or 1) for plane in series.planes]
        sizes = [len(series.along(axis)) for axis in ("z", "channel")]
        if times != pytest.approx([row[1 if hours else 2] for row in rows]):
            return "wrong"
        if sizes != [len({row[axis] for row in rows}) for axis in (3, 4)]:
            return "wrong"
    return "true"


def test_plates_get_their_true_layout_or_a_refusal():
    plates = [random_plate(random.Random(seed)) for seed in range(150)]
    outcomes = [outcome(plate) for _, plate in plates]
    assert [scheme for (scheme, _), result in zip(plates, outcomes, strict=True) if result == "wrong"] == []
    assert outcomes.count("true") > 0.9 * len(plates)
