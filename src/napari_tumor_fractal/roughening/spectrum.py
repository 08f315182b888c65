"""The power spectrum of an interface."""

import numpy as np

from ..geometry.interface import Interface

TAPERED = 0.1
"""The share of an open interface that is faded out at each end."""


def power_spectrum(interface: Interface) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers k = 2πm / length for m = 1, 2, … (m / R on a colony), and S(k), scaled so that W² = ∫ S dk / π.

    An open interface does not join up with itself, and the break would swamp a steep spectrum. So its slopes are
    transformed instead, less their mean and faded out at the ends.
    """
    n = len(interface.heights)
    k = 2 * np.pi * np.arange(1, n // 2 + 1) / n
    if interface.closed:
        power = np.abs(np.fft.rfft(interface.heights)[1:]) ** 2 / n
    else:
        slopes = np.diff(interface.heights)
        from_end = 0.5 - np.abs((np.arange(n - 1) + 0.5) / (n - 1) - 0.5)
        taper = np.sin(np.pi / 2 * np.minimum(from_end / TAPERED, 1)) ** 2
        modes = np.fft.rfft(taper * (slopes - np.average(slopes, weights=taper)), n)[1:]
        power = np.abs(modes) ** 2 / (taper @ taper) / (2 * np.sin(k / 2)) ** 2
    return k / interface.step, power * interface.step
