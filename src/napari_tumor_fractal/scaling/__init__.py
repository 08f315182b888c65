"""Estimates, and the power-law fit that they share."""
