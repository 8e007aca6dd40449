"""From a part of the reflection response back to the traces that it was made of."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from marchops.data import Records, Survey
from marchops.geometry import fall
from marchops.operators import WavenumberFilter
from marchops.preparation import banded
from marchops.preparation.ghosts import GRAZING
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import damped_inverse, time_axis
from marchops.preparation.spreading import to_point_source

FLATTEST = 0.3, 0.6  # Cosines below which a prediction holds little but aliases, and fades out.
DEGREE = 5  # Of the splines along a cable.
PlaneWaveGain = Callable[[np.ndarray, np.ndarray], np.ndarray]


def cosine(omega: np.ndarray, k: np.ndarray, settings: Settings) -> np.ndarray:
    """Of a plane wave's angle in the top layer. It makes a dipole of a monopole."""
    sine = k * settings.velocity / np.abs(omega)
    return np.sqrt(np.maximum(1 - sine**2, 0))


def by_plane_waves(survey: Survey, settings: Settings, gain: PlaneWaveGain) -> Survey:
    """Each shot's plane waves, times ``gain(omega, k)``."""
    count, reach = len(survey.x), banded.reach_of(survey)
    axis = time_axis(len(survey.t), survey.dt, settings.band[1], padding=0.3)
    data, keep = banded.empty(count, reach, len(survey.t)), banded.within(count, reach)
    for shots, receivers in banded.blocks(count, reach):
        spectra = axis.forward(banded.gathers(survey, shots, receivers))
        spread = reach * survey.dx
        operator = WavenumberFilter(spectra.shape, lambda k: gain(axis.omega, k), survey.dx, spread)
        banded.put(data, shots, receivers, axis.back(operator @ spectra), keep)
    return banded.like(survey, data, reach)


def on_traces(
    survey: Survey, records: Records, settings: Settings, depths: tuple[float, float] | None = None
) -> np.ndarray:
    """(trace, time), from monopoles at the records' places. With ``depths`` they have ghosts."""

    def gain(omega: np.ndarray, k: np.ndarray) -> np.ndarray:
        obliquity = cosine(omega, k, settings)
        if depths is None:
            return damped_inverse(obliquity, GRAZING) * (1 - fall(obliquity, *FLATTEST))
        kz = omega * obliquity / settings.velocity
        return 2j * np.sin(kz * depths[0]) * depths[1] * np.sinc(kz * depths[1] / np.pi)

    survey = by_plane_waves(survey, settings, gain)
    if settings.spreading == "point":
        survey = to_point_source(survey, settings)
    return _sampled(survey, records)


def _sampled(survey: Survey, records: Records) -> np.ndarray:
    """A shot between two stations takes from both, at the same offsets."""
    traces = np.zeros(records.data.shape, np.float32)
    for shot, x in enumerate(records.shots):
        own = np.flatnonzero(records.live & (records.shot == shot))
        place = np.interp(x, survey.x, np.arange(len(survey.x)))
        for station in range(int(place), int(np.ceil(place)) + 1):
            offsets, gather = banded.middle_shot(survey, survey.x[station])
            wanted = records.offset[own]
            inside = (wanted > offsets[0] - survey.dx) & (wanted < offsets[-1] + survey.dx)
            places = (wanted[inside].clip(offsets[0], offsets[-1]) - offsets[0]) / survey.dx
            weights = _splines(len(offsets))(places) * (1 - abs(station - place))
            traces[own[inside]] += weights.astype(np.float32) @ gather
    return traces


@lru_cache(maxsize=4)
def _splines(count: int) -> BSpline:
    """Through each of so many stations in turn."""
    return make_interp_spline(np.arange(count), np.eye(count), k=min(DEGREE, count - 1))
