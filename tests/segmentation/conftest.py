import pytest

from napari_tumor_fractal.simulate.scenes import blob


@pytest.fixture(scope="session")
def tumour():
    return blob((128, 160), 36, seed=1)


@pytest.fixture(scope="session")
def pair():
    """A large object and a small one."""
    return blob((128, 160), 26, 1, (50, 45)), blob((128, 160), 16, 2, (90, 120))
