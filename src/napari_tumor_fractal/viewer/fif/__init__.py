"""The dock for fractal interpolation."""
