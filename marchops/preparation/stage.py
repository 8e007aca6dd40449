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
        + ": give processed (--processed or --raw) to settle it."
    )
    return processed


def _sea_floor_echo(records: Records, settings: Settings) -> float:
    """The usual size of a copy of the first reflection one bounce later, beside its own."""
    near, period = nearest_traces(records, 1), 1 / settings.band[1]
    near = near.select(np.argsort(np.abs(near.offset), kind="stable"))
    offsets, t = np.abs(near.offset), near.t
    first = FirstBreaks.of(near.data, offsets, near.dt, settings.band[1]).times
    crossing = offsets / settings.velocity
    due = np.hypot(2 * np.sqrt((first**2 - crossing**2).clip(0)), crossing) - first
    event = near.data * (np.abs(t - first[:, None]) < HALF_WINDOW * period)
    spectra = fft.rfft(near.data, 2 * len(t)) * fft.rfft(event, 2 * len(t)).conj()
    copies = np.abs(fft.ifft(spectra, 2 * len(t)))[:, : len(t)]
    # A wavelet's delay counts twice in the time that is due.
    late = (due[:, None] - t) / period
    echoes = np.max(copies * ((late > -SLACK) & (late < 2 * SLACK)), axis=1)
    return float(np.median(echoes / copies[:, 0].clip(1e-300)))
