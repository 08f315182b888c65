"""One outline has one D, one α_loc and one time, whichever way it is asked for."""

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_tumor_fractal as ntf
from napari_tumor_fractal.simulate import photograph, simulate_growth

NUMBERS = [f"{name}{part}" for name in ("box_dimension", "alpha_loc") for part in ("", "_low", "_high", "_reliable")]


def colony_with_holes(_):
    masks = simulate_growth("Eden", size=256, n_frames=3).masks
    assert len(ntf.analyze(masks[-1]).measurement().contours) > 1
    return masks.astype(np.uint8) * 255


def front(_):
    return photograph(simulate_growth("KPZ", "flat", size=320, times=[60, 80, 100]).masks)


def real_spheroid(request):
    return ntf.read(request.getfixturevalue("real_data") / "spheroid-invading" / "Spheroid1.tif").data[None][[0, 0]]


def numbers(table):
    return table[["time", *NUMBERS]].astype(float).to_numpy()


def as_tuple(estimate):
    return estimate.value, estimate.low, estimate.high, estimate.reliable


@pytest.mark.parametrize("make", [colony_with_holes, front, real_spheroid])
def test_every_route_gives_the_numbers_of_the_table(make, request, viewer, open_dock, settle, tmp_path):
    path = tmp_path / "series.tif"
    metadata = {"axes": "TYX", "unit": "um", "finterval": 6, "tunit": "h"}
    tifffile.imwrite(path, make(request), imagej=True, resolution=(0.5, 0.5), metadata=metadata)
    analysis = ntf.analyze(path)
    main = analysis.measurement(0)
    expected = numbers(analysis.table.query(f"label == {main.label}"))
    assert np.isfinite(expected[:, 1]).all() and expected[1, 0] == 6

    def assert_same(table):
        np.testing.assert_allclose(numbers(table), expected, rtol=1e-5)

    assert_same(ntf.study_growth(path).pooled.frames)
    ntf.analyze_batch([path], tmp_path / "batch", workers=1)
    assert_same(pd.read_csv(tmp_path / "batch" / "measurements.csv").query(f"label == {main.label}"))
    fit = ntf.fit_curve(analysis, frame=0, label=main.label)
    assert as_tuple(fit.measured_dimension) == as_tuple(main.estimates["box_dimension"])

    (layer,) = viewer.open(path, plugin="napari")
    growth = open_dock("Growth")
    growth.inputs.layer.layer = layer
    growth.run()
    settle(growth)
    assert_same(growth.study.pooled.frames)

    measure = open_dock("Measure")
    measure.bench.measure(layer, ntf.Settings())
    settle(measure)
    assert_same(measure.bench.results.analysis.table.query(f"label == {main.label}"))
