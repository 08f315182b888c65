"""The Attractors widget and its collage editor."""
