"""The band-limited Fourier transform, between traces and the spectra that the chains run on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from marchops.core.arrays import (
    cast,
    is_complex,
    moved_to,
    namespace,
    on_device,
    pick,
    times,
    to_host,
    zeros,
)
from marchops.core.errors import InputError, warn
from marchops.kernels.blocks import Array, collect, fill
from marchops.operators.base import Operator, along, complex_type, real_type

GATHERS_A_BLOCK = 8  # Neighbouring gathers fill a cache line of the spectra.
LONGEST_PERIOD = 10_000_000  # Samples.
TRACES_A_TILE = 128  # They stay in the cache while they are padded, transformed and transposed.


def _require_period(dt: float, nfft: int) -> None:
    if nfft > LONGEST_PERIOD:
        raise InputError(
            f"The time axis would have {nfft:,} samples, or {nfft * dt:.3g} s, and may have "
            f"{LONGEST_PERIOD:,}: check that all times are in seconds."
        )


@dataclass(frozen=True)
class Band:
    """A run of frequencies of a circular time axis.

    Parameters
    ----------
    dt : float
        Sample interval, in seconds.
    nfft : int
        Samples in one period of the time axis.
    start, stop : int
        The kept bins of the real FFT, as a slice.

    Examples
    --------
    >>> Band.between(10, 20, dt=0.01, nfft=20).f
    array([10., 15., 20.])
    """

    dt: float
    nfft: int
    start: int
    stop: int

    def __post_init__(self) -> None:
        _require_period(self.dt, self.nfft)

    @classmethod
    def between(cls, low: float, high: float, *, dt: float, nfft: int) -> "Band":
        """The frequencies from ``low`` to ``high``, in hertz."""
        _require_period(dt, nfft)
        f = fft.rfftfreq(nfft, dt)
        kept = np.flatnonzero((f >= low - 1e-9) & (f <= high + 1e-9))
        if not kept.size:
            raise InputError(
                f"No frequency lies between {low:g} and {high:g} Hz: "
                f"give a band within 0 to {f[-1]:g} Hz."
            )
        return cls(float(dt), int(nfft), int(kept[0]), int(kept[-1]) + 1)

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def f(self) -> np.ndarray:
        """The frequencies, in hertz."""
        return np.arange(self.start, self.stop) / (self.nfft * self.dt)

    @property
    def weights(self) -> np.ndarray:
        """What turns bins of a plain real FFT into those of the orthonormal transform."""
        bins = np.arange(self.start, self.stop)
        unpaired = (bins == 0) | (2 * bins == self.nfft)
        return np.sqrt(np.where(unpaired, 1, 2) / self.nfft)


class Fourier(Operator):
    """Real traces to band-limited spectra.

    Parameters
    ----------
    dims : sequence of int
        Shape (time, ...) of the traces. Transposed (gather, receiver, time) data have it.
    band : Band
        The frequencies to keep.
    origin : int
        The sample that holds t = 0.
    first : int
        Earlier samples count as zero, and take no room in the period. By default those are the
        negative times that do not fit it: a result's two-sided axis starts with such zeros.
    dtype : data type
        Its precision is that of the spectra.

    Notes
    -----
    The transform is orthonormal, with a factor √2 on the bins that stand for two frequencies,
    as in ``pylops.signalprocessing.FFT(real=True)``. Within the band its adjoint is therefore
    its inverse, and ``F.H @ A @ F`` is the time-domain form of any operator ``A`` on spectra.

    Examples
    --------
    >>> F = Fourier((16, 3, 2), Band.between(0, 50, dt=0.01, nfft=16))
    >>> traces = np.random.default_rng(0).standard_normal((16, 3, 2), "float32")
    >>> np.allclose(F.H @ (F @ traces), traces, atol=1e-5)
    True
    """

    coupled_axes = (0,)
    takes, gives = "traces", "spectra"

    def __init__(
        self,
        dims: Sequence[int],
        band: Band,
        *,
        origin: int = 0,
        first: int = 0,
        dtype: DTypeLike = "complex64",
    ) -> None:
        self._cuts = not first and dims[0] > band.nfft
        first = first or max(dims[0] - band.nfft, 0)
        if not 0 <= first <= origin < dims[0] <= band.nfft + first:
            raise InputError(
                f"{dims[0]} samples with t = 0 at sample {origin} do not fit a period of "
                f"{band.nfft}: raise nfft, and put time on the first axis."
            )
        self.band, self.origin, self.first = band, origin, first
        super().__init__(dims, (len(band), *dims[1:]), dtype=complex_type(dtype), clinear=False)

    def _inspect(self, x: Array) -> None:
        if self._cuts and bool(namespace(x).any(x[: self.first, ...] != 0)):
            warn(
                f"The first {self.first} samples are left out, though not zero, because only "
                f"{self.band.nfft} fit the band's period: give a Band with a larger nfft."
            )

    def forward(self, x: Array) -> Array:
        return _spectra(self, self.band.weights, x)

    def backward(self, y: Array) -> Array:
        if on_device(y):
            return _traces_on_device(self, y)
        transform = partial(_write_traces, self.band, self.origin, self.first)
        return _by_gathers(transform, y, self.dims, real_type(self.dtype))

    def samples(self, y: Array, span: slice) -> np.ndarray:
        """``(F.H @ y)[span]``, which for a few samples is far cheaper."""
        t = (np.arange(self.dims[0])[span] - self.origin) * self.band.dt
        phases = np.exp(2j * np.pi * np.outer(t, self.band.f)) * self.band.weights
        transform = partial(np.tensordot, phases.astype(self.dtype), axes=1)
        return np.concatenate(
            collect(transform, to_host(y), axis=y.ndim - 1, least=y.shape[-1]), -1
        ).real


def plain_spectra(
    traces: Array, band: Band, *, scale: float = 1.0, dtype: DTypeLike = "complex64"
) -> Array:
    """The plain FFT of (time, ...) traces, times ``scale``: the kernel of a convolution."""
    F = Fourier(traces.shape, band, dtype=dtype)  # It refuses traces that outlast the period.
    return _spectra(F, scale, traces)


def _spectra(F: Fourier, gain: Array, traces: Array) -> Array:
    """The FFT of the traces of ``F``, times a ``gain`` for each frequency."""
    band, real = F.band, real_type(F.dtype)
    if not on_device(traces):
        transform = partial(write_spectra, band, gain, F.origin, F.first)
        return _by_gathers(transform, traces, F.dimsd, F.dtype)
    xp = namespace(traces)
    traces = cast(xp.real(traces) if is_complex(traces) else traces, real)
    between = zeros(traces, (band.nfft - F.dims[0] + F.first, *F.dims[1:]), real)
    circular = xp.concat([traces[F.origin :, ...], between, traces[F.first : F.origin, ...]])
    found = xp.fft.rfft(circular, axis=0)[band.start : band.stop, ...]
    return times(found, along(np.asarray(gain, real), 0, traces.ndim))


def _traces_on_device(F: Fourier, spectra: Array) -> Array:
    xp, band = namespace(spectra), F.band
    gain = along(1 / band.weights, 0, spectra.ndim).astype(real_type(F.dtype))
    spectra = times(cast(spectra, F.dtype), gain)
    # Bins that stand for one frequency have no imaginary part, and a GPU's FFT relies on that.
    paired = along(band.weights**2 * band.nfft > 1.5, 0, spectra.ndim)
    spectra = xp.where(moved_to(spectra, paired), spectra, cast(xp.real(spectra), F.dtype))
    below = zeros(spectra, (band.start, *F.dims[1:]), F.dtype)
    circular = xp.fft.irfft(xp.concat([below, spectra]), n=band.nfft, axis=0)
    before = zeros(spectra, (F.first, *F.dims[1:]), real_type(F.dtype))
    negative = pick(circular, np.arange(band.nfft - F.origin + F.first, band.nfft))
    return xp.concat([before, negative, circular[: F.dims[0] - F.origin, ...]])


def write_spectra(
    band: Band, gain: Array, origin: int, first: int, out: np.ndarray, block: np.ndarray
) -> None:
    """The same for a NumPy block of (time, ..., gather) traces, in tiles that stay in the cache."""
    real = real_type(out.dtype)
    gain = np.asarray(gain, real)
    for spectra, traces, circular in _tiles(out, block.real, band.nfft, real):
        circular[..., : len(block) - origin] = traces[..., origin:]
        circular[..., band.nfft - origin + first :] = traces[..., first:origin]
        found = fft.rfft(circular)[..., band.start : band.stop]
        spectra[...] = np.multiply(found, gain, out=found)


def _write_traces(band: Band, origin: int, first: int, out: np.ndarray, block: np.ndarray) -> None:
    gain, bins = (1 / band.weights).astype(out.dtype), band.nfft // 2 + 1
    for traces, spectra, padded in _tiles(out, block, bins, complex_type(out.dtype)):
        np.multiply(spectra, gain, out=padded[..., band.start : band.stop])
        circular = fft.irfft(padded, band.nfft)
        traces[..., origin:] = circular[..., : len(out) - origin]
        traces[..., first:origin] = circular[..., band.nfft - origin + first :]
        traces[..., :first] = 0


def _tiles(
    out: np.ndarray, block: np.ndarray, length: int, dtype: np.dtype
) -> Iterator[tuple[np.ndarray, ...]]:
    """A few stations of both, transposed, and one array of zeros that all tiles share."""
    out, block = (each[:, None].T if each.ndim == 2 else each.T for each in (out, block))
    step = max(TRACES_A_TILE * out.shape[-2] // max(out[..., 0].size, 1), 1)
    zeros = np.zeros((*out.shape[:-2], step, length), dtype)
    for start in range(0, out.shape[-2], step):
        tile = np.s_[..., start : start + step, :]
        yield out[tile], block[tile], zeros[..., : out[tile].shape[-2], :]


def blocks_of(x: Array) -> dict[str, Any]:
    """How a transform splits an array. Files and Dask hold it by gathers."""
    if type(x) is np.ndarray and x.ndim == 3 and x.shape[1] >= x.shape[2] / 2:
        return {"axis": 1}  # In memory, long runs of gathers are transposed sooner.
    return {"axis": x.ndim - 1, "least": GATHERS_A_BLOCK}


def _by_gathers(transform: Array, x: Array, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    if len(shape) == 1:
        return _by_gathers(transform, x[:, None], (*shape, 1), dtype)[:, 0]
    order: Any = "C" if dtype.kind == "c" else "F"  # Traces are contiguous in time.
    return fill(transform, x, shape=shape, dtype=dtype, order=order, **blocks_of(x))
