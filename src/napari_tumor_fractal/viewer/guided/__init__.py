"""Guided segmentation: its settings, picking an object, training from strokes, and a preview."""
