"""The one route from an image to its numbers: settings, objects, measurements, corrections and the saved file."""
