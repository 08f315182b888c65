from napari_tumor_fractal.viewer.tasks import TaskBar


def test_a_result_is_shown_in_steps_and_cancelling_drops_the_rest(qtbot):
    qtbot.addWidget(tasks := TaskBar())
    shown = []

    def show(count):
        for step in range(count):
            shown.append(step)
            yield

    tasks.run(lambda _: 3, show)
    qtbot.waitUntil(lambda: not tasks.busy)
    assert shown == [0, 1, 2]

    tasks.run(lambda _: 10**6, show)
    qtbot.waitUntil(lambda: len(shown) > 4)
    assert tasks.busy
    before = len(shown)
    tasks.run(lambda _: "newer", shown.append)
    qtbot.waitUntil(lambda: not tasks.busy)
    assert shown[before:] == ["newer"]
