name: napari-tumor-fractal
display_name: Tumor Fractal
