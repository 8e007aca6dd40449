"""Travel times from the direct arrival."""

import numpy as np
from scipy import fft

from marchops.core.arrays import to_host
from marchops.kernels.blocks import Array, collect, take

CUT = 64  # Samples around the largest one, in which the envelope is taken.


def pick_traveltimes(data: Array, dt: float) -> np.ndarray:
    """The time of the envelope's peak in each trace. Empty traces follow their neighbours."""
    times = np.concatenate(collect(_picks, to_host(data))) * dt
    index = np.arange(times.shape[1])
    for gather in times:
        picked = np.isfinite(gather)
        if not picked.all():
            gather[:] = np.interp(index, index[picked], gather[picked])
    return times


def central_period(data: Array, dt: float) -> float:
    """One over the mean frequency of the middle gather's energy."""
    gather = take(data, [data.shape[0] // 2]).astype(float)
    power = np.sum(np.abs(fft.rfft(gather / np.abs(gather).max())) ** 2, axis=(0, 1))
    mean = np.average(fft.rfftfreq(data.shape[2], dt), weights=power)
    return 1 / max(float(mean), 1 / (data.shape[2] * dt))


def _picks(block: np.ndarray) -> np.ndarray:
    """In samples, and NaN for empty traces, which on a long line are most."""
    picks, held = np.full(block.shape[:2], np.nan), block.any(axis=2)
    picks[held] = _envelope_peaks(block[held][None])[0]
    return picks


def _envelope_peaks(block: np.ndarray) -> np.ndarray:
    samples = block.shape[2]
    centre = np.abs(block).argmax(axis=2)[..., None]
    index = centre + np.arange(-CUT // 2, CUT // 2)
    cut = np.take_along_axis(block, index.clip(0, samples - 1), axis=2)
    largest = np.abs(cut[..., CUT // 2, None]).astype(float)
    cut = (cut / largest).astype(np.float32)
    cut *= (index >= 0) & (index < samples)
    envelope = np.abs(fft.ifft(fft.rfft(cut), CUT))
    peak = envelope[..., 1:-1].argmax(axis=2)[..., None] + 1
    before, at, after = (np.take_along_axis(envelope, peak + i, axis=2) for i in (-1, 0, 1))
    shift = np.clip((after - before) / np.maximum(4 * at - 2 * (before + after), 1e-12), -0.5, 0.5)
    return np.maximum(centre + peak - CUT // 2 + shift, 0)[..., 0]
