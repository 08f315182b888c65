"""Images to labels, and the same object across frames."""
