"""Masks whose dimension is known exactly.

A `seed` picks the turn and the sub-pixel position, and any randomness in the shape. Without one, a shape is upright.
"""

from ...errors import InputError
from ...geometry.raster import fill_rings
from .canvas import Shape
from .cascades import binomial_cascade, cascade_dimension
from .outlines import ball, ellipse, koch_curve, koch_island, koch_snowflake, polygon, quadratic_island, random_island
from .sets import cantor_dust, menger_sponge, sierpinski_carpet, sierpinski_triangle

__all__ = [
    "InputError",
    "Shape",
    "ball",
    "binomial_cascade",
    "cantor_dust",
    "cascade_dimension",
    "ellipse",
    "fill_rings",
    "koch_curve",
    "koch_island",
    "koch_snowflake",
    "menger_sponge",
    "polygon",
    "quadratic_island",
    "random_island",
    "sierpinski_carpet",
    "sierpinski_triangle",
]
