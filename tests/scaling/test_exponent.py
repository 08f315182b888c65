import numpy as np
import pytest

from napari_tumor_fractal import Estimate
from napari_tumor_fractal.scaling.exponent import FitRange
from napari_tumor_fractal.scaling.power_law import fit_power_law

SCALES = 2.0 ** np.arange(9)
WHOLE = FitRange(1, 256, 1, 256)


def test_a_pure_power_law_is_recovered():
    fit = fit_power_law(SCALES, 3 * SCALES**-1.5, (2, 100))
    assert (fit.slope, fit.prefactor, fit.drift) == pytest.approx((-1.5, 3, 0), abs=1e-12)
    assert fit.scale_range == (2, 64)
    assert WHOLE.estimate(fit, 1.5, floor=0.1) == Estimate(1.5, pytest.approx(1.4), pytest.approx(1.6), (2, 64), True)
    assert fit_power_law(SCALES, SCALES, (2, 5)) is None


def test_a_bend_widens_the_interval_and_is_flagged():
    fit = fit_power_law(SCALES, np.where(SCALES < 16, SCALES, 16 * (SCALES / 16) ** 1.4))
    assert fit.drift == pytest.approx(0.4, rel=0.15)
    estimate = WHOLE.estimate(fit, fit.slope, floor=0.01)
    assert estimate.low < 1 and estimate.high > 1.4 and not estimate.reliable


def test_the_reason_for_distrust_comes_before_remarks():
    assert Estimate(1.0, reliable=True).noted("remark").flagged("reason").notes == ("reason", "remark")
