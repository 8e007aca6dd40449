"""The filters that make a reflection response fit for the equations at the surface."""

import numpy as np
from scipy import fft

from marchops.data import Survey
from marchops.data.filtering import padded
from marchops.data.survey import with_traces
from marchops.kernels.blocks import overwrite
from marchops.operators import Band, DipFilter, Fourier
from marchops.solvers.scale import largest_singular_values

# The sines of the angles at the surface between which waves fade out. Steeper ones are aliased,
# cut off by the spread or beyond a critical angle, and predict more false events than multiples.
SINES = 0.6, 0.9
ON_A_CABLE = 0.54, 0.84  # Its end cuts the strongest of them, which then spread over more angles.
PASSIVE = 0.98  # The largest gain that is left. Nearer to 1, small errors of the scale grow large.
# Above this quantile of the frequencies, a gain of up to the second grows too slowly to matter.
USUAL, TOLERATED = 0.8, 1.15
# The rounds that continue a record beyond its end, and the length that it then has, for each number
# of axes. In 1-D they cost little, and count most, since no wave leaves by the sides.
CONTINUATIONS = {0: (100, 3.0), 1: (3, 1.25), 2: (1, 1.25)}


def without_steep_waves(survey: Survey, slowness: float, high: float) -> Survey:
    """``slowness`` is that of the top layer, and ``high`` the band's end."""
    if not (slowness and survey.stations.ndim):
        return survey
    full, none = SINES if survey.largest_offset is None else ON_A_CABLE
    F, dips = _fourier(survey, high), (full * slowness, none * slowness)
    gentle = DipFilter(F.dimsd, F.band.f, survey.stations, dips, axis=2, dtype=F.dtype)
    return with_traces(survey, (F.H @ gentle @ F @ survey.data.T).T)


def passive(survey: Survey, high: float) -> Survey:
    """The nearest R that returns no more energy than it is sent, so that no series can diverge.

    The true R is such a one, so this only takes away some of the noise. But a record that is cut
    off while the earth still rings is none. So each round puts the recorded samples back, and
    keeps what the last one added after them.
    """
    (rounds, length), samples = CONTINUATIONS[survey.stations.ndim], len(survey.t)
    nfft = fft.next_fast_len(int(length * samples), real=True)
    F = _fourier(survey, high, nfft, nfft if rounds > 1 else samples)
    traces, limits = survey.data.T, PASSIVE * _unit_gain(survey, F)[..., None]
    if rounds > 1:
        traces = np.pad(traces, ((0, nfft - samples), (0, 0), (0, 0)))
    negative = slice((nfft + samples) // 2, None)  # What wraps around to there came before t = 0.
    for remaining in reversed(range(rounds)):
        limited = F.H @ overwrite(_limit_gains, F @ traces, limits, axis=0)
        limited[negative] = 0
        if remaining:  # Twice the step converges faster.
            traces[samples:] = 2 * limited[samples:] - traces[samples:]
            del limited
    # Far beyond the limit the rounds do not get there, and only a smaller scale does.
    gains = _gains(F @ limited, survey, F)
    excess = np.maximum(gains.max(axis=0) / TOLERATED, np.quantile(gains, USUAL, axis=0))
    return with_traces(survey, (limited[:samples] / excess.clip(1)).T)


def largest_gain_in(survey: Survey, band: tuple[float, float]) -> float:
    """The largest singular value of R within a band, but for a few stray frequencies.

    Of a stack it is that of the usual trace.
    """
    F = _fourier(survey, band[1])
    inside = F.band.f >= min(band[0], F.band.f[-1])
    return float(np.median(np.quantile(_gains(F @ survey.data.T, survey, F)[inside], 0.98, axis=0)))


def _gains(spectra: np.ndarray, survey: Survey, F: Fourier) -> np.ndarray:
    """(frequency, medium) largest singular values. Only a stack has several media."""
    spectra = np.asarray(spectra)
    in_1d = spectra.shape[1] == 1
    gains = np.abs(spectra[:, 0]) if in_1d else largest_singular_values(spectra)[:, None]
    return np.asarray(gains / _unit_gain(survey, F))


def _unit_gain(survey: Survey, F: Fourier) -> np.ndarray:
    """The singular value of its spectra that stands for a gain of 1, (frequency, 1)."""
    unit = F.band.weights[:, None] / (survey.dt * survey.stations.cell)
    return np.asarray(unit, np.finfo(F.dtype).dtype)


def _limit_gains(out: np.ndarray, spectra: np.ndarray, limits: np.ndarray) -> None:
    if spectra.shape[1] == 1:  # Each trace of a stack has its own gain.
        out[...] = spectra / np.maximum(np.abs(spectra) / limits, 1)
        return
    out[...] = spectra
    for index in np.flatnonzero(largest_singular_values(spectra) > limits.ravel()):
        R = spectra[index] / limits[index].item()
        powers, waves = np.linalg.eigh(R.conj().T @ R)
        strong = powers > 1
        excess = (R @ waves[:, strong] * (1 - powers[strong] ** -0.5)) @ waves[:, strong].conj().T
        out[index] -= excess * limits[index].item()


def _fourier(survey: Survey, high: float, nfft: int = 0, samples: int = 0) -> Fourier:
    band = Band.between(0, high, dt=survey.dt, nfft=nfft or padded(len(survey.t)))
    dims = samples or len(survey.t), *survey.data.shape[1::-1]
    return Fourier(dims, band, dtype=np.result_type(survey.data.dtype, "f4"))
