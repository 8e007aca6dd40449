"""Losses under a Q that is the same at all frequencies, and the filter that undoes them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from marchops.core.arrays import Array, fft_of, times
from marchops.core.errors import InputError, require_number
from marchops.geometry import fall
from marchops.operators.base import Operator, along, real_type

TABULATED = 512  # Values of t* at which the filter is computed. It is linear between them.
RANK_TOLERANCE = 1e-4  # Of the largest singular value of that table.
PEAK_GAIN = 0.638  # The maximum of (1 − exp(−x²)) / x.


def lossy_frequency(omega: np.ndarray, quality: float, reference: float) -> np.ndarray:
    """The complex ω at which a lossless medium behaves as a lossy one (Kjartansson, 1979)."""
    if np.isinf(quality):
        return omega
    return omega * (1j * omega / (2 * np.pi * reference)) ** (-np.arctan(1 / quality) / np.pi)


class InverseQ(Operator):
    r"""Undo the weakening and the dispersion that losses have caused.

    Parameters
    ----------
    dims : sequence of int
        Shape (time, ...) of the traces.
    dt : float
        Sample interval, in seconds.
    t_star : array, (time,) or ``dims``
        For each sample, the time that its waves spent in lossy rock over that rock's Q, in seconds.
    reference : float
        The frequency whose travel times stay, in hertz.
    max_gain : float
        Where more would be needed, the gain falls back to 1: only noise is left there.
    high : float, optional
        Above this frequency, in hertz, the filter fades to doing nothing.

    Notes
    -----
    Each output sample has its own filter,

    .. math:: g(f, t^*) = \exp\left(\pi f t^* - 2 i f t^* \ln (f / f_0)\right).

    As a matrix over :math:`f` and :math:`t^*` that has a low rank. So the operator is a sum of a
    few fixed filters, each followed by a gain that varies with time.

    References
    ----------
    Kjartansson (1979), Journal of Geophysical Research 84, 4737; Wang (2002), Geophysics 67, 657.

    Examples
    --------
    >>> t = np.arange(500) * 0.004
    >>> wave = np.cos(2 * np.pi * 20 * t).astype("f4")
    >>> restored = InverseQ(wave.shape, 0.004, t / 100, reference=20) @ wave
    >>> round(float(restored[250]), 2), round(float(np.exp(np.pi * 20 / 100)), 2)
    (1.87, 1.87)
    """

    coupled_axes = (0,)
    takes = gives = "traces"
    _attenuates = False

    def __init__(
        self,
        dims: Sequence[int],
        dt: float,
        t_star: ArrayLike,
        reference: float,
        max_gain: float = 30.0,
        *,
        high: float | None = None,
        dtype: DTypeLike = "float32",
    ) -> None:
        super().__init__(dims, dtype=real_type(dtype))
        losses = np.asarray(t_star, self.dtype) / require_number("dt", dt)
        if losses.shape not in (self.dims[:1], self.dims) or not np.all(losses >= 0):
            raise InputError(
                f"t_star has shape {losses.shape}, or is negative or NaN: give seconds for each "
                f"time, or for each sample of {self.dims}."
            )
        if require_number("max_gain", max_gain) < 1:
            raise InputError(f"max_gain is {max_gain:g}: give a factor of 1 or more.")
        losses = along(losses, 0, len(self.dims)) if losses.ndim == 1 else losses
        # In round steps, so that the gathers of one survey share a table.
        most = 2 ** np.ceil(np.log2(max(float(losses.max()), 1)))
        self.nfft = fft.next_fast_len(int(1.25 * self.dims[0] + 8 * most), real=True)
        cycles = require_number("reference", reference) * dt, (high or np.inf) * dt
        limit = None if self._attenuates else float(max_gain)
        self.gains, self.filters = _low_rank(self.nfft, most, *cycles, limit, self.dtype)
        places = losses * ((TABULATED - 1) / most)
        self.index = np.minimum(places.astype(np.intp), TABULATED - 2)
        self.share = (places - self.index).astype(self.dtype)

    def forward(self, x: Array) -> Array:
        transforms = fft_of(x)
        spectra, total = transforms.rfft(x, n=self.nfft, axis=0), x
        for gain, spectrum in self._terms():
            filtered = transforms.irfft(times(spectra, spectrum), n=self.nfft, axis=0)
            total = total + times(filtered[: x.shape[0], ...], gain)
        return total

    def backward(self, y: Array) -> Array:
        transforms = fft_of(y)
        spectra = sum(
            times(transforms.rfft(times(y, gain), n=self.nfft, axis=0), spectrum.conj())
            for gain, spectrum in self._terms()
        )
        return y + transforms.irfft(spectra, n=self.nfft, axis=0)[: y.shape[0], ...]

    def _terms(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for table, spectrum in zip(self.gains, self.filters, strict=True):
            gain = table[self.index] + np.diff(table)[self.index] * self.share
            yield gain, along(spectrum, 0, len(self.dims))


class Attenuation(InverseQ):
    """The losses themselves: the filter 1 / g, which needs no limit."""

    _attenuates = True


@lru_cache(maxsize=8)
def _low_rank(
    nfft: int, most: float, reference: float, high: float, max_gain: float | None, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """g − 1 as (term, t*) gains and (term, frequency) filters. Times are in samples.

    With no ``max_gain`` it is 1 / g − 1.
    """
    f, t_star = fft.rfftfreq(nfft), np.linspace(0, most, TABULATED)[:, None]
    left = np.exp(-np.pi * f * t_star).clip(1e-100)
    phase = -2 * f * t_star * np.log(np.maximum(f, f[1]) / reference)
    if max_gain is None:
        size, phase = left, -phase
    else:  # Unlike 1 / (left + damping), this is exact until it comes near its limit.
        size = np.maximum(-np.expm1(-((left * max_gain / PEAK_GAIN) ** 2)) / left, 1)
    end = min(1.3 * high, 0.5)
    change = (size * np.exp(1j * phase) - 1) * fall(f, min(high, 0.9 * end), end)
    gains, values, filters = np.linalg.svd(change.view(float), full_matrices=False)
    rank = max(int(np.sum(values > RANK_TOLERANCE * values[0])), 1)
    filters = np.ascontiguousarray(filters[:rank], dtype)
    return (gains * values).T[:rank].astype(dtype), filters.view(np.result_type(dtype, "c8"))
