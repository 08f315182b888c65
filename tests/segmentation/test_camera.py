import numpy as np
import pytest

from napari_tumor_fractal import InputError
from napari_tumor_fractal.simulate.camera import photograph


def test_contrast_and_noise_are_shares_of_the_background(tumour):
    image = photograph(tumour, contrast=-0.3, blur=0, unevenness=0, noise=0.05)
    assert image[tumour].mean() / image[~tumour].mean() == pytest.approx(0.7, abs=0.01)
    assert image[~tumour].std() / image[~tumour].mean() == pytest.approx(0.05, abs=0.003)
    with pytest.raises(InputError):
        photograph(tumour, blur=-1)


def test_a_series_shares_its_lamp_but_not_its_noise(tumour):
    masks = np.array([tumour, tumour])
    assert np.array_equal(*photograph(masks, noise=0))
    assert not np.array_equal(*photograph(masks))
    assert np.array_equal(photograph(masks, seed=4), photograph(masks, seed=4))
