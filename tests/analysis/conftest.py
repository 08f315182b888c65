import numpy as np
import pytest

from napari_tumor_fractal.simulate import photograph, shapes


@pytest.fixture(scope="session")
def island():
    return shapes.koch_snowflake(300, seed=1).mask


@pytest.fixture(scope="session")
def two_objects(island):
    """Labels: the snowflake, and a disc beside it."""
    labels = np.pad(island, ((0, 0), (0, 150))).astype(np.int32)
    labels[np.hypot(*np.ogrid[-150:150, -370:80]) < 55] = 2
    return labels


@pytest.fixture(scope="session")
def picture(two_objects):
    return photograph(two_objects > 0)
