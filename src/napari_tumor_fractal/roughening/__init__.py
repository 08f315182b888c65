"""The roughness of an outline: its width function, spectrum and exponents."""
