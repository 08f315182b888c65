import numpy as np
import pytest
import tifffile


@pytest.fixture
def save():
    """Write the mask of a wavy colony, or one for each of several radii."""

    def save(path, radius=40, **options):
        rows, columns = np.mgrid[-64:64, -64:64]
        distance = np.hypot(rows, columns) - 3 * np.sin(9 * np.arctan2(rows, columns))
        masks = distance < np.asarray(radius)[..., None, None]
        path.parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(path, masks.astype(np.uint8) * 255, photometric="minisblack", **options)
        return path

    return save


@pytest.fixture
def plate(tmp_path, save):
    for number in 1, 2, 10:
        save(tmp_path / "plate" / f"well{number}.tif", 40 + number)
    return tmp_path / "plate"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
