"""The spectra of zero-phase wavelets."""

import numpy as np
from scipy.special import erf

from marchops.core.errors import InputError

# The default Ricker wavelet peaks at this share of the highest frequency, where it is down to 10%.
PEAK = 0.45
EDGE = 0.11  # The upper flank falls to half at (1 + EDGE) times the band's end.
ENDED = 1 + 2.4 * EDGE  # Times the band's end, where that flank is down to a thousandth.


def ricker(f: np.ndarray, peak: float) -> np.ndarray:
    return (f / peak) ** 2 * np.exp(1 - (f / peak) ** 2)


def by_energy(spectrum: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The distinct indices of the frequencies that have these shares of its energy below them."""
    energy = np.cumsum(np.abs(spectrum) ** 2)
    return np.unique(np.searchsorted(energy / energy[-1], shares))


def flat_spectrum(f: np.ndarray, band: tuple[float | None, float]) -> np.ndarray:
    """1 within ``band``, with smooth flanks. It is analytic, so ``f`` may be complex."""
    low, high = band
    passed = low_pass(f, (1 + EDGE) * high, 0.6 * EDGE * high)
    return passed if low is None else passed - low_pass(f, 0.55 * low, 0.3 * low)


def low_pass(f: np.ndarray, edge: float, width: float) -> np.ndarray:
    """1 up to ``edge``, where it falls over about ``width``."""
    return np.asarray((erf((f + edge) / width) - erf((f - edge) / width)) / 2)


def highest_frequency(band: tuple[float | None, float], dt: float) -> float:
    """Where the flat wavelet has ended, once it is known to fit the sampling."""
    end = ENDED * band[1]
    if (band[0] is not None and not 0 < band[0] < band[1]) or end > 0.5 / dt:
        raise InputError(
            f"The band {band} does not fit: give (low, high) above 0 and up to "
            f"{0.5 / dt / ENDED:.0f} Hz, or a smaller dt."
        )
    return end
