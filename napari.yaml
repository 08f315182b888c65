name: napari-tumor-fractal
display_name: Tumor Fractal
categories: [Measurement, Segmentation]
contributions:
  commands:
    - id: napari-tumor-fractal.measure
      python_name: napari_tumor_fractal.viewer.measure.widget:MeasureWidget
      title: Measure contours
    - id: napari-tumor-fractal.growth
      python_name: napari_tumor_fractal.viewer.growth.widget:GrowthWidget
      title: Growth exponents
    - id: napari-tumor-fractal.interpolation
      python_name: napari_tumor_fractal.viewer.fif.widget:InterpolationWidget
      title: Fractal interpolation
    - id: napari-tumor-fractal.attractors
      python_name: napari_tumor_fractal.viewer.ifs.widget:AttractorWidget
      title: IFS attractors
    - id: napari-tumor-fractal.batch
      python_name: napari_tumor_fractal.viewer.batch.widget:BatchWidget
      title: Batch and report
  widgets:
    - command: napari-tumor-fractal.measure
      display_name: Measure
    - command: napari-tumor-fractal.growth
      display_name: Growth
    - command: napari-tumor-fractal.interpolation
      display_name: Interpolation
    - command: napari-tumor-fractal.attractors
      display_name: Attractors
    - command: napari-tumor-fractal.batch
      display_name: Batch
