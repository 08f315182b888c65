"""Masks to contours and interfaces."""
