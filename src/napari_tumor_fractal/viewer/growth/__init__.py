"""The widget for growth over time."""
