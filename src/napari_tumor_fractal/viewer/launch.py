"""Ways into the Measure widget besides the Plugins menu, and getting napari ready for its layers."""

import threading
from contextlib import suppress
from functools import cache
from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Shapes

PLUGIN = "napari-tumor-fractal"
_COMPILING = threading.Lock()


def open_measure(viewer: Any) -> Any:
    """Show the Measure widget, and return it."""
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, "Measure")
    dock.show()
    dock.raise_()
    return widget


def measure_selected() -> None:
    """Measure the layer that is selected in the current viewer."""
    if (viewer := napari.current_viewer()) is not None:
        open_measure(viewer).measure_layer(viewer.layers.selection.active)


def offer_in_context_menu() -> None:
    """Add Measure to the layers' context menu.

    A manifest can reach only the Layers menu, so this uses napari's private registry, and does nothing without it.
    """
    with suppress(ImportError, ValueError):  # the latter if it is there already
        from app_model.types import Action
        from napari._app_model import get_app_model

        menu: Any = {"id": "napari/layers/context", "group": "z_plugins"}
        action = Action(
            id="tumor_fractal.context_measure",
            title="Measure (Tumor Fractal)",
            callback=measure_selected,
            menus=[menu],
            palette=False,
        )
        get_app_model().register_action(action)


def compile_layers() -> None:
    """Have napari compile its code for Labels and Shapes, which takes seconds after installing. Call it on a thread."""
    with _COMPILING:
        _compile_once()


@cache
def _compile_once() -> None:
    labels = np.eye(4, dtype=np.int32)
    Labels(labels)
    Labels(labels, colormap={0: "transparent", 1: "red", None: "blue"})
    Shapes(ndim=2).add([np.array([(0, 0), (0, 4), (3, 4), (0, 0)])], shape_type="path")
