"""Width, spectrum and growth exponents."""
