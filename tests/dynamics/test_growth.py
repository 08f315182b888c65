from functools import cache

import cv2
import dask.array as da
import numpy as np
import pytest

import napari_tumor_fractal as ntf
from napari_tumor_fractal.dynamics.classes import CLASSES
from napari_tumor_fractal.progress import Cancelled
from napari_tumor_fractal.simulate.growth import simulate_growth

EXPONENTS = ("alpha", "alpha_loc", "beta", "z")


@cache
def front(model, seed=0):
    return simulate_growth(model, "flat", size=3072, duration=300, seed=seed)


@cache
def colony(model="MBE"):
    return simulate_growth(model)


@cache
def measured(series):
    return ntf.growth(series.masks, series.times)


def holds(estimate, truth):
    return estimate.reliable and estimate.low <= truth <= estimate.high


def discs(radii, aspect=1.0):
    rows, columns = np.ogrid[-200:200, -200:200]
    return np.hypot(rows / aspect, columns) < np.reshape(radii, (-1, 1, 1))


def zoomed(mask, factors):
    height, width = mask.shape
    zooms = [cv2.getRotationMatrix2D((width / 2, height / 2), 0, factor) for factor in factors]
    picture = mask.astype(np.float32)
    return np.array([cv2.warpAffine(picture, m, (width, height), borderMode=cv2.BORDER_REPLICATE) > 0.5 for m in zooms])


def resegmented(masks, blur=1.5, noise=1.0):
    rng = np.random.default_rng(0)
    soft = np.array([cv2.GaussianBlur(mask.astype(np.float32), (0, 0), blur) for mask in masks])
    grain = np.array([cv2.GaussianBlur(rng.standard_normal(mask.shape, np.float32), (0, 0), 2) for mask in masks])
    return soft + noise * soft * (1 - soft) * grain / grain.std() > 0.5


@pytest.mark.parametrize("model", ["EW", "KPZ", "MBE"])
@pytest.mark.parametrize("geometry", ["flat", "radial"])
def test_each_class_is_recognised(model, geometry):
    if geometry == "flat":
        series, result = front(model), measured(front(model))
    else:
        series, other = (simulate_growth(model, size=1024, seed=seed) for seed in (0, 1))
        result = ntf.growth(np.array([series.masks, other.masks]), series.times)
    assert result.universality == model
    assert result.supported == (model,)
    assert set(result.excluded) >= set(CLASSES) - {model, "anomalous"}
    assert all(holds(getattr(result, name), series.exponents[name]) for name in EXPONENTS)
    assert holds(result.direct["alpha_loc"], series.exponents["alpha_loc"])
    assert holds(result.beta_star, 1 / 8 if model == "MBE" else 0)
    assert result.velocity.value == pytest.approx(1, abs=0.01)
    assert result.growth_law == "linear"


def test_random_deposition_has_only_beta():
    result = measured(simulate_growth("random deposition", "flat", size=1024))
    assert result.universality == "random deposition"
    assert holds(result.beta, 0.5)
    assert np.isnan([result.alpha.value, result.z.value]).all()


def test_pooled_eden_colonies_are_kpz_with_narrower_intervals():
    colonies = [simulate_growth("Eden", size=320, cell_size=1.5, seed=seed) for seed in range(4)]
    pooled, alone = ntf.growth([each.masks for each in colonies], colonies[0].times), measured(colonies[0])
    assert pooled.universality == "KPZ"
    assert pooled.beta.value == pytest.approx(1 / 3, abs=0.05)
    assert pooled.z.high - pooled.z.low < alone.z.high - alone.z.low
    assert any("overhangs" in note for note in pooled.notes)


def test_replicates_that_disagree_give_no_class():
    assert ntf.pool_growth([measured(front("EW")), measured(front("MBE"))]).universality == "inconclusive"


def test_replicates_may_differ_in_length_and_a_short_one_is_left_out():
    series = [colony(), simulate_growth("MBE", n_frames=8, seed=1), simulate_growth("MBE", n_frames=2, seed=2)]
    direct = ntf.growth([each.masks for each in series], [each.times for each in series])
    assert direct.z == ntf.pool_growth(map(measured, series[:2])).z
    assert direct.kinetics.groupby("replicate").size().tolist() == [12, 8, 2]
    assert any("Replicate 2 is left out" in note for note in direct.notes)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("case", ["still", "zoomed", "zoomed front", "oval", "two frames"])
def test_what_is_not_growth_is_inconclusive(case, noisy):
    picture = colony("KPZ").masks
    masks = {
        "still": lambda: picture[[-1] * 8],
        "zoomed": lambda: zoomed(picture[-1], np.linspace(0.3, 1, 8)),
        "zoomed front": lambda: zoomed(
            np.pad(front("KPZ").masks[-1, -120:, :700], ((0, 80), (0, 0))), np.linspace(1, 2.5, 8)
        ),
        "oval": lambda: discs(np.linspace(40, 190, 8), aspect=0.6),
        "two frames": lambda: picture[[0, -1]],
    }[case]()
    result = ntf.growth(resegmented(masks) if noisy else masks, np.arange(len(masks)))
    assert result.universality == "inconclusive"
    assert ("at least 5" if case == "two frames" else "No new roughness") in result.verdict
    assert not any(getattr(result, name).reliable for name in EXPONENTS)
    assert not result.excluded and not any(estimate.reliable for estimate in result.direct.values())


def test_the_real_series_are_inconclusive(real_data):
    source = ntf.read(next((real_data / "spheroid-timelapse").glob("*.gif")))
    masks = [ntf.segment(source.frame(index)) == 1 for index in range(0, source.n_frames, 5)]
    result = ntf.growth(masks, source.times[::5])
    assert result.universality == "inconclusive"
    assert not result.beta.reliable


def test_smoothing_raises_the_fitted_scales_and_does_not_turn_ew_into_mbe():
    series = front("EW")
    result = ntf.growth(resegmented(series.masks, blur=3, noise=0), series.times)
    assert result.alpha.scale_range[0] > measured(series).alpha.scale_range[0]
    assert result.universality in ("EW", "inconclusive")
    assert ntf.growth(series.masks[..., :1024], series.times, min_scale=15).alpha.scale_range[0] == 15


@pytest.mark.parametrize(("log_pixel", "log_tick", "origin"), [(-6, 4, -1e3), (3, -3, 1e6)])
def test_units_and_the_time_origin_do_not_change_the_exponents(log_pixel, log_tick, origin):
    series, pixel, tick = colony(), 10**log_pixel, 10**log_tick
    result = ntf.growth(series.masks, (series.times + origin) * tick, spacing=pixel)
    assert result.universality == "MBE"
    assert not result.saturation_time.reliable
    assert result.beta.value == pytest.approx(measured(series).beta.value, abs=0.005)
    assert result.velocity.value == pytest.approx(measured(series).velocity.value * pixel / tick)


def test_the_seeding_time_sets_the_plain_slope_and_its_check():
    series = front("EW")
    late = ntf.growth(series.masks, series.times + 200)
    told = ntf.growth(series.masks, series.times + 200, seeding_time=200)
    assert (late.z_agrees, told.z_agrees) == (False, True)
    assert told.plain["beta"] == pytest.approx(0.25, abs=0.04)
    assert late.plain["beta"] > 0.4


def test_a_frame_at_time_zero_is_ordinary():
    result = measured(simulate_growth("MBE", times=np.arange(12) * 19))
    assert result.universality == "MBE"
    assert result.kinetics["time"][0] == 0


def test_stage_drift_is_reported_and_leaves_a_colony_alone():
    series = colony()
    masks = [np.pad(mask, ((4 * i, 50 - 4 * i), (0, 0))) for i, mask in enumerate(series.masks)]
    own, fixed = (ntf.growth(masks, series.times, centre=centre) for centre in ("each", "first"))
    assert own.z.value == pytest.approx(measured(series).z.value)
    assert own.kinetics["drift"].iloc[-1] == pytest.approx(44, abs=5)
    assert fixed.plain["beta"] > own.plain["beta"] + 0.2
    assert all("drifts" in result.notes[0] for result in (own, fixed))


def test_a_sliding_front_is_aligned():
    series = front("EW")
    masks = [mask[:, round(time / 2) :][:, :2900] for mask, time in zip(series.masks, series.times, strict=True)]
    result = ntf.growth(masks, series.times)
    assert result.universality == "EW"
    assert any("slides" in note for note in result.notes)


def test_a_drift_corrected_front_keeps_its_exponents():
    series = front("MBE")
    masks = series.masks.copy()
    for i, mask in enumerate(masks):
        mask[: i % 3] = mask[:, :i] = mask[:, i - 12 :] = False
    result = ntf.growth(masks, series.times)
    assert len(result.kinetics) == len(masks)
    assert result.z.value == pytest.approx(measured(series).z.value, abs=0.1)
    assert result.plain["beta"] == pytest.approx(measured(series).plain["beta"], abs=0.02)


def test_a_tilted_front_may_advance_along_an_image_axis():
    series = front("MBE")
    heights = series.masks.sum(axis=1)[:, :2048] + 0.25 * np.arange(2048)
    masks = np.arange(heights.max() + 5)[:, None] < heights[:, None]
    result = ntf.growth(masks, series.times)
    assert holds(result.alpha, 1.5) and holds(result.z, 4)
    assert "image axis" in result.notes[0]


def test_exponents_that_match_no_class_are_quotable():
    rng, rates = np.random.default_rng(0), (2 * np.pi * np.fft.rfftfreq(2048)[1:]) ** 6  # z = 6, so α = 5/2
    times, modes, heights = np.geomspace(1e3, 1e7, 12), 0, []
    for gap in np.diff(times, prepend=0):
        kicks = np.fft.rfft(rng.normal(size=2048))[1:]
        modes = modes * np.exp(-rates * gap) + kicks * np.sqrt(-np.expm1(-2 * rates * gap) / rates)
        heights.append(np.fft.irfft(np.r_[0, modes]))
    result = ntf.growth_from_heights(heights, times)
    assert holds(result.z, 6) and holds(result.alpha, 2.5) and holds(result.direct["beta"], 2.5 / 6)
    assert not result.supported and "no class" in result.verdict


@pytest.mark.parametrize("shape", ["oval", "lobed"])
def test_a_shape_that_swells_with_the_colony_is_not_roughening(shape):
    series = colony()
    if shape == "oval":
        frames = series.masks[:, :, (np.arange(1.3 * series.masks.shape[2] - 1) / 1.3).astype(int)]
    else:
        edges = measured(series).replicates[0][0].interfaces
        frames = [
            ntf.Contour(e.origin + (e.points - e.origin) * (1 + 0.07 * np.cos(3 * e.positions))[:, None]) for e in edges
        ]
    result = ntf.growth(frames, series.times)
    assert holds(result.beta, 3 / 8) and holds(result.z, 4)


def test_a_scratch_is_two_fronts_until_it_closes():
    top, bottom = front("MBE"), front("MBE", seed=1)
    masks = np.concatenate([top.masks, bottom.masks[:, ::-1]], axis=1)
    masks[-1, :, :1000] = True
    result = ntf.growth(masks, top.times)
    assert result.kinetics.groupby("front").size().tolist() == [11, 11]
    assert result.universality == "MBE"
    assert result.velocity.value == pytest.approx(1, abs=0.01)
    assert "frame 11" in result.notes[0]


def test_a_fragment_of_a_front_is_left_out():
    masks = front("MBE").masks.copy()
    masks[-1, :, 200:] = True
    result = ntf.growth(masks, front("MBE").times)
    assert result.universality == "MBE"
    assert "frame 11" in result.notes[0]


def test_empty_and_cut_frames_are_left_out():
    masks = colony().masks[:, 60:].copy()
    masks[3] = False
    result = ntf.growth(da.from_array(masks), colony().times)
    assert result.kinetics["frame"].tolist() == [0, 1, 2, *range(4, 11)]
    assert "frame 3" in result.notes[0]
    assert "border" in result.notes[1]


def test_a_merge_is_named():
    masks = colony().masks.copy()
    masks[7:] |= np.hypot(*np.ogrid[-256:256, -390:122]) < 70
    assert "abruptly at frame 7" in ntf.growth(masks, colony().times).verdict


def test_saturation_is_timed_only_where_it_is_reached():
    result = measured(simulate_growth("EW", "flat", size=256, times=np.geomspace(10, 12000, 20)))
    assert holds(result.saturation_time, 2 * (256 / 2 / np.pi) ** 2)
    assert "not reached" in measured(front("EW")).saturation_time.notes[0]


@pytest.mark.parametrize(
    ("law", "radii"),
    [
        ("linear", np.linspace(30, 190, 8)),
        ("exponential", np.geomspace(30, 190, 8)),
        ("neither", 190 - np.geomspace(160, 5, 8)),
        ("undecided", np.full(8, 50)),
    ],
)
def test_the_growth_law(law, radii):
    assert ntf.growth(discs(radii), range(8)).growth_law == law


def test_the_tables_describe_the_outlines():
    series = simulate_growth("KPZ", "flat", size=512, n_frames=3)
    result = ntf.growth(series.masks, series.times, spacing=2)
    heights = 2 * series.masks.sum(axis=1)
    assert np.diff(result.unrolled()[2], axis=0) == pytest.approx(np.diff(heights, axis=0), abs=1e-3)
    assert result.frames["global_width"].tolist() == pytest.approx(heights.std(axis=1), abs=1e-3)
    assert result.width.query("window > 1020")["width"].tolist() == pytest.approx(heights.std(axis=1), abs=1e-3)
    assert result.frames["box_dimension"].between(1, 1.3).all()
    assert result.spectrum["k"].min() == pytest.approx(2 * np.pi / 1024)


def test_the_true_exponents_collapse_best():
    scores = {pair: ntf.collapse(measured(front("MBE")), *pair).score for pair in [(1.5, 4), (0.5, 2), (0.5, 1.5)]}
    assert min(scores, key=scores.get) == (1.5, 4)
    with pytest.raises(ntf.InputError):
        ntf.collapse(measured(front("MBE")), 0.5, 0)


def test_progress_rises_to_its_total_and_can_cancel():
    seen = []
    ntf.growth(colony().masks, colony().times, progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def stop(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        ntf.growth(colony().masks, colony().times, progress=stop)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [0, 1, 1]}, "frames 1 and 2 repeat"),
        ({"times": [0, 2, 1]}, "run backwards"),
        ({"times": [0, 1]}, "3 frames but 2 times"),
        ({"times": [0, 1, np.nan]}, "NaN"),
        ({"times": ["a", "b", "c"]}, "plain numbers"),
        ({"seeding_time": 1}, "no later than the first frame"),
        ({"centre": "middle"}, "centre"),
        ({"min_scale": -1}, "smallest scale"),
        ({"masks": np.ones((9, 9))}, "series of masks"),
        ({"masks": np.zeros((3, 9, 9))}, "Every mask is empty"),
        ({"masks": np.arange(243).reshape(3, 9, 9)}, "Frame 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ntf.InputError, match=message):
        ntf.growth(**{"masks": discs([10, 20, 30]), "times": [0, 1, 2]} | change)
