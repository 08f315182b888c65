import numpy as np
import pytest


@pytest.fixture
def grey():
    """A picture that changes under every flip and turn."""
    rows, columns = np.mgrid[:40, :56]
    return (2 * rows + 3 * columns).astype(np.uint8)


@pytest.fixture
def rgb(grey):
    return np.dstack([grey, 255 - grey, grey // 2])


@pytest.fixture
def mask():
    rows, columns = np.mgrid[:40, :56]
    return np.hypot(rows - 17, columns - 25) < 12


@pytest.fixture
def always_lazy(monkeypatch):
    """Small files take the path that large ones do."""
    monkeypatch.setattr("napari_tumor_fractal.io.images.lazy.EAGER_BYTES", 0)
    monkeypatch.setattr("napari_tumor_fractal.io.images.tiff.EAGER_BYTES", 0)
    monkeypatch.setattr("napari_tumor_fractal.io.images.tiff._WHOLE_FRAME_BYTES", 0)
