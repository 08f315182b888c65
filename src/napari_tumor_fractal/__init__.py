"""Fractal dimension, roughness and growth exponents of tumour contours.

Points are (row, column) and pixel centres are whole numbers. Importing this package loads neither napari nor Qt.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
