"""Traces moved in time, by any part of a sample."""

import numpy as np
from scipy import fft

from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, fill

RINGING = 32  # Samples of padding, in which the interpolation's tails fade before they wrap.


def require_shift(seconds: float, length: float) -> None:
    if not abs(seconds) < length:
        raise InputError(
            f"The shift is {seconds!r}, and the traces are {length:g} s long: give seconds."
        )


def shifted(data: Array, dt: float, seconds: float) -> Array:
    """(gather, receiver, time) traces, later by ``seconds``, on the same time axis."""
    samples = data.shape[2]
    require_shift(seconds, samples * dt)
    nfft = fft.next_fast_len(samples + int(abs(seconds) / dt) + RINGING, real=True)
    phase = np.exp(-2j * np.pi * fft.rfftfreq(nfft, dt) * seconds)

    def shift(out: np.ndarray, block: np.ndarray) -> None:
        with np.errstate(all="ignore"):  # Dead traces may hold anything.
            spectra = fft.rfft(block.astype(out.dtype), nfft)
            out[...] = fft.irfft(spectra * phase.astype(spectra.dtype), nfft)[..., :samples]

    return fill(shift, data, shape=data.shape, dtype=np.result_type(data.dtype, np.float32))
