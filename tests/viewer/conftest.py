import gc
import logging
from types import SimpleNamespace

import npe2
import pytest
from qtpy.QtWidgets import QApplication

from napari_tumor_fractal.viewer.tasks import TaskBar


@pytest.fixture(scope="session", autouse=True)
def _frozen_imports():
    """napari's fixture collects garbage round each test, which is slow if it must visit every imported module."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _plugins():
    """Only a real viewer looks for plugins, and a test without one may come first."""
    npe2.PluginManager.instance().discover()


@pytest.fixture
def viewer(make_napari_viewer, caplog):
    """A real viewer. The test fails if a widget had to report an unexpected error."""
    yield make_napari_viewer()
    faults = [r for r in caplog.get_records("call") if r.name.startswith("napari_tumor") and r.levelno >= logging.ERROR]
    assert not faults, [record.exc_text for record in faults]


@pytest.fixture
def open_dock(viewer):
    """Open a widget by its name in the manifest, as the Plugins menu does."""
    return lambda name: viewer.window.add_plugin_dock_widget("napari-tumor-fractal", name)[1]


@pytest.fixture
def settle(qtbot):
    """Wait until a widget's background work is over."""

    def wait(widget):
        bars = widget.findChildren(TaskBar)
        for pause in 60, 10:  # a finished task may defer its drawing, or start another
            qtbot.wait(pause)
            qtbot.waitUntil(lambda: not any(tasks.busy for tasks in bars), timeout=120_000)

    return wait


@pytest.fixture(autouse=True)
def _own_clipboard(monkeypatch):
    """Tests that run side by side share a display, and would otherwise paste what the other copied."""
    held = [""]
    clipboard = SimpleNamespace(setText=held.append, text=lambda: held[-1])
    monkeypatch.setattr(QApplication, "clipboard", staticmethod(lambda: clipboard))
