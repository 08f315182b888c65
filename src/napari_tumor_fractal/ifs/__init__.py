"""Iterated function systems."""
