"""Whether records are raw, or have had their ghosts and surface multiples taken out."""

import numpy as np
from scipy import fft

from marchops.core.errors import InputError, quietly, warn
from marchops.data import Records
from marchops.data.first_breaks import FirstBreaks
from marchops.preparation.direct_wave import nearest_traces
from marchops.preparation.first_arrivals import has_direct_wave
from marchops.preparation.settings import Settings, usual_depths

# Even a soft sea floor reflects a fifth, and its first multiple has travelled twice as far.
FAINTEST_ECHO = 0.07
# The second multiple is the first one's square, or a little more. An internal multiple that comes
# at its time has the other sign. Below the first share it is absent, and above the second present.
ABSENT, PRESENT = 0.25, 0.5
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
    first, second = _sea_floor_echoes(records, settings)
    processed = first < FAINTEST_ECHO or second < ABSENT * first**2
    if not (processed or second > PRESENT * first**2):
        raise InputError(
            "The records have depths and no direct wave, and an event that may be the sea floor's "
            "multiple or a primary. Give processed=True (--processed) if the ghosts and the "
            "surface multiples are gone, and processed=False (--raw) if not."
        )
    warn(
        "The records have depths and no direct wave. They seem to "
        + ("lack" if processed else "hold")
        + " the sea floor's multiple, and are taken to be "
        + ("processed" if processed else "raw")
        + ". To settle it, give processed=True or False (--processed or --raw)."
    )
    return processed


def _sea_floor_echoes(records: Records, settings: Settings) -> tuple[float, float]:
    """The sizes of the first reflection's reversed copy one bounce later, and of the next copy.

    They must have the moveout of water. The second is NaN if the records end before it.
    """
    near, period = nearest_traces(records, CHANNELS), 1 / settings.band[1]
    near = near.select(np.argsort(np.abs(near.offset), kind="stable"))
    crossing, t = np.abs(near.offset) / settings.velocity, near.t
    picks = FirstBreaks.of(near.data, crossing, near.dt, settings.band[1]).times
    nearest = np.unique(near.shot, return_index=True)[1]
    vertical = np.sqrt((picks**2 - crossing**2).clip(0))[nearest][near.shot]
    first = np.hypot(vertical, crossing)

    event = near.data * (np.abs(t - first[:, None]) < HALF_WINDOW * period)
    own, whole = (fft.rfft(each.astype(float), 2 * len(t)) for each in (event, near.data))
    copies = whole * own.conj() / np.sum(np.abs(own) ** 2, axis=1, keepdims=True).clip(1e-300)
    # A wavelet's delay counts twice in the time that is due.
    early = np.arange(-SLACK, 2 * SLACK, 0.1)
    turns = 2j * np.pi * fft.rfftfreq(2 * len(t), near.dt)
    steep = crossing <= np.maximum(vertical, crossing[nearest][near.shot])  # Within 45°.

    def usual(bounces: int, early: np.ndarray) -> np.ndarray:
        due = np.hypot((1 + bounces) * vertical, crossing) - first
        echoes = copies * np.exp(turns * due[:, None]) @ np.exp(-np.outer(turns, period * early))
        return np.median(echoes[steep].real, axis=0) + 1j * np.median(echoes[steep].imag, axis=0)

    once = usual(1, early)
    size, delay = -once.real.min(), early[once.real.argmin()]
    if size <= IN_PHASE * np.abs(once[np.abs(early - delay) < SLACK]).max():
        return 0.0, 0.0
    if np.median(np.hypot(3 * vertical, crossing)[steep]) - 2 * delay * period > t[-1] - period:
        return float(size), np.nan
    return float(size), float(usual(2, 2 * delay + np.linspace(-0.2, 0.2, 5)).real.max())
