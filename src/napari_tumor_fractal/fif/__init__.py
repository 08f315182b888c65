"""Fractal interpolation functions (FIFs): curves and surfaces through given knots, and their fit to contours.

Functions take (x, y) data. Curves fitted to contours are in (row, column), like the contours themselves.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
