"""Fractal interpolation functions."""
