"""Whether records are raw, or have had their ghosts and surface multiples taken out."""

import numpy as np
from scipy import fft

from marchops.core.errors import quietly, warn
from marchops.data import Records
from marchops.data.first_breaks import FirstBreaks
from marchops.preparation.direct_wave import nearest_traces
from marchops.preparation.first_arrivals import has_direct_wave
from marchops.preparation.settings import Settings, usual_depths

# Even a soft sea floor reflects a fifth, and its first multiple has travelled twice as far.
FAINTEST_ECHO = 0.07
CHANNELS = 24
IN_PHASE = 0.9  # Of the envelope around it. A lower trough is a side lobe of another event.
HALF_WINDOW, SLACK = 3, 1.5  # In periods of the band's upper edge.


def is_processed(records: Records, settings: Settings) -> bool:
    """Raw records have their depths, and a direct wave or else the sea floor's multiple."""
    if records.layout == "nodes":
        return False
    if min(usual_depths(records)) <= 0:
        return True
    with quietly():
        settings = settings.resolved(records)
        if has_direct_wave(records, settings):
            return False
    processed = _sea_floor_echo(records, settings) < FAINTEST_ECHO
    warn(
        "The records have depths and no direct wave. They seem to "
        + ("lack" if processed else "hold")
        + " the sea floor's multiple, and are taken to be "
        + ("processed" if processed else "raw")
        + ". To settle it, give processed=True or False (--processed or --raw)."
    )
    return processed


def _sea_floor_echo(records: Records, settings: Settings) -> float:
    """The size of a reversed copy of the first reflection one bounce later, beside its own.

    It must have the moveout of water, which no primary from below the sea floor has.
    """
    near, period = nearest_traces(records, CHANNELS), 1 / settings.band[1]
    near = near.select(np.argsort(np.abs(near.offset), kind="stable"))
    crossing, t = np.abs(near.offset) / settings.velocity, near.t
    picks = FirstBreaks.of(near.data, crossing, near.dt, settings.band[1]).times
    nearest = np.unique(near.shot, return_index=True)[1]
    vertical = np.sqrt((picks**2 - crossing**2).clip(0))[nearest][near.shot]
    first = np.hypot(vertical, crossing)
    due = np.hypot(2 * vertical, crossing) - first

    event = near.data * (np.abs(t - first[:, None]) < HALF_WINDOW * period)
    own, whole = (fft.rfft(each.astype(float), 2 * len(t)) for each in (event, near.data))
    copies = whole * own.conj() / np.sum(np.abs(own) ** 2, axis=1, keepdims=True).clip(1e-300)
    # A wavelet's delay counts twice in the time that is due.
    early = np.arange(-SLACK, 2 * SLACK, 0.1)
    turns = 2j * np.pi * fft.rfftfreq(2 * len(t), near.dt)
    echoes = copies * np.exp(turns * due[:, None]) @ np.exp(-np.outer(turns, period * early))
    steep = crossing <= np.maximum(vertical, crossing[nearest][near.shot])  # Within 45°.
    usual = np.median(echoes[steep].real, axis=0) + 1j * np.median(echoes[steep].imag, axis=0)
    size, around = -usual.real.min(), np.abs(early - early[usual.real.argmin()]) < SLACK
    return float(size) if size > IN_PHASE * np.abs(usual[around]).max() else 0.0
