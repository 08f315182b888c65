"""How long the window stalls at each first action after installing. It needs a display, such as xvfb-run's."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise

ACTIONS = {
    "Measure": lambda widget: widget.measure(),
    "Growth": lambda widget: widget.run(),
}


def longest_stall(name):
    """In this process: the longest time for which a 10 ms timer could not fire, from the press until the end."""
    import napari
    from qtpy.QtCore import QTimer
    from qtpy.QtTest import QTest

    from napari_tumor_fractal.simulate import photograph, simulate_growth
    from napari_tumor_fractal.viewer.tasks import TaskBar

    viewer = napari.Viewer()
    viewer.add_image(photograph(simulate_growth(size=384, n_frames=6).masks), axis_labels=tuple("tyx"))
    widget = viewer.window.add_plugin_dock_widget("napari-tumor-fractal", name)[1]
    QTest.qWait(200)
    ticks, timer = [time.perf_counter()], QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(10)
    ACTIONS[name](widget)
    while any(tasks.busy for tasks in widget.findChildren(TaskBar)) or time.perf_counter() - ticks[0] < 1:
        QTest.qWait(300)
    QTest.qWait(300)
    assert len(viewer.layers) > 1, widget.tasks.message
    viewer.close()
    return max(later - earlier for earlier, later in pairwise(ticks))


def main():
    print("| first action, on a series of 6 frames of 384² | longest stall, cold numba cache | warm cache | ratio |")
    print("|---|---|---|---|")
    for name in ACTIONS:
        with tempfile.TemporaryDirectory() as cache:
            command, environment = [sys.executable, __file__, name], os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (float(subprocess.check_output(command, env=environment).split()[-1]) for _ in range(2))
        print(f"| {name} | {cold:.2f} s | {warm:.2f} s | {cold / warm:.1f} |")


if __name__ == "__main__":
    print(longest_stall(sys.argv[1])) if sys.argv[1:] else main()
