"""One filter for all traces, such as a shift by any part of a sample."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from marchops.core.arrays import cast, dtype_of, fft_of, moved_to
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, blockwise

Gain = Callable[[np.ndarray], np.ndarray]

PADDING = 0.25  # Of the traces' length, in which a filter's tails fade before they wrap.


def require_shift(seconds: float, length: float) -> None:
    if not abs(seconds) < length:
        raise InputError(
            f"The shift is {seconds!r}, and the traces are {length:g} s long: give seconds."
        )


def filtered(traces: Array, dt: float, gain: Gain, lag: float = 0.0) -> Array:
    """(gather, trace, time) traces times ``gain(f)``, which moves them by up to ``lag`` seconds."""
    return trace_filter(traces.shape[2], dt, gain, lag)(traces)


def trace_filter(samples: int, dt: float, gain: Gain, lag: float = 0.0) -> Callable[[Array], Array]:
    """The same as a function of the traces, which can be sent to another process."""
    nfft = padded(samples + int(abs(lag) / dt))
    return partial(_filtered, nfft, np.asarray(gain(fft.rfftfreq(nfft, dt))))


def trace_advance(samples: int, most: float) -> Callable[[Array, np.ndarray], Array]:
    """A function that makes each trace earlier by its own number of samples, up to ``most``."""
    return partial(_advanced, padded(samples + int(most)))


def _filtered(nfft: int, gains: np.ndarray, traces: Array) -> Array:
    dtype = np.result_type(dtype_of(traces), np.float32)
    return blockwise(lambda block: _times_spectra(block, nfft, gains), traces, dtype=dtype)


def _advanced(nfft: int, traces: Array, advances: np.ndarray) -> Array:
    def apply(block: Array, own: np.ndarray) -> Array:
        return _times_spectra(block, nfft, np.exp(2j * np.pi * own[..., None] * fft.rfftfreq(nfft)))

    return blockwise(apply, traces, advances, dtype=np.result_type(dtype_of(traces), np.float32))


def _times_spectra(traces: Array, nfft: int, weights: np.ndarray) -> Array:
    transforms, real = fft_of(traces), np.result_type(dtype_of(traces), np.float32)
    with np.errstate(all="ignore"):  # Dead traces may hold anything.
        spectra = transforms.rfft(cast(traces, real), n=nfft)
        spectra *= moved_to(traces, weights.astype(dtype_of(spectra)))
        return transforms.irfft(spectra, n=nfft)[..., : traces.shape[-1]]


def padded(samples: int) -> int:
    """The length of the transform that filters so many samples."""
    return int(fft.next_fast_len(int((1 + PADDING) * samples), real=True))


def shifted(data: Array, dt: float, seconds: float) -> Array:
    """(gather, receiver, time) traces, later by ``seconds``, on the same time axis."""
    require_shift(seconds, data.shape[2] * dt)
    return filtered(data, dt, lambda f: np.exp(-2j * np.pi * f * seconds), seconds)
