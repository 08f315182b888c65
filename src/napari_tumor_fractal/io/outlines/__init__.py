"""Outline files of ImageJ, QuPath and tables, and outlines to and from labels."""
