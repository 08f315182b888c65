import numpy as np
import pytest

from napari_tumor_fractal.ifs import preset


@pytest.fixture(scope="session")
def picture():
    """A preset, turned and drawn off centre: the mask, and the system in its pixels."""

    def draw(name, size=160, angle=0.7):
        cos, sin = np.cos(angle), np.sin(angle)
        ifs = preset(name).transformed([[cos, -sin], [sin, cos]]).placed((21, 9), (size - 8, size - 15))
        return ifs.density((size, size), 200_000) > 0, ifs

    return draw
