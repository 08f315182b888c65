"""What is said about a roughness exponent: the cause, and then what to do."""

SMOOTH = "The outline is smooth down to {:.0f} px, so it has no roughness exponent. Compare amplitudes instead."
CORNERS = "The outline is smooth between corners or spikes: its width is mere shape. Trace it more finely."
TOO_SMALL = "The outline is too short for an exponent of its own. Pool several, or image at a higher magnification."
FEW_SCALES = "Too few scales rise above the pixels and the smoothing. Pool several, or image at a higher magnification."
NARROW_RANGE = "The chosen range holds fewer than three usable scales. Widen it."
UNCORRELATED = "The width hardly grows with the window, as with noise or single cells. Compare amplitudes instead."
ONLY_BUMPS = (
    "But for shallow bumps, such as cells, the outline is smooth down to {:.0f} px. Compare amplitudes instead."
)
VAGUE = "One outline this long does not pin the exponent down. Pool several."
FEATURE = (
    "A few spots, such as a bud or a neck, dominate; without them α_loc is about {:.2f}. Correct the outline there."
)
BROAD_SHAPE = (
    "Lobes or touching colonies steepen the long scales; the finer roughness gives about {:.2f}. Fit a shorter range."
)
WAIST = "The outline has a waist, as two touching colonies do. Measure them apart."
SUPER_ROUGH = "The outline is super-rough, so α_loc is at its ceiling of 1. Check that it was not smoothed."
BENT = "An effective exponent: the slope {}s across the range. Compare it only over the same range."
MAYBE_BENT = "The slope seems to {} across the range, though that may be chance. Compare only over the same range."
LOBES = "The outline is smooth between a few corners or lobes, as a sketch is. Trace it more finely."
LEVELS_OFF = "The width levels off at about {:.0f} px, so the range ends there."
SMOOTHED = "The outline looks smoothed over about {:.0f} px; the fit allows for it."
OVERHANG = "{:.0%} of the contour overhangs (rule: {}). Compare only under the same rule."
MOSTLY_OVERHANG = "{:.0%} of the contour overhangs (rule: {}), so heights do not describe it. Quote D."
FINGERS = 'Along the contour, the sides of fingers always give about 1. Use the overhang rule "outermost".'
ALONG_CONTOUR = "Windows run along the contour, which raises the exponent where slopes are steep."
