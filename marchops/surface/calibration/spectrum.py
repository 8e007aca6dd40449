"""The first guess at a wavelet's amplitude spectrum: that of the data, smoothed."""

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import gaussian_filter1d

from marchops.data import Calibration, Survey
from marchops.data.spectrum import edges, survey_spectrum

DEGREE = 6  # Enough for a band-pass filter's two edges. More would follow the layers.
LEVEL = 0.15  # Of the plateau. Weaker frequencies are not restored.
ROUNDS = 20
FREQUENCIES = 101  # At which a wavelet is tabulated.
# The deviations of the tilt and the curvature of an earth's log amplitude, over the band's middle.
EARTH_COLOUR, MIDDLE = (0.5, 0.25), 0.6


def smooth_spectrum(survey: Survey) -> Calibration:
    """The wavelet under which the earth would be white, as a Legendre series in its logarithm.

    It fits the power, which the notches between layers lower less than the logarithm.
    """
    f, amplitude = survey_spectrum(survey)
    size, width = amplitude.max(), 1 + amplitude.argmax() / 20
    amplitude = np.sqrt(gaussian_filter1d((amplitude / size) ** 2, width))
    low, high = edges(f, amplitude, LEVEL)
    low = max(low, f[1])
    nodes = np.linspace(low, max(high, low + f[1]), FREQUENCIES)
    inside = (f >= nodes[0]) & (f <= nodes[-1])
    basis, amplitude = legendre.legvander(in_band(f[inside], nodes), DEGREE), amplitude[inside]
    fit = np.linalg.pinv(basis)
    terms = fit @ np.log(amplitude)
    for _ in range(ROUNDS):  # Fisher's scoring, for a power that is distributed exponentially.
        terms += fit @ np.minimum((amplitude / np.exp(basis @ terms)) ** 2 - 1, 2) / 3
    return Calibration(nodes, size * np.exp(legendre.legval(in_band(nodes, nodes), terms)))


def in_band(f: np.ndarray, band: np.ndarray) -> np.ndarray:
    """From −1 to 1 between the ends of ``band``, evenly in √f, since a low cut is the steeper."""
    low, high = np.sqrt(band[[0, -1]])
    return np.asarray(np.clip((2 * np.sqrt(f) - low - high) / (high - low), -1, 1))


def odds_of_no_wavelet(smooth: Calibration) -> float:
    """How well an earth alone explains this smoothed spectrum, from 0 to 1."""
    places = in_band(smooth.f, smooth.f) / MIDDLE
    middle = np.abs(places) <= 1
    colour = np.polynomial.polynomial.polyfit(places[middle], np.log(smooth.wavelet[middle]), 2)
    return float(np.exp(-min(0.5 * np.sum((colour[1:] / EARTH_COLOUR) ** 2), 100)))
