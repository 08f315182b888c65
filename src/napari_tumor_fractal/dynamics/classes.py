"""The universality classes of growth in one dimension, and their exponents."""

from math import nan

CLASSES = {
    "EW": {"alpha": 1 / 2, "alpha_loc": 1 / 2, "beta": 1 / 4, "z": 2.0},
    "KPZ": {"alpha": 1 / 2, "alpha_loc": 1 / 2, "beta": 1 / 3, "z": 3 / 2},
    "MBE": {"alpha": 3 / 2, "alpha_loc": 1.0, "beta": 3 / 8, "z": 4.0},
    "random deposition": {"alpha": nan, "alpha_loc": nan, "beta": 1 / 2, "z": nan},
}
