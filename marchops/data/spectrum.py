"""What the traces say about their band."""

from copy import copy

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from marchops.data.filed import Filed
from marchops.data.survey import Survey
from marchops.kernels.blocks import take

SAMPLED_FREQUENCIES = 12  # For what varies slowly across the band.
PEAKED = 1.5  # A flat or a Ricker spectrum peaks below this many times its usual amplitude.
SMOOTHING = 0.02  # Of the frequency that has half of the energy below it, and at least one bin.


def plane_wave_spectrum(
    traces: np.ndarray, dt: float, ndim: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the smoothed amplitude that a plane wave in these gathers has.

    Under a flat wavelet the traces grow as √f for each of the ``ndim`` axes of their stations,
    which is divided out.
    """
    nfft = 2 * fft.next_fast_len(traces.shape[-1], real=True)
    f = fft.rfftfreq(nfft, dt)
    peak = float(np.abs(traces).max()) or 1.0
    rows = traces.reshape(-1, traces.shape[-1])
    spectra = fft.rfft((rows[rows.any(axis=1)] / peak).astype(np.float32), nfft)
    power = np.sum(np.abs(spectra) ** 2, axis=0, dtype=float) / len(rows)
    middle = f[np.searchsorted(np.cumsum(power), power.sum() / 2)]
    power /= np.maximum(f, max(0.1 * middle, f[1])) ** ndim
    return f, peak * np.sqrt(gaussian_filter1d(power, max(SMOOTHING * middle / f[1], 1)))


def edges(f: np.ndarray, amplitude: np.ndarray, level: float) -> tuple[float, float]:
    """The lowest and highest frequency above ``level`` times the spectrum's plateau."""
    # A narrow peak, as of swell, holds little of the energy, and must not pass for the plateau.
    usual = np.quantile(amplitude, 0.5, weights=f * amplitude**2 + 1e-300, method="inverted_cdf")
    plateau = np.median(amplitude[amplitude >= 0.3 * min(amplitude.max(), PEAKED * usual)])
    above = f[amplitude >= level * plateau]
    return float(above[0]), float(above[-1])


def live_gathers(
    survey: Survey, indices: np.ndarray, receivers: np.ndarray | None = None
) -> np.ndarray:
    """Some shots in memory, at all or some receivers, with zeros for the dead traces."""
    if receivers is None:
        return np.where(survey.live_traces[indices, :, None], take(survey.data, indices), 0)
    if type(survey.data) not in (np.ndarray, Filed):
        return live_gathers(survey, indices)[:, receivers]
    traces = np.ix_(indices, receivers)
    return np.where(survey.live_traces[traces][..., None], survey.data[traces], 0)


def sampled_shots(survey: Survey) -> np.ndarray:
    """Enough for a median, and few enough to read from any store."""
    return survey.stations.spread(survey.live_sources)


def usable_band(survey: Survey) -> tuple[float, float]:
    """Where the reflection response has at least half of its plateau's amplitude, in Hz."""
    return edges(*survey_spectrum(survey), 0.5)


def occupied_band(survey: Survey) -> float:
    """The frequency above which the reflection response holds nothing, or only noise."""
    f, amplitude = survey_spectrum(survey)
    edge = edges(f, amplitude, 0.5)[1]
    floor = max(0.005 * amplitude.max(), 1.3 * amplitude[f >= edge].min())
    return float(max(edge, *f[amplitude >= floor][-1:], 0))


def measured(survey: Survey) -> Survey:
    """A twin that keeps its spectrum, for a series of checks that each ask for it."""
    twin = copy(survey)
    twin.spectrum_of_whole = survey_spectrum(survey)
    return twin


def survey_spectrum(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """A piece has that of its whole survey, so that all pieces get one wavelet."""
    if survey.spectrum_of_whole is not None:
        return survey.spectrum_of_whole
    gathers = live_gathers(survey, sampled_shots(survey))
    return plane_wave_spectrum(gathers, survey.dt, survey.stations.ndim)
