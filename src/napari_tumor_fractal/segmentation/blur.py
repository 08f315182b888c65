"""How much each method smooths an outline, as benchmarks/blur.py measures it on simulated pictures."""

BLUR_FACTORS: dict[str, float] = {"texture": 0.89, "pigment": 0.73}
"""By method: the width of the Gaussian that best explains its outlines, over the width that its filters suggest."""
SHEET_EDGE_BLUR = 2.2
"""The σ, in pixels, of an edge that was drawn again to follow its cells."""


def outline_resolution(method: str, nominal: float) -> float:
    """Return the full width at half height, in pixels, of the smoothing that a method's outline went through."""
    return round(max(BLUR_FACTORS.get(method, 1.0) * nominal, 1.0), 1)
