"""Results as napari layers, and the widgets."""
