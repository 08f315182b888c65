"""Segmentation learned from examples: pretrained features, a small head, and an edge at full resolution."""
