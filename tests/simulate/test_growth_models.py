import numpy as np
import pytest

import napari_tumor_fractal as ntf
from napari_tumor_fractal.geometry.interface import interfaces
from napari_tumor_fractal.simulate.growth import MODELS, simulate_growth
from napari_tumor_fractal.simulate.growth_plan import plan_experiment


@pytest.mark.parametrize("model", ["EW", "KPZ", "MBE", "random deposition"])
def test_the_width_of_a_long_front_grows_with_the_stated_beta(model):
    series = simulate_growth(model, "flat", size=30000, times=[20, 160], cell_size=1)
    early, late = series.masks.sum(axis=1).std(axis=1)
    assert np.log(late / early) / np.log(8) == pytest.approx(series.exponents["beta"], abs=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_a_colony_advances_one_cell_in_each_unit_of_time(model):
    series = simulate_growth(model, size=256, times=[0, 15, 30], cell_size=2, initial_radius=40)
    assert np.sqrt(series.masks.sum(axis=(1, 2)) / np.pi) == pytest.approx([40, 70, 100], rel=0.08)


@pytest.mark.parametrize("geometry", ["radial", "flat"])
def test_eden_growth_overhangs_and_never_retreats(geometry):
    masks = simulate_growth("Eden", geometry, size=200).masks
    assert interfaces(masks[-1])[0].overhang > 0.05
    assert (masks[1:] >= masks[:-1]).all()


def test_the_seed_fixes_the_series():
    first, again, other = (simulate_growth(size=64, n_frames=3, seed=seed).masks for seed in (1, 1, 2))
    assert first.shape == (3, 64, 64)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "DLA"}, "Choose a model"),
        ({"model": "RSOS"}, "only fronts"),
        ({"size": 8}, "at least 32"),
        ({"duration": 1000}, "outgrow"),
        ({"initial_radius": 400}, "no time"),
        ({"times": [3, 2]}, "rises"),
    ],
)
def test_impossible_designs_are_refused(arguments, message):
    with pytest.raises(ntf.InputError, match=message):
        simulate_growth(**arguments)


def test_a_plan_tells_a_sufficient_design_from_a_poor_one():
    poor = plan_experiment("KPZ", size=160, trials=2)
    good = plan_experiment("KPZ", size=512, replicates=2, trials=1)
    assert poor.inconclusive > 0.5
    assert "not sufficient" in poor.advice
    assert (good.right, good.wrong) == (1, 0)
    assert good.margins["beta"] < poor.margins["beta"]
