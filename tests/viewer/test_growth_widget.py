import numpy as np
import pytest

import napari_tumor_fractal as ntf
from napari_tumor_fractal.simulate import simulate_growth
from napari_tumor_fractal.viewer.growth import widget
from napari_tumor_fractal.viewer.growth.results import COLLAPSE, UNROLLED, WIDTH
from napari_tumor_fractal.viewer.results import Results

TIMES = np.array([20.0, 35, 50, 65, 80, 100])
TYPED = "20, 35, 50, 65, 80, 100 h"
COLONY = simulate_growth("EW", size=256, times=TIMES).masks


@pytest.fixture
def dock(open_dock):
    return open_dock("Growth")


@pytest.fixture
def measure(dock, settle):
    def run(mode="series", times=TYPED):
        dock.inputs.mode.setCurrentIndex(dock.inputs.mode.findData(mode))
        dock.inputs.times.setText(times)
        dock.run_button.click()
        settle(dock)
        return dock.study

    return run


def test_a_series_gives_a_verdict_plots_contours_and_an_export(viewer, dock, measure, settle, tmp_path, monkeypatch):
    layer = viewer.add_labels(COLONY, scale=(1, 2, 2), translate=(0, 30, -10))
    result, expected = measure().pooled, ntf.growth(COLONY, TIMES, spacing=2)
    assert dock.results.verdict.text() == expected.verdict
    assert result.velocity.value == pytest.approx(expected.velocity.value)
    assert dock.results.cells["beta"][1].text() == f"{expected.plain['beta']:.2f}"

    assert dock.results.cells["beta"][0].text().startswith(f"{expected.direct['beta'].value:.2f} [")

    assert (
        dock.results.cells["beta"][0]
        .text()
        .endswith(dock.results.plot.shown.title.split(", ")[-1].replace("\xa0", " "))
    )

    contours = dock.contours.layer
    assert contours.features.time.tolist() == TIMES.tolist() and len(np.unique(contours.edge_color, axis=0)) == 6
    assert contours.data_to_world((5, 7)) == pytest.approx(layer.data_to_world((0, 5, 7))[1:])

    for index in range(dock.results.view.count() - 1):
        dock.results.view.setCurrentIndex(index)
        assert dock.results.plot.shown.series
    assert dock.results.view.currentText() == COLLAPSE
    dock.results.alpha.setValue(1.25)
    assert "α = 1.25" in dock.results.plot.shown.title and "scatter" in dock.results.plot.shown.title
    dock.results.view.setCurrentText(UNROLLED)
    assert len(dock.results.plot.picture.image) == 6

    dock.results.view.setCurrentText(WIDTH)
    dock.results.plot.span.setRegion(np.log10([30, 110]))
    settle(dock)
    assert dock.study.pooled.direct["beta_width"].scale_range[0] >= 35 and dock.ranges.value("time_range") == (30, 110)
    dock.ranges.show_values({"time_range": None, "scale_range": (8, 30)})
    dock.ranges.changed.emit()
    settle(dock)
    assert (
        dock.study.pooled.direct["alpha_loc"]
        == ntf.growth(COLONY, TIMES, spacing=2, scale_range=(8, 30)).direct["alpha_loc"]
    )
    dock.results.alpha.setValue(1.25)

    asked = {}
    monkeypatch.setattr(widget, "export_growth", lambda study, folder, **options: asked.update(options) or [])
    viewer.layers.remove(layer)
    dock.export(tmp_path)
    settle(dock)
    assert (asked["collapse"][0], asked["overwrite"]) == (1.25, False)


def test_frames_replicates_and_nested_outlines(viewer, dock, measure, tmp_path):
    layers = [viewer.add_labels(mask.astype(np.uint8)) for mask in COLONY[3::-1]][::-1]
    ntf.add_to_viewer(viewer, ntf.analyze(layers[2]).excluding(0), layers[2])
    dock.inputs.several.layers = layers
    result = measure("frames", "20, 35, 50, 65 h").pooled
    assert result.velocity.value == pytest.approx(1, abs=0.01) and result.kinetics.frame.tolist() == [0, 1, 3]

    early = COLONY[:3]
    dock.inputs.several.layers = [viewer.add_labels(early), viewer.add_labels(early[:, ::-1], translate=(0, 0, 300))]
    assert len(measure("replicates", "2 h").pooled.replicates) == 2
    dock.results.edge.setCurrentIndex(1)
    dock.results.edge.activated.emit(1)
    assert dock.contours.layer.translate.tolist() == [0, 300]

    dock.inputs.layer.layer = viewer.add_labels(COLONY.sum(axis=0))
    (tmp_path / "times.csv").write_text("time (h)\n" + "\n".join(map(str, TIMES / 2)))
    dock.inputs.load_times(tmp_path / "times.csv")
    study = measure("nested", dock.inputs.times.text())
    assert (study.pooled.velocity.value, study.time_unit) == (pytest.approx(2, abs=0.02), "h")


def test_the_centre_the_seeding_time_and_mistakes(viewer, dock, measure, settle):
    assert measure() is None and "Open a time series" in dock.tasks.message
    layer = viewer.add_labels(COLONY, scale=(1, 2, 2))
    dock.inputs.choices.show_values({"centre": "point"})
    assert measure() is None and "place a point" in dock.tasks.message
    viewer.add_points([(250, 260)])
    dock.inputs.choices.show_values({"seeding_time": "-1 d"})
    (track,) = measure().pooled.replicates[0]
    assert (track.interfaces[-1].origin.tolist(), track.seeding_time) == ([125, 130], -24)

    assert measure(times="1, 2, 2, 3, 4, 5") is None and "repeat" in dock.tasks.message
    assert not dock.export_button.isEnabled()

    dock.inputs.times.setText(TYPED)
    dock.run()
    viewer.layers.remove(layer)
    settle(dock)
    assert dock.study is not None


def test_exclusions_and_painting_reach_the_fit_and_later_ones_withdraw_it(viewer, dock, measure, qtbot):
    layer = viewer.add_labels(COLONY.astype(np.uint8))
    ntf.add_to_viewer(viewer, ntf.analyze(layer).excluding(2), layer)
    layer.data[4] = 0
    dock.inputs.layer.layer = layer
    assert measure().pooled.kinetics.frame.tolist() == [0, 1, 3, 5]

    results = Results.of(viewer, layer)
    results.analysis = results.analysis.excluding(1)
    qtbot.waitUntil(lambda: dock.study is None)
    assert "have changed" in dock.tasks.message and not dock.export_button.isEnabled()
    for edit in lambda: layer.paint((5, 128, 225), 1), layer.undo:
        assert measure() is not None
        edit()
        qtbot.waitUntil(lambda: dock.study is None)


def test_a_planned_experiment_is_simulated(viewer, dock, settle):
    dock.planner.form.show_values({"size": 128, "replicates": 1, "n_frames": 4})
    dock.planner.check.click()
    settle(dock)
    assert "not sufficient" in dock.planner.tasks.message
    dock.planner.example.click()
    settle(dock)
    assert viewer.layers[0].name == "simulated EW colony"
    assert dock.study.pooled.velocity.value == pytest.approx(1, abs=0.02)
