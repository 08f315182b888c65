"""What the direct estimates say for and against the classes."""

from ..scaling.estimate import Estimate
from .classes import CLASSES, MOVING_QUENCHED, QUENCHED
from .direct import Direct

_STRETCH = 1.5  # from a 95% interval to one that a true class passes in all of several tests
_FASTEST_RELAXING = 0.45  # a β that EW, KPZ, MBE and VLDS, at 3/8 or less, do not reach even while young
_SLACK = {"beta": 0.02, "alpha_spectral": 0.15}  # what smoothing, noise and youth add, beyond the interval
_FLATTENING = {"alpha_spectral": 0.35}  # more, downwards: noise and unsaturated waves both flatten a spectrum
_Z_SLACK = 0.3  # the same, as a share of z
LEAD = 6.0  # χ² by which a class must lead each rival: odds of about 20 to 1
_LEAST_DEPENDENCE = {
    "KPZ": 0.08,
    "VLDS": 0.05,
}  # of advance on squared slope, in lattice models; 0 in EW and MBE
_DEPENDENCE_ERROR = 0.015  # its scatter between models and spacings of frames


def holds(estimate: Estimate, low: float, high: float | None = None) -> bool:
    """Whether the stretched interval holds a value, or meets the range from `low` to `high`. True if there is none."""
    below, above = (estimate.value + _STRETCH * (end - estimate.value) for end in (estimate.low, estimate.high))
    return not (below > (low if high is None else high) or above < low)


def contradiction(direct: Direct, name: str) -> str:
    """The direct estimate that speaks clearly against a class that has all four exponents, or an empty string."""
    found, true = direct.estimates, CLASSES[name]
    excess = found["beta_star"].value - (anomaly := (true["alpha"] - true["alpha_loc"]) / true["z"])
    if found["beta_star"].low > anomaly + 0.04 or (excess > 0.08 and found["multiscaling"].low > 0.1):
        return "β*"
    for key, symbol, value in (
        ("beta", "β", true["beta"]),
        ("alpha_spectral", "α_s", true["alpha"]),
        ("z", "z", true["z"]),
    ):
        slack = _SLACK.get(key, _Z_SLACK * value)
        if found[key].reliable and not holds(found[key], value - slack - _FLATTENING.get(key, 0), value + slack):
            return symbol
    return ""


def handicap(direct: Direct, name: str) -> float:
    """A χ², at most LEAD, from how the advance depends on the slope. The fit, of spectra, is blind to that."""
    if name == "EW":
        return LEAD * (direct.lopsided and not direct.cell_size)  # noisy cells can fake it
    dependence, error = direct.slope_dependence
    lacking = max(_LEAST_DEPENDENCE.get(name, 0.0) - abs(dependence), 0.0)
    return 0.0 if direct.noisy else min(lacking**2 / (error**2 + _DEPENDENCE_ERROR**2), LEAD)  # noise hides it


def outruns_relaxation(direct: Direct) -> bool:
    """Whether the edge roughens faster than in any class that the relaxation model describes."""
    beta, lagged = direct.estimates["beta"], direct.estimates["beta_time"]
    return beta.reliable and beta.low > _FASTEST_RELAXING and not holds(beta, 3 / 8) and lagged.high > _FASTEST_RELAXING


def allows_quenched(direct: Direct) -> bool:
    """Whether β and α_loc may be those of quenched KPZ, at depinning or moving."""
    return all(holds(direct.estimates[key], CLASSES[QUENCHED][key], MOVING_QUENCHED) for key in ("beta", "alpha_loc"))


def shows_quenched(direct: Direct) -> bool:
    """Whether β, α_loc, z and β* are all those of quenched KPZ, and precise enough to set it apart."""
    beta, alpha, z, anomaly = (direct.estimates[key] for key in ("beta", "alpha_loc", "z", "beta_star"))
    precise = alpha.reliable and z.reliable and alpha.low > 0.5 and alpha.value < 0.8 and beta.high < 0.9
    return precise and allows_quenched(direct) and holds(z, 1.0) and anomaly.high < 0.15


def rules_out_anomaly(direct: Direct) -> bool:
    """Whether the scaling is clearly not intrinsically anomalous: slopes have stopped growing, or it is super-rough."""
    anomaly = direct.estimates["beta_star"]
    return direct.scaling == "super-rough" or (anomaly.reliable and anomaly.low <= 0 and not holds(anomaly, 0.12))
