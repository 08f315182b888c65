"""How rough one outline is: its width function and its roughness exponents."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..geometry.interface import Interface, Kind, Overhang, Point, interfaces
from ..geometry.masks import Spacing
from ..scaling.estimate import Estimate
from ..scaling.power_law import fit_power_law
from .exponents import Exponents
from .width import global_width, local_width, window_sizes

if TYPE_CHECKING:
    import pandas as pd

NO_OUTLINE = "The mask is empty, or its object fills the whole image, so it has no outline. Check the segmentation."
INVERTED = (
    "The mask is True all round the image border, so it has no outer outline. If the object is the False or darker "
    "part, invert the mask (`mask == 0`)."
)
_SOME_OVERHANG, _MUCH_OVERHANG = 0.05, 0.35


@dataclass(frozen=True, eq=False)
class Roughness:
    """The roughness of one object. Lengths are in the units of `spacing`.

    `alpha_loc.curve` holds w against window length, and `alpha_spectral.curve` the spectrum against wavelength.
    `alpha_raw` is the plain log-log slope of w(l) that papers quote; it is biased. `global_width` is W, and `overhang`
    the share of the contour that doubles back. `mean_radius` is NaN for a front.
    """

    alpha_loc: Estimate
    alpha_spectral: Estimate
    alpha_raw: float = math.nan
    global_width: float = math.nan
    mean_radius: float = math.nan
    overhang: float = math.nan
    overhang_rule: Overhang = "outermost"
    kind: Kind = "colony"
    interfaces: tuple[Interface, ...] = field(default=(), repr=False)

    @cached_property
    def width(self) -> "pd.DataFrame":
        """The width function, with columns l and w."""
        import pandas as pd  # slow to import, and most callers never ask for the table

        curve = self.alpha_loc.curve
        return pd.DataFrame({"l": curve.scales if curve else [], "w": curve.values if curve else []}, dtype=float)


def roughness(
    mask_or_contour: Any,
    *,
    spacing: Spacing = None,
    centre: Point | None = None,
    direction: Point | None = None,
    overhang: Overhang = "outermost",
    detrend: int = 0,
    scale_range: tuple[float, float] | None = None,
    min_scale: float | None = None,
) -> Roughness:
    """Measure the largest object in a 2-D mask, or a Contour, an Interface or an (n, 2) polygon of (row, column).

    `spacing` is the pixel's side or sides. `centre`, `direction` and the `overhang` rule are those of
    `geometry.interface.interfaces`. w(l) is taken about each window's mean, or with `detrend` 1 or 2 about its line or
    parabola; α_loc allows for the overall shape in any case. The exponents are fitted over `scale_range`, by default
    the finest long range that follows a power law, and never below `min_scale`, under which segmentation smoothed.
    Both are lengths in the units of `spacing`. The two fronts of a band or a scratch are pooled.

    >>> disc = np.hypot(*np.ogrid[-99:100, -99:100]) < 80
    >>> result = roughness(disc, spacing=0.5)
    >>> round(result.mean_radius), result.alpha_loc.reliable
    (40, False)
    """
    if detrend not in (0, 1, 2):
        raise InputError(f"detrend is 0 (the window's mean), 1 (its line) or 2 (its parabola); got {detrend!r}.")
    if scale_range is not None and not (np.shape(scale_range) == (2,) and 0 <= scale_range[0] < scale_range[1]):
        raise InputError(f"The scale range is two lengths, the smaller first; got {scale_range!r}.")
    if min_scale is not None and not 0 <= min_scale < math.inf:
        raise InputError(f"min_scale is a length of zero or more; got {min_scale!r}.")
    if isinstance(mask_or_contour, Interface):
        found = [mask_or_contour]
    else:
        found = interfaces(mask_or_contour, spacing=spacing, centre=centre, direction=direction, overhang=overhang)
    if not found:
        missing = Estimate.missing(INVERTED if np.min(mask_or_contour) < np.max(mask_or_contour) else NO_OUTLINE)
        return Roughness(missing, missing, overhang_rule=overhang)
    first = found[0]
    sizes = window_sizes(min(len(interface.heights) for interface in found))
    widths = np.sqrt(np.mean([local_width(interface, sizes, int(detrend)) ** 2 for interface in found], axis=0))
    exponents = Exponents(
        found, sizes, None if scale_range is None else (scale_range[0], scale_range[1]), min_scale or 0.0
    )
    share = float(np.mean([interface.overhang for interface in found]))
    local = exponents.local(widths, int(detrend))
    raw = fit_power_law(
        sizes * first.step, widths, scale_range or (max(min_scale or 0, 4 * first.resolution), first.length / 8)
    )
    return Roughness(
        alpha_loc=_with_caveats(local, first, share),
        alpha_spectral=_with_caveats(exponents.spectral(), first, share),
        alpha_raw=raw.slope if raw else math.nan,
        global_width=float(np.sqrt(np.mean([global_width(interface) ** 2 for interface in found]))),
        mean_radius=math.nan if first.kind == "front" else first.mean_height,
        overhang=share,
        overhang_rule=first.rule,
        kind=first.kind,
        interfaces=tuple(found),
    )


def compare_with_dimension(dimension: Estimate, alpha_loc: Estimate) -> str | None:
    """Why 2 − D and α_loc disagree, in a sentence. None if their intervals meet, or if either is not reliable."""
    if not (dimension.reliable and alpha_loc.reliable):
        return None
    stated = f"2 − D is {2 - dimension.value:.2f} but α_loc is {alpha_loc.value:.2f}"
    if 2 - dimension.high > alpha_loc.high:
        return (
            f"{stated}: the two agree only where the margin's slopes are steep, and boxes see a gently rough margin as "
            "nearly a smooth line. Quote the measured α_loc."
        )
    if 2 - dimension.low < alpha_loc.low:
        return (
            f"{stated}: boxes also count folds, overhangs and fragments that heights leave out, so D = 2 − α_loc does "
            "not hold here. Quote each as measured."
        )
    return None


def _with_caveats(estimate: Estimate, interface: Interface, share: float) -> Estimate:
    reasons, remarks = list(interface.notes), []
    stated = f"{share:.0%} of the contour overhangs (rule: {interface.rule})"
    if share > _MUCH_OVERHANG:
        reasons.append(f"{stated}, so the exponent depends on the rule. Compare the rules, or quote D.")
    elif share > _SOME_OVERHANG:
        remarks.append(f"{stated}.")
    if interface.rule == "contour":
        remarks.append("Windows run along the contour, which raises the exponent where slopes are steep.")
    return replace(estimate, notes=()).flagged(*reasons).noted(*estimate.notes, *remarks)
