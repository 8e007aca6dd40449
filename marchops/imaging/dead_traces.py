"""The dead traces of one recorded event, from its live ones."""

import numpy as np
from scipy import fft
from scipy.special import j0

from marchops.core.errors import InputError
from marchops.data import Wavefields
from marchops.data.filtering import padded

ANGLES = np.radians(np.arange(2.5, 90, 5))  # At the surface. Waves count by their cosine squared.
NOISE = 1e-3  # Of the signal's power.
WORST = 0.3  # The expected relative error of the gather, beyond which it is refused.


def interpolated(gather: np.ndarray, like: Wavefields, slowness: float) -> np.ndarray:
    """A (station, time) gather, kriged at each frequency from the waves that can propagate."""
    live, stations = np.asarray(gather.any(axis=1)), like.stations
    if live.all() or not live.any():
        return gather
    nfft = padded(gather.shape[1])
    f, spectra = fft.rfftfreq(nfft, like.dt), fft.rfft(gather.astype(float), nfft)
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    distances, index = np.unique(stations.distances(), return_inverse=True)
    index = index.reshape(len(live), len(live))
    shares = np.cos(ANGLES) ** 2 * np.sin(ANGLES) ** (stations.ndim - 1)
    unexplained = 0.0
    for each in np.flatnonzero(f <= like.band.f[-1]):
        phases = 2 * np.pi * f[each] * slowness * np.outer(distances, np.sin(ANGLES))
        covariance = ((j0 if stations.ndim > 1 else np.cos)(phases) @ shares / shares.sum())[index]
        known, cross = covariance[np.ix_(live, live)], covariance[np.ix_(live, ~live)]
        weights = np.linalg.solve(known + NOISE * np.eye(len(known)), cross)
        spectra[~live, each] = weights.T @ spectra[live, each]
        unexplained += power[each] * np.sum(1 - np.sum(weights * cross, axis=0)) / len(live)
    if unexplained > WORST**2 * power.sum():
        raise InputError(
            f"{np.sum(~live)} of the event's {len(live)} traces are dead, in gaps that are too "
            "wide to interpolate: fill them first, or use only the stations that recorded it."
        )
    return np.where(live[:, None], gather, fft.irfft(spectra, nfft)[:, : gather.shape[1]])
