"""The filters that make a reflection response fit for the equations at the surface."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from marchops.data import Survey
from marchops.data.survey import with_traces
from marchops.kernels.blocks import Array, fill, overwrite
from marchops.operators import Band, DipFilter, Fourier
from marchops.solvers.scale import largest_singular_values

Gain = Callable[[np.ndarray], np.ndarray]

PADDING = 1.25  # The filters are short beside the records.
# The sines of the angles at the surface between which waves fade out. Steeper ones are aliased,
# cut off by the spread or beyond a critical angle, and predict more false events than multiples.
SINES = 0.58, 0.88


def filtered(traces: Array, dt: float, gain: Gain, padding: float = PADDING) -> Array:
    """(gather, trace, time) traces, with each frequency multiplied by ``gain(f)``."""
    samples = traces.shape[2]
    nfft = fft.next_fast_len(int(padding * samples), real=True)
    dtype = np.result_type(traces.dtype, np.float32)
    weights = np.asarray(gain(fft.rfftfreq(nfft, dt)), np.result_type(dtype, np.complex64))

    def apply(out: np.ndarray, block: np.ndarray) -> None:
        out[...] = fft.irfft(fft.rfft(block, nfft) * weights, nfft)[..., :samples]

    return fill(apply, traces, shape=traces.shape, dtype=dtype)


def without_steep_waves(survey: Survey, slowness: float, high: float) -> Survey:
    """``slowness`` is that of the top layer, and ``high`` the band's end."""
    if not (slowness and survey.stations.ndim):
        return survey
    F, dips = _fourier(survey, high), (SINES[0] * slowness, SINES[1] * slowness)
    gentle = DipFilter(F.dimsd, F.band.f, survey.stations, dips, axis=2, dtype=F.dtype)
    return with_traces(survey, (F.H @ gentle @ F @ survey.data.T).T)


def passive(survey: Survey, high: float) -> Survey:
    """The nearest R that returns no more energy than it is sent, so that no series can diverge.

    The true R is such a one, so this only takes away some of the noise.
    """
    F = _fourier(survey, high)
    limits = F.band.weights / (survey.dt * survey.stations.cell)
    spectra = overwrite(_limit_gains, F @ survey.data.T, limits[:, None, None], axis=0)
    return with_traces(survey, (F.H @ spectra).T)


def _limit_gains(out: np.ndarray, spectra: np.ndarray, limits: np.ndarray) -> None:
    out[...] = spectra
    for index in np.flatnonzero(largest_singular_values(spectra) > limits.ravel()):
        R = spectra[index] / limits[index].item()
        powers, waves = np.linalg.eigh(R.conj().T @ R)
        strong = powers > 1
        excess = (R @ waves[:, strong] * (1 - powers[strong] ** -0.5)) @ waves[:, strong].conj().T
        out[index] -= excess * limits[index].item()


def _fourier(survey: Survey, high: float) -> Fourier:
    nfft = fft.next_fast_len(int(PADDING * len(survey.t)), real=True)
    band = Band.between(0, high, dt=survey.dt, nfft=nfft)
    return Fourier(survey.data.shape[::-1], band, dtype=np.result_type(survey.data.dtype, "f4"))
