"""A filter for stations that are too far apart for the band.

An aliased wave passes for a gentle one. A sum over the stations then no longer cancels it, and
every series diverges.
"""

from dataclasses import replace

import numpy as np

from marchops.data import Records
from marchops.geometry import fall
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import time_axis

UNALIASED_SINE = 0.7  # Steeper waves make few multiples that a cable records, and may alias.
SLACK = 0.05  # The share by which a spacing may exceed that which the band asks for.
CYCLES = 0.4, 0.6  # From one station to the next, between which a wave fades out.


def steepest_wavenumbers(f: np.ndarray, step: float, settings: Settings) -> np.ndarray:
    """In cycles a metre, of the waves that :func:`without_aliases` leaves."""
    in_water = f / settings.velocity
    return np.minimum(in_water, CYCLES[1] / step) if _too_coarse(step, settings) else in_water


def without_aliases(records: Records, step: float, settings: Settings) -> Records:
    """At each offset and time, only the frequencies at which the steepest event is resolved.

    That event is a reflection which has travelled in water alone.
    """
    if not _too_coarse(step, settings):
        return records
    axis = time_axis(len(records.t), records.dt, settings.band[1], padding=0.1)
    phase, c = 2 * np.pi * np.outer(axis.f, axis.t), settings.velocity
    # The inverse transform of a spectrum's real and imaginary parts, (frequency, part, time).
    waves = (
        np.stack([np.cos(phase), -np.sin(phase)], axis=1) * axis.band.weights[:, None, None] ** 2
    )
    waves, data = waves.astype(np.float32), np.empty(records.data.shape, np.float32)
    offsets = step * np.rint(np.abs(records.offset) / step)
    for offset in np.unique(offsets):
        sines = offset / np.maximum(c * axis.t, max(offset, step))
        gains = fall(np.outer(axis.f, sines * step / c).astype(np.float32), *CYCLES)
        spectra = np.ascontiguousarray(axis.forward(records.data[offsets == offset]).T)
        filtered = (waves * gains.astype(np.float32)[:, None]).reshape(-1, len(axis.t))
        data[offsets == offset] = spectra.view(np.float32) @ filtered
    return replace(records, data=data)


def _too_coarse(step: float, settings: Settings) -> bool:
    return bool(step > (1 + SLACK) * settings.velocity / (2 * UNALIASED_SINE * settings.band[1]))
