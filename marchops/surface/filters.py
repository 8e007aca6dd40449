"""The filters that make a reflection response fit for the equations at the surface."""

import numpy as np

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
    band = Band.between(0, high, dt=survey.dt, nfft=padded(len(survey.t)))
    return Fourier(survey.data.shape[::-1], band, dtype=np.result_type(survey.data.dtype, "f4"))
