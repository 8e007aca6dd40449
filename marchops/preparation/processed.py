"""From processed records to regular stations and dipole line sources, with their wavelet kept."""

from dataclasses import replace

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.data import Records, Survey
from marchops.data.attenuation import top_slowness
from marchops.geometry.line import spread
from marchops.preparation.regular import regularise, stations
from marchops.preparation.returning import by_plane_waves, cosine
from marchops.preparation.settings import Settings, require_straight
from marchops.preparation.spreading import to_line_source

SHOTS = 9  # Whose first reflection tells the top layer's velocity.
UNALIASED_SINE = 0.7  # Steeper waves make few multiples that a cable records, and may alias.


def processed_settings(records: Records, settings: Settings) -> Settings:
    """Resolved, with the top layer's velocity and the stations' spacing."""
    if records.layout == "nodes":
        raise InputError("Processed records have one component: leave out vertical (--vertical).")
    settings = settings.resolved(records)
    require_straight(records)
    if settings.water_velocity is None:
        settings = replace(settings, water_velocity=_top_velocity(records, settings))
    gentle = replace(settings, water_velocity=settings.velocity / UNALIASED_SINE)
    return replace(settings, spacing=float(np.diff(stations(records, gentle)[:2])[0]))


def gridded(records: Records, settings: Settings) -> Survey:
    """The reflection response, times the records' wavelet and scale."""
    survey = regularise(records, settings)
    if settings.spreading == "point":
        survey = to_line_source(survey, settings)
    return by_plane_waves(survey, settings, lambda omega, k: cosine(omega, k, settings))


def _top_velocity(records: Records, settings: Settings) -> float:
    gathers = []
    for shot in spread(np.bincount(records.shot, records.live) > 0, SHOTS):
        own = np.flatnonzero(records.live & (records.shot == shot))
        own = own[np.argsort(records.offset[own])]
        gathers.append((records.data[own], records.offset[own]))
    if slowness := top_slowness(gathers, records.dt, settings.band[1]):
        return round(1 / slowness, 1)
    warn(
        "The first reflection shows no moveout, so the top layer is taken to be water. If a "
        "moveout correction was applied, undo it; or give water_velocity (--water-velocity)."
    )
    return settings.velocity
