"""Guided segmentation: its settings, picking an object or a method, teaching by example, and a preview."""
