"""Division by the source's signature."""

from dataclasses import replace

import numpy as np

from marchops.core.spans import TRACES_AT_ONCE
from marchops.data import Records, Signature
from marchops.geometry import fall
from marchops.operators import WaveletFilter
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, damped_inverse, ending, passband, time_axis


def remove_signature(records: Records, signature: Signature, settings: Settings) -> Records:
    """Replace the signature by a zero-phase wavelet that is flat in the band, and mute the top.

    Parameters
    ----------
    records : Records
    signature : Signature
    settings : Settings

    Returns
    -------
    Records
        The response to a unit impulse.
    """
    settings = settings.resolved(records)
    signature = signature.resampled(records.dt)
    axis = time_axis(len(records.t), records.dt, settings.band[1], padding=1)
    gain = passband(axis.f, settings.band) * inverse_of(signature, axis.f, settings) / records.dt
    data, end = np.zeros(records.data.shape, np.float32), ending(records.t, settings.band[1])
    live = np.flatnonzero(records.live)
    for part in np.array_split(live, len(live) // TRACES_AT_ONCE + 1):
        spectra = axis.forward(records.data[part] * end)
        data[part] = axis.back(WaveletFilter(spectra.shape, gain) @ spectra) * top(axis.t, settings)
    return replace(records, data=data)


def inverse_of(signature: Signature, f: np.ndarray, settings: Settings) -> np.ndarray:
    spectrum = signature.spectrum(f)
    peak = np.abs(spectrum * passband(f, settings.band)).max()
    return damped_inverse(spectrum / peak, settings.signature_damping) / peak


def top(t: np.ndarray, settings: Settings) -> np.ndarray:
    """Weights that rise to 1 at the mute time."""
    if not settings.mute:
        return np.ones(len(t), np.float32)
    start = max(settings.mute - RINGING / settings.band[1], 0)
    return (1 - fall(t, start, settings.mute)).astype(np.float32)
