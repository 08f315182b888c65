"""Shapes and growth with known answers."""
