"""Outline files of other programs, and outlines to and from labels."""
