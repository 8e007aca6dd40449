"""The dips of the common-offset sections, as the whole band tells them.

At one frequency a dip and its alias turn the phase alike from trace to trace. Only the true dip
does so at every frequency.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from marchops.data import Survey
from marchops.data.spectrum import live_gathers
from marchops.geometry import Periodic
from marchops.geometry.line import spread
from marchops.operators import Band
from marchops.operators.fourier import plain_spectra

LAGS, FURTHEST = 4, 16  # The nearest distances between live shots that are used, in spacings.
# The dips that are tried, in periods of the mean frequency from one trace to the next.
DIPS = np.arange(-60, 61) / 40
# Of each dip's wavenumber, in cycles a spacing: events bend, and their strength varies.
BLUR = 0.04
ALIKE = 0.6  # The correlation of neighbours from which their plain mean is as good a guess.
INCOHERENT = 0.01  # The power that any wavenumber is allowed, as a share of the strongest.


def aliased_power(survey: Survey, band: Band, grid: Periodic) -> np.ndarray:
    """The (frequency, midpoint wavenumber) power, where the dips are too steep for a mean.

    It is zero at the frequencies at which a trace's neighbours, as they are, still resemble it.
    """
    power, alike = np.ones((len(band), len(grid))), np.ones(len(band), bool)
    for axis in range(survey.stations.ndim):
        slopes, shares = _dips(survey, band, axis)
        cycles = np.outer(band.f, slopes)
        alike &= np.cos(2 * np.pi * cycles) @ shares > ALIKE * shares.sum()
        away = np.sin(np.pi * (grid.k[:, axis] - cycles[..., None])) / (np.pi * BLUR)
        power *= shares @ np.exp(-(away**2) / 2)
    power = power / power.max(axis=1, keepdims=True).clip(1e-300) + INCOHERENT
    return np.where(alike[:, None], 0, power).astype(np.float32)


def _dips(survey: Survey, band: Band, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Slopes in seconds a spacing, and the share of the power that each has."""
    flat = np.zeros(1), np.ones(1)
    if not (found := list(_correlations(survey, band, axis))):
        return flat
    lags, cross, power = (np.array(each) for each in zip(*found, strict=True))
    if not (power.sum(axis=0) @ band.f) > 0:
        return flat
    slopes = DIPS / np.average(band.f, weights=power.sum(axis=0))
    weights = np.sqrt(power / power.max())
    waves = np.exp(2j * np.pi * np.outer(lags, band.f)[..., None] * slopes) * weights[..., None]
    waves, coherence = (
        waves.reshape(-1, len(slopes)),
        (weights * cross / power.clip(1e-300)).ravel(),
    )
    parts = (np.concatenate([each.real, each.imag]) for each in (waves, coherence))
    shares = nnls(*parts, maxiter=100 * len(slopes))[0]
    return (slopes[shares > 0], shares[shares > 0]) if shares.any() else flat


def _correlations(
    survey: Survey, band: Band, axis: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """A lag, and the cross and own power of the traces at one offset that lie so far apart."""
    stations, live, size, found = survey.stations, survey.live_traces, 0.0, 0
    order = np.moveaxis(stations.on_grid(np.arange(len(stations))), axis, 0)
    for lag in range(1, min(FURTHEST, len(order) - 1) + 1):
        here, there = order[:-lag].ravel(), order[lag:].ravel()
        both = live[np.ix_(here, here)] & live[np.ix_(there, there)]
        if not both.any():
            continue
        cross, power = np.zeros(len(band), complex), np.zeros(len(band))
        for pair in spread(both.any(axis=1)):
            gathers = live_gathers(survey, np.array([here[pair], there[pair]]))
            traces = np.stack([gathers[0, here[both[pair]]], gathers[1, there[both[pair]]]])
            size = size or float(np.abs(traces).max())  # Any units must fit single precision.
            first, second = plain_spectra((traces / (size or 1)).astype(np.float32).T, band).T
            cross += np.sum(second * first.conj(), axis=0)
            power += np.sum(np.abs(first) ** 2 + np.abs(second) ** 2, axis=0) / 2
        yield lag, cross, power
        if (found := found + 1) == LAGS:
            return
