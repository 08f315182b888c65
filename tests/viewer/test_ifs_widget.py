import json

import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication, QOpenGLWidget
from skimage.draw import disk

from napari_tumor_fractal import IFS
from napari_tumor_fractal.ifs import load_ifs, preset

PLACE = {"scale": (2, 0.5), "translate": (30, -8), "rotate": 25, "units": "um"}


@pytest.fixture
def labels(viewer):
    data = np.zeros((120, 160), np.uint8)
    data[disk((50, 90), 30.5)] = 1
    return viewer.add_labels(data, **PLACE)


@pytest.fixture
def widget(open_dock, labels, settle):
    widget = open_dock("Attractors")
    widget.look.n_points.setValue(1500)
    widget.show_code(preset("Sierpinski triangle"))
    settle(widget)
    return widget


def choose(combo, value):
    combo.setCurrentIndex(combo.findData(value))


def test_every_way_of_drawing(viewer, labels, widget, settle):
    assert "1.5850" in widget.display.results.text() and "box dimension: 1.5" in widget.display.results.text()
    assert set(viewer.layers["IFS attractor"].features["map"]) == {1, 2, 3}
    for kind in "points", "shapes", "image":
        choose(widget.look.kind, kind)
        settle(widget)
        layer = viewer.layers["IFS attractor"]
        drawn = np.argwhere(layer.data) if kind == "image" else np.vstack(layer.data)
        pixels = np.array([labels.world_to_data(layer.data_to_world(point)) for point in drawn[:: len(drawn) // 300]])
        assert [*pixels.min(axis=0), *pixels.max(axis=0)] == pytest.approx([24, 60, 76, 120], abs=3)
    assert len(viewer.layers) == 2

    # The slider steps through set iteration.
    choose(widget.look.kind, "shapes")
    for iterations in 0, 2:
        widget.look.iterations.setValue(iterations)
        settle(widget)
        assert len(viewer.layers["IFS attractor"].data) == 3**iterations
    widget.look.iterations.setValue(12)
    settle(widget)
    assert "too many shapes" in widget.display.drawing.message
    for kind in "points", "image":
        choose(widget.look.kind, kind)
        widget.look.iterations.setValue(1)
        settle(widget)
        assert not widget.display.drawing.message

    # Codes outside the plane.
    widget.look.iterations.setValue(widget.look.iterations.maximum())
    for code, ndim in (
        (IFS([[*np.eye(4).ravel() / 2, *corner] for corner in np.eye(5, 4)]), 4),
        (preset("Cantor set"), 2),
    ):
        widget.show_code(code)
        for kind in "image", "points":
            choose(widget.look.kind, kind)
            settle(widget)
            assert viewer.layers["IFS attractor"].ndim == ndim and viewer.dims.ndisplay == min(ndim, 3)


def test_dragging_a_frame_moves_its_map_live_and_can_be_undone(viewer, widget, settle):
    viewer.window.show()
    widget.on_image.setChecked(True)
    settle(widget)
    maps, before, text = viewer.layers["IFS maps"], widget.model, widget.display.results.text()
    collage = viewer.layers["IFS collage"].data.copy()
    canvas = widget.window().findChild(QOpenGLWidget)
    camera = getattr(viewer, "scene", viewer).camera

    def mouse(kind, pixel):
        row, column = (np.array(maps.data_to_world(pixel)) - camera.center[-2:]) * camera.zoom
        at, left = QPointF(column + canvas.width() / 2, row + canvas.height() / 2), Qt.MouseButton.LeftButton
        QApplication.sendEvent(canvas, QMouseEvent(kind, at, at, left, left, Qt.KeyboardModifier.NoModifier))
        settle(widget)

    grip = maps.data[2].mean(axis=0)
    mouse(QEvent.Type.MouseButtonPress, grip)
    for step in 4, 10:
        mouse(QEvent.Type.MouseMove, np.add(grip, (step, 0)))
    assert widget.display.results.text() != text
    assert not np.allclose(viewer.layers["IFS collage"].data, collage)
    mouse(QEvent.Type.MouseButtonRelease, np.add(grip, (10, 0)))
    assert widget.model.in_pixels.shifts[2] - before.in_pixels.shifts[2] == pytest.approx([0, 10], abs=1)
    assert np.array_equal(widget.model.code.rows[:2], before.code.rows[:2])
    widget.undo()
    assert widget.model is before

    # Shapes add, turn and remove maps.
    maps.add_rectangles(np.array([(30, 100), (45, 100), (45, 85), (30, 85)]))
    settle(widget)
    assert widget.model.in_pixels.matrices[3] == pytest.approx(np.array([[0, -0.25], [0.25, 0]]))
    maps.add_rectangles(np.array([(0, 0), (100, 150)]))
    settle(widget)
    assert "does not contract" in widget.tasks.message and len(widget.model.code) == 4
    widget.undo()
    maps.selected_data = {0}
    maps.remove_selected()
    settle(widget)
    assert widget.table.rowCount() == len(maps.data) == 3
    viewer.layers.clear()
    assert not widget.on_image.isChecked()
    widget.undo()
    settle(widget)
    assert [layer.name for layer in viewer.layers] == ["IFS attractor"]


def test_typing_fitting_saving_and_resuming(viewer, widget, open_dock, settle, tmp_path):
    for text, message in ("x", "not a number"), ("1.2", "does not contract"), ("1/3", ""):
        widget.table.item(0, 0).setText(text)
        assert message in widget.tasks.message
    assert widget.model.code.rows[0, 0] == 1 / 3 and widget.model.code.rows[2, 5] == np.sqrt(3) / 4
    widget.table.item(0, 6).setText("2")
    widget.look.n_points.setValue(10**8)
    settle(widget)
    assert "rescaled" in widget.display.results.text() and "too many" in widget.display.drawing.message
    widget.look.n_points.setValue(1000)

    # A cancelled fit changes nothing; a finished one returns to its place from a file.
    widget.fit()
    widget.tasks.cancel_button.click()
    settle(widget)
    assert len(widget.model.code) == 3
    widget.fitting.effort.addItem("Least", 0.01)
    choose(widget.fitting.effort, 0.01)
    widget.fit()
    settle(widget)
    fitted = widget.model
    assert len(fitted.code) == 8 and "IoU 0.9" in widget.display.results.text()
    widget.save(tmp_path / "fit.ifs")
    assert np.array_equal(load_ifs(tmp_path / "fit.ifs").rows, fitted.code.rows)
    widget.load(tmp_path / "fit.ifs")
    settle(widget)
    assert widget.model is not fitted and widget.model.in_pixels.rows == pytest.approx(fitted.in_pixels.rows)

    # A new dock resumes from the layer.
    layer, model = viewer.layers["IFS attractor"], widget.model
    layer.metadata = json.loads(json.dumps(layer.metadata))
    viewer.window.remove_dock_widget("all")
    again = open_dock("Attractors")
    again.resume()
    settle(again)
    assert again.model.to_dict() == model.to_dict() and again.model.target is not None
    assert len(viewer.layers) == 2


def test_without_an_object_and_with_other_targets(viewer, open_dock, settle):
    widget = open_dock("Attractors")
    widget.on_image.setChecked(True)
    settle(widget)
    assert len(viewer.layers["IFS maps"].data) == 3
    widget.fit()
    settle(widget)
    assert "no object" in widget.tasks.message

    drawn = widget.model.in_pixels
    points = viewer.add_points(np.insert(drawn.points(3000)[:, ::-1] / 4, 0, 0, axis=1))
    picture = viewer.add_image(np.stack([drawn.transformed(0.25).density((130, 130), 50_000) > 0] * 2))
    viewer.dims.set_point(0, 0)
    for layer, act in (points, widget.place), (picture, lambda: widget.fit(refine=True)):
        widget.choice.other.layer = layer
        act()
        settle(widget)
        assert widget.model.in_pixels.fixed_points() == pytest.approx(drawn.fixed_points() / 4, abs=3)
    mirrored = widget.model.with_new_map().with_map_mirrored(3).without_map(0)
    assert np.linalg.det(mirrored.code.matrices) == pytest.approx([1 / 4, 1 / 4, -1 / 9], abs=0.01)
