"""Image files: a reader for each format, their axes and their calibration."""
