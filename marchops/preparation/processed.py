"""From processed records to regular stations and dipole line sources, with their wavelet kept."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from marchops.core.errors import InputError
from marchops.data import Records, Signature, Survey
from marchops.data.attenuation import top_slowness
from marchops.data.first_breaks import LEAST_PICKS, FirstBreaks
from marchops.data.records import WATER_VELOCITY, by_offset
from marchops.geometry import fall
from marchops.preparation import banded
from marchops.preparation.antialias import UNALIASED_SINE
from marchops.preparation.gridding import Steps, to_survey
from marchops.preparation.regular import regularised, stations
from marchops.preparation.returning import by_plane_waves, cosine
from marchops.preparation.settings import Settings, require_straight
from marchops.preparation.signature import remove_signature
from marchops.preparation.spectra import some_shots
from marchops.preparation.spreading import to_line_source

# The offset over the path in the top layer, between which traces fade out. Beyond a critical angle
# they are the strongest of all, and their cut at the cable's end would spread over the gather.
MUTE = 0.7, 1.2
FASTEST_TOP = 6500.0  # In m/s. No rock at the surface is faster.
# In periods of the band's end: the moveouts in water at which it is looked for, and a pick's error.
TELLING, PICKING = (1.0, 3.0), 0.1
NO_MOVEOUT = (
    "The first reflection shows no moveout, as after a moveout correction: undo that. If the "
    "records have none, give the top layer's velocity as water_velocity (--water-velocity)."
)
CABLE_END = 0.55, 1.2  # Of its length. The sum across the line would make flat events of a cut.


def processed_settings(records: Records, settings: Settings) -> Settings:
    """Resolved, with the top layer's velocity and the stations' spacing."""
    if records.layout == "nodes":
        raise InputError("Processed records have one component: leave out vertical (--vertical).")
    given_velocity, settings = settings.water_velocity, settings.resolved(records)
    settings = replace(settings, processed=True)
    require_straight(records)
    gathers = _gathers(records)
    if given_velocity is None:
        _require_moveout(gathers, records.dt, settings.band[1])
    if settings.water_velocity is None:
        settings = replace(settings, water_velocity=_top_velocity(gathers, records.dt, settings))
    gentle = replace(settings, water_velocity=settings.velocity / UNALIASED_SINE)
    return replace(settings, spacing=float(np.diff(stations(records, gentle)[:2])[0]))


def gridded(records: Records, settings: Settings, signature: Signature | None = None) -> Survey:
    """The reflection response without its widest angles, times a wavelet: see :func:`as_fired`."""
    return to_survey(records, settings, partial(_gridded, settings, signature))[0]


def _gridded(
    settings: Settings, signature: Signature | None, records: Records, x: np.ndarray
) -> tuple[Survey, Steps]:
    records = records if signature is None else remove_signature(records, signature, settings)
    survey = regularised(records, x, settings)
    reach = banded.reach_of(survey)
    if settings.spreading == "point":
        _weight(survey, lambda offset: fall(np.array(offset / survey.dx / reach), *CABLE_END))
        survey = to_line_source(survey, settings)
    _weight(
        survey, lambda offset: fall(offset / settings.velocity / survey.t.clip(survey.dt), *MUTE)
    )
    return by_plane_waves(survey, settings, lambda omega, k: cosine(omega, k, settings)), {}


def as_fired(f: np.ndarray, velocity: float) -> np.ndarray:
    """From the wavelet of a :func:`gridded` survey to that of the records' monopoles: 2iω / c."""
    return np.asarray(4j * np.pi * f / velocity)


def _weight(survey: Survey, weights: Callable[[float], np.ndarray]) -> None:
    """In place, by a function of the distance."""
    reach = banded.reach_of(survey)
    for offset in range(-reach, reach + 1):
        own = weights(abs(offset) * survey.dx).astype(np.float32)
        survey.data[banded.diagonal(survey.data, offset)] *= own


def _gathers(records: Records) -> list[tuple[np.ndarray, np.ndarray]]:
    """The traces and the offsets of some shots."""
    shots = (by_offset(records, records.live & (records.shot == n)) for n in some_shots(records))
    return [(records.data[own], records.offset[own]) for own in shots]


def _require_moveout(gathers: list[tuple[np.ndarray, np.ndarray]], dt: float, high: float) -> None:
    """Refuse a first reflection that is flat where one in water would be periods later."""
    verdicts = []
    for traces, offsets in (gather for gather in gathers if len(gather[1]) >= LEAST_PICKS):
        picks = FirstBreaks.of(traces, np.abs(offsets), dt, high)
        in_water, in_rock = (
            np.sqrt(picks.times[0] ** 2 + (picks.distances**2 - picks.distances[0] ** 2) / speed**2)
            - picks.times[0]
            for speed in (WATER_VELOCITY, FASTEST_TOP)
        )
        telling = (in_water > TELLING[0] / high) & (in_water < TELLING[1] / high)
        flat = np.abs(picks.times - picks.times[0]) < in_rock + PICKING / high
        verdicts.append(2 * flat[telling].sum() > telling.sum())
    if 2 * sum(verdicts) > len(verdicts):
        raise InputError(NO_MOVEOUT)


def _top_velocity(gathers: list, dt: float, settings: Settings) -> float:
    if not (slowness := top_slowness(gathers, dt, settings.band[1])):
        raise InputError(NO_MOVEOUT)
    return round(1 / slowness, 1)
