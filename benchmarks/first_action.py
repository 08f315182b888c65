"""How long the window stalls at each first action after installing. It needs a display, such as xvfb-run's."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path


def run_batch(widget, folder):
    widget.form.show_values({"inputs": folder, "workers": 1})
    widget.run()


# Each action has its dock, and its steps.
ACTIONS = {
    "Measure": ("Measure", lambda widget, _: widget.measure()),
    "Measure, then a local map": (
        "Measure",
        lambda widget, _: widget.measure(),
        lambda widget, _: widget.overlays.choice.setCurrentText("Local α"),
    ),
    "Growth": ("Growth", lambda widget, _: widget.run()),
    "fit a curve": ("Interpolation", lambda widget, _: widget.curves.run()),
    "fit an attractor": ("Attractors", lambda widget, _: widget.copies.fit()),
    "fit the margin's attractor": ("Attractors", lambda widget, _: widget.margin.fit()),
    "run a batch, then open a result": ("Batch", run_batch, lambda widget, _: widget.review.open_next()),
}


def longest_stall(action, folder):
    """In this process: the longest time for which a 10 ms timer could not fire, from the first press until the end."""
    import napari
    import tifffile
    from qtpy.QtCore import QEventLoop, QTimer

    from napari_tumor_fractal.simulate import photograph, simulate_growth
    from napari_tumor_fractal.viewer.tasks import TaskBar

    def wait(milliseconds):
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    series = photograph(masks := simulate_growth(size=384, n_frames=6).masks)
    for name, image in zip(("a.tif", "b.tif"), series[-2:], strict=True):
        tifffile.imwrite(folder / name, image)
    dock, *steps = ACTIONS[action]
    viewer = napari.Viewer()
    viewer.add_image(series, axis_labels=tuple("tyx"))
    if dock in ("Interpolation", "Attractors"):  # these start from an outline
        viewer.add_labels(masks.astype("uint8"), axis_labels=tuple("tyx"))
    before = len(viewer.layers)
    widget = viewer.window.add_plugin_dock_widget("napari-tumor-fractal", dock)[1]
    wait(200)
    ticks, timer = [time.perf_counter()], QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(10)
    for step in steps:
        step(widget, folder)
        wait(500)
        while any(tasks.busy for tasks in widget.findChildren(TaskBar)):
            wait(300)
        wait(500)
    assert len(viewer.layers) > before, widget.tasks.message
    viewer.close()
    return max(later - earlier for earlier, later in pairwise(ticks))


def main():
    print("| first action, on a series of 6 frames of 384² | longest stall, cold numba cache | warm cache | ratio |")
    print("|---|---|---|---|")
    for action in ACTIONS:
        with tempfile.TemporaryDirectory() as cache:
            command, environment = [sys.executable, __file__, action], os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (float(subprocess.check_output(command, env=environment).split()[-1]) for _ in range(2))
        print(f"| {action} | {cold:.2f} s | {warm:.2f} s | {cold / warm:.1f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(longest_stall(sys.argv[1], Path(scratch))) if sys.argv[1:] else main()
