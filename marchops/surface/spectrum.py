"""The first guess at a wavelet's amplitude spectrum: that of the data, smoothed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import gaussian_filter1d

from marchops.data import Survey
from marchops.data.spectrum import edges, survey_spectrum

DEGREE = 4  # Enough for a Ricker wavelet's spectrum. More would follow the layers.
LEVEL = 0.15  # Of the plateau. Weaker frequencies are not restored.
ROUNDS = 20
FLAT = 3.0  # The factor by which a reflection response may vary, across the middle of its band.


@dataclass(frozen=True, eq=False)
class SmoothSpectrum:
    """An amplitude whose logarithm is a Legendre series within the band, and constant outside."""

    band: tuple[float, float]
    terms: np.ndarray

    @classmethod
    def of(cls, survey: Survey) -> "SmoothSpectrum":
        """It fits the power, which the notches between layers lower less than the logarithm."""
        f, amplitude = survey_spectrum(survey)
        size, width = amplitude.max(), 1 + amplitude.argmax() / 20
        amplitude = np.sqrt(gaussian_filter1d((amplitude / size) ** 2, width))
        low, high = edges(f, amplitude, LEVEL)
        found = cls((low, max(high, low + f[1])), np.zeros(DEGREE + 1))
        inside = (f >= low) & (f <= high)
        basis, amplitude = legendre.legvander(found.place(f[inside]), DEGREE), amplitude[inside]
        fit = np.linalg.pinv(basis)
        terms = fit @ np.log(amplitude)
        for _ in range(ROUNDS):  # Fisher's scoring, for a power that is distributed exponentially.
            terms += fit @ np.minimum((amplitude / np.exp(basis @ terms)) ** 2 - 1, 2) / 3
        return replace(found, terms=terms).times(size)

    def __call__(self, f: np.ndarray) -> np.ndarray:
        return np.exp(legendre.legval(self.place(f), self.terms))

    def place(self, f: np.ndarray) -> np.ndarray:
        """From −1 to 1 across the band, evenly in √f, since a low cut is the steeper one."""
        low, high = np.sqrt(self.band)
        return np.clip((2 * np.sqrt(f) - low - high) / (high - low), -1, 1)

    def times(self, factor: float) -> "SmoothSpectrum":
        return replace(self, terms=legendre.legadd(self.terms, np.log([factor])))

    @property
    def flat(self) -> "SmoothSpectrum":
        """No wavelet at all."""
        return replace(self, terms=np.zeros_like(self.terms))

    @property
    def could_be_flat(self) -> bool:
        middle = legendre.legval(np.linspace(-0.6, 0.6), self.terms)
        return bool(np.ptp(middle) < np.log(FLAT))
