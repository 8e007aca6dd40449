"""The tapered time window θ."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from marchops.core.arrays import moved_to, namespace, on_device, to_host
from marchops.core.errors import InputError, require_number
from marchops.core.spans import spans
from marchops.kernels.blocks import Array, fill, overwrite
from marchops.operators.base import Operator, SelfAdjoint, complex_type, real_type
from marchops.operators.diagonal import Diagonal
from marchops.operators.fourier import Band, Fourier

# A tile is so many gathers wide, and has so many traces. Neighbours have similar edges, so that its
# times are few. Smaller tiles spend their time in Python, where threads must take turns.
GATHERS, TRACES = 64, 1000
LONGEST_DFT = 70  # Times × frequencies, in periods. Beyond it the FFT beats the matrix product.


class Window(SelfAdjoint):
    r"""Keep the times between two edges, trace by trace.

    Parameters
    ----------
    axis : Band or array
        The band of the spectra to act on, or the times of the traces to act on.
    stop : array, (station, gather)
        The late edge, in seconds. For the Marchenko window θ it is :math:`t_d - \epsilon`.
    start : array, optional
        The early edge. The default is ``-stop``.
    taper : float
        Length of the smooth step that is centred on each edge, in seconds.
    dtype : data type
        Sets the precision.

    Notes
    -----
    On spectra this is :math:`F\,\mathrm{diag}(w)\,F^H`, with :math:`F` the band-limited
    :class:`Fourier` transform. Around the window's centre, the real and the imaginary parts give
    the even and the odd parts of the traces, so only half of the times inside it are computed.

    Examples
    --------
    >>> theta = Window(np.arange(-2.0, 3.0), stop=[[1.5]], taper=0.1)
    >>> theta @ np.ones(5, "float32")
    array([0., 1., 1., 1., 0.], dtype=float32)
    >>> theta.complement @ np.ones(5, "float32")
    array([1., 0., 0., 0., 1.], dtype=float32)
    """

    coupled_axes = (0,)
    _returns_new = True

    def __init__(
        self,
        axis: Band | ArrayLike,
        stop: ArrayLike,
        *,
        start: ArrayLike | None = None,
        taper: float = 0.0,
        dtype: DTypeLike = "complex64",
    ) -> None:
        real = real_type(dtype)
        self.stop = np.asarray(to_host(stop), real)
        if self.stop.ndim != 2 or not np.isfinite(self.stop).all():
            raise InputError("The window's edge must be finite and shaped (station, gather).")
        early = -self.stop if start is None else np.asarray(to_host(start), real)
        self.start = np.broadcast_to(early, self.stop.shape)
        self.taper = max(require_number("taper", taper, zero=True), 1e-20)
        self.axis = axis if isinstance(axis, Band) else np.asarray(axis, real)
        spectral = isinstance(axis, Band)
        self.takes = self.gives = "spectra" if spectral else "traces"
        length = np.max(self.stop - self.start) + self.taper
        if isinstance(axis, Band) and length > axis.nfft * axis.dt:
            raise InputError("The window is longer than the circular time axis: raise nfft.")
        super().__init__(
            (len(self.axis), *self.stop.shape),
            dtype=complex_type(dtype) if spectral else real,
            clinear=not spectral,
        )

    @property
    def complement(self) -> Operator:
        """The operator 1 − θ."""
        return Diagonal(self.dims, 1, dtype=self.dtype) - self

    def forward(self, x: Array) -> Array:
        if on_device(x):
            return self._by_definition(x)
        arrays = x, self.start[None], self.stop[None]
        dtype = np.result_type(self.dtype, 1j if x.dtype.kind == "c" else 1.0)
        return fill(self._on_blocks(), *arrays, shape=self.dims, dtype=dtype, **self._split(x))

    def _consume(self, x: Array) -> Array:
        if on_device(x) or x.dtype != self.dtype:
            return self.forward(x)
        arrays = x, self.start[None], self.stop[None]
        return overwrite(self._on_blocks(), *arrays, **self._split(x))

    def _by_definition(self, x: Array) -> Array:
        """In any array library. The rest of this module does the same on NumPy, and sooner."""
        xp, band = namespace(x), self.axis
        edges = (self.start + self.stop) / 2, (self.stop - self.start) / 2
        middle, half = (moved_to(x, each) for each in edges)
        if not isinstance(band, Band):
            return x * _step(half - xp.abs(moved_to(x, band[:, None, None]) - middle), self.taper)
        F, period = (
            Fourier((band.nfft, *self.dims[1:]), band, dtype=self.dtype),
            band.nfft * band.dt,
        )
        t = (np.arange(band.nfft) * band.dt).astype(self.stop.dtype)
        away = moved_to(x, t[:, None, None]) - middle
        away = xp.abs(away - period * xp.round(away / period))
        return F.forward(F.backward(x) * _step(half - away, self.taper))

    def _split(self, x: Array) -> dict[str, Any]:
        """By gathers, as Dask holds them; or by stations, which shares a few gathers out evenly."""
        if isinstance(x, np.ndarray):
            return {"axis": 1, "least": TRACES // min(x.shape[2], GATHERS)}
        return {"axis": 2, "least": GATHERS}

    def _on_blocks(self) -> partial[None]:
        if not isinstance(self.axis, Band):
            return partial(_on_traces, self.axis, self.taper)
        return partial(_on_spectra, self.axis, self.taper)


def _step(inside: Array, taper: float) -> Array:
    """A smooth rise from 0 to 1, by the distance inside the nearest edge. It may overwrite that."""
    inside *= 1 / taper
    inside += 0.5
    inside = namespace(inside).clip(inside, 0.0, 1.0)
    rise = -2 * inside
    rise += 3
    inside *= inside
    rise *= inside
    return rise


def _tiles(x: np.ndarray) -> list[tuple[slice, ...]]:
    across = spans([x], 2, 0, GATHERS)
    along = spans([x], 1, 0, TRACES // across[0].stop)
    return [(slice(None), stations, gathers) for stations in along for gathers in across]


def _on_traces(
    t: np.ndarray, taper: float, out: np.ndarray, x: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> None:
    t = t[:, None, None]
    np.multiply(x, _step(np.minimum(t - start, stop - t), taper), out=out)


def _on_spectra(
    band: Band, taper: float, out: np.ndarray, x: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> None:
    t, transforms = _cosines(band, stop.dtype)
    for tile in _tiles(x):
        early, late = start[tile].ravel(), stop[tile].ravel()
        centre = band.dt * round(float(early.min() + late.max()) / 2 / band.dt)
        reach = max(late.max() - centre, centre - early.min()) + taper / 2
        if (count := np.searchsorted(t, reach)) < len(t):
            turn = np.exp(2j * np.pi * centre * band.f).astype(out.dtype)[:, None, None]
            near = x[tile] * turn if centre else x[tile].astype(out.dtype, copy=False)
            edges = early - centre, late - centre
            parts = _by_cosines(t[:count], transforms[:, :count], near, *edges, taper)
            windowed = near if centre else out[tile]
            windowed.real, windowed.imag = parts
            if centre:
                np.multiply(windowed, turn.conj(), out=out[tile])
        else:
            near = np.array(x[tile], out.dtype, order="C")
            _by_fft(band, near.reshape(len(x), -1), early[:, None], late[:, None], taper)
            out[tile] = near


@lru_cache(maxsize=8)
def _cosines(band: Band, real: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The times from 0 that are worth it, and the transforms to the even and the odd part there."""
    t = np.arange(min(LONGEST_DFT * band.nfft // len(band), band.nfft // 2) + 1) * band.dt
    phase = 2 * np.pi * np.outer(t, band.f)
    weights = np.sqrt(np.where(t > 0, 2, 1))[:, None] * band.weights
    return t.astype(real), (np.stack([np.cos(phase), -np.sin(phase)]) * weights).astype(real)


def _by_cosines(
    t: np.ndarray,
    transform: np.ndarray,
    x: np.ndarray,
    early: np.ndarray,
    late: np.ndarray,
    taper: float,
) -> np.ndarray:
    """The result's real and imaginary parts. Those of x give its traces' even and odd parts."""
    parts = np.stack([x.real, x.imag]).reshape(2, len(x), -1)
    traces = transform @ parts
    # Most times lie inside the window for the whole tile, on both sides of zero.
    first = np.searchsorted(t, min(late.min(), -early.max()) - taper / 2)
    t, outer = t[first:, None], traces[:, first:]
    if np.array_equal(early, -late):
        outer *= _step(late - t, taper)
    else:
        even, odd = outer
        after, before = (_step(np.minimum(side - early, late - side), taper) for side in (t, -t))
        after *= even + odd
        before *= even - odd
        np.add(after, before, out=even)
        np.subtract(after, before, out=odd)
        outer *= 0.5
    return np.matmul(transform.swapaxes(1, 2), traces, out=parts).reshape(2, *x.shape)


def _by_fft(band: Band, x: np.ndarray, early: np.ndarray, late: np.ndarray, taper: float) -> None:
    scale, period = band.weights.astype(late.dtype), band.nfft * band.dt
    t, middle = (np.arange(band.nfft) * band.dt).astype(late.dtype), (early + late) / 2

    def distance(t: np.ndarray, middle: Any) -> np.ndarray:
        return np.abs(t - middle - period * np.rint((t - middle) / period))

    spectra = np.zeros((len(late), band.nfft // 2 + 1), x.dtype)
    np.multiply(x.T, 1 / scale, out=spectra[:, band.start : band.stop])
    traces = fft.irfft(spectra, band.nfft, overwrite_x=True)
    # Most times are inside the window, or outside it, for the whole tile.
    halves, away, slack = (late - early) / 2, distance(t, middle.mean()), np.ptp(middle) + taper / 2
    traces *= away < halves.max() + slack
    edges = np.flatnonzero((away < halves.max() + slack) & (away > halves.min() - slack))
    traces[:, edges] *= _step(halves - distance(t[edges], middle), taper)
    np.multiply(fft.rfft(traces)[:, band.start : band.stop].T, scale[:, None], out=x)
