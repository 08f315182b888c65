"""The universality classes of growth in one dimension, and their exponents."""

from math import nan

DEPOSITION, QUENCHED, ANOMALOUS, INCONCLUSIVE = "random deposition", "quenched KPZ", "anomalous", "inconclusive"

CLASSES = {
    "EW": {"alpha": 1 / 2, "alpha_loc": 1 / 2, "beta": 1 / 4, "z": 2.0},
    "KPZ": {"alpha": 1 / 2, "alpha_loc": 1 / 2, "beta": 1 / 3, "z": 3 / 2},
    "MBE": {"alpha": 3 / 2, "alpha_loc": 1.0, "beta": 3 / 8, "z": 4.0},
    DEPOSITION: {"alpha": nan, "alpha_loc": nan, "beta": 1 / 2, "z": nan},
    "VLDS": {"alpha": 0.95, "alpha_loc": 0.95, "beta": 0.95 / 2.9, "z": 2.9},
    QUENCHED: {"alpha": 0.63, "alpha_loc": 0.63, "beta": 0.63, "z": 1.0},
    ANOMALOUS: {"alpha": nan, "alpha_loc": nan, "beta": nan, "z": nan},  # a kind of scaling, with no fixed exponents
}

MOVING_QUENCHED = 0.75  # α and β of a front that has come loose from its pinning sites

KPZ_MOMENTS = {"front": {"skewness": 0.293, "kurtosis": 0.165}, "colony": {"skewness": 0.224, "kurtosis": 0.093}}
"""The skewness and excess kurtosis of KPZ heights. The sign of the skewness depends on the model."""
