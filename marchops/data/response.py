"""What a survey holds: the traces of a reflection response, in any form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from marchops.core.arrays import (
    cast,
    dtype_of,
    full_precision,
    moved_to,
    namespace,
    on_device,
    pick,
    swapaxes,
    to_host,
    transpose,
    zeros,
)
from marchops.core.errors import InputError, warn
from marchops.core.memory import require_memory, sparse_zeros
from marchops.data.checks import trace_ranges
from marchops.data.filed import Filed
from marchops.data.filtering import shifted
from marchops.kernels.banded import Banded, Strips
from marchops.kernels.blocks import Array, collect, fill, gathers_of, norm
from marchops.kernels.dense import as_kernel
from marchops.kernels.protocol import Kernel, require_true_transpose
from marchops.kernels.selection import Selection
from marchops.kernels.workers import beside, resident
from marchops.operators import Band
from marchops.operators.fourier import blocks_of, plain_spectra, write_spectra

SHOTS_AT_ONCE = 64  # They are little beside a field, and enough to pay for a pass over a kernel.
AGREEMENT = 0.1  # A kernel may approximate its shots, but a wrong convention errs by more.


class Response(ABC):
    """The reflection response in a form of your own, which a :class:`Survey` takes as its data.

    A subclass sets ``shape``, and writes :meth:`shots` and :meth:`kernel`. The checks read a few
    shots at a time, and the schemes multiply by the kernel, so the whole survey is never written
    out. Indexing a response gives shots, as with an array. It must not change once it is in use.

    Attributes
    ----------
    shape : (int, int, int)
        (source, receiver, time).
    band : Band or None
        Set it if :meth:`kernel` serves only one period of the time axis. Schemes then run on that.

    Examples
    --------
    >>> import marchops as mo
    >>> class Flat(Response):
    ...     '''A layered earth, where one gather holds every offset.'''
    ...     def __init__(self, gather):
    ...         self.gather, stations = gather, np.arange(len(gather))
    ...         self.offsets = np.abs(stations - stations[:, None])
    ...         self.shape = (len(gather), *gather.shape)
    ...     def shots(self, indices):
    ...         return self.gather[self.offsets[indices]]
    ...     def kernel(self, band):
    ...         spectra = np.fft.rfft(self.gather, band.nfft).T[band.start : band.stop]
    ...         return spectra[:, self.offsets]
    >>> dense, direct = mo.modelling.example_line(stations=21)
    >>> mo.standard(mo.Survey(Flat(dense.data[0]), dense.dt, dense.x), direct, 2)
    Wavefields(standard, 2 iterations, 21 focal points at 500 m depth, ...)
    """

    shape: tuple[int, ...]
    band: Band | None = None
    ndim, dtype = 3, np.dtype(np.float32)

    @abstractmethod
    def shots(self, indices: np.ndarray) -> np.ndarray:
        """The (shot, receiver, time) traces of these distinct sources, with zeros if dead."""

    @abstractmethod
    def kernel(self, band: Band) -> Kernel | Array:
        """The plain real FFT on ``band``, as (frequency, receiver, source), with no dt or dx."""

    @property
    def nbytes(self) -> int:
        """What it holds, not what it stands for. The default counts the arrays it has."""
        return sum(getattr(each, "nbytes", 0) for each in vars(self).values())

    @property
    def size(self) -> int:
        """How many samples it stands for."""
        return int(np.prod(self.shape, dtype=np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> np.ndarray:
        first, *rest = index if isinstance(index, tuple) else (index,)
        if first is ... or first is None:
            return np.asarray(self)[index]
        wanted = np.arange(len(self))[first]
        distinct, order = np.unique(wanted, return_inverse=True)
        size = np.size(wanted) * (self.size // len(self)) * self.dtype.itemsize
        ways_out = "take a few shots at a time, or do this on the original traces"
        require_memory(size, "Writing out the survey", ways_out)
        traces = np.asarray(self.shots(distinct), self.dtype)
        if traces.shape != (due := (len(distinct), *self.shape[1:])):
            raise InputError(
                f"{type(self).__name__}.shots gave shape {traces.shape} where {due} is due: "
                "return (shot, receiver, time)."
            )
        if isinstance(first, slice):
            return (traces if np.array_equal(distinct, wanted) else traces[order])[:, *rest]
        return traces[order.reshape(np.shape(wanted)), *rest].copy()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    # The rest follows from the two methods above. A subclass overrides it only to do it faster.

    @cached_property
    def trace_ranges(self) -> np.ndarray:
        """The lowest and the highest sample of each trace, (2, source, receiver)."""
        return np.concatenate([*map(trace_ranges, self._pieces(np.arange(len(self))))], axis=1)

    def live_ranges(self, live: np.ndarray) -> np.ndarray:
        """Those of the ``live`` traces, and zeros for the others."""
        return np.where(live, self.trace_ranges, 0)

    def written_out(self) -> Array:
        """All shots, as an array."""
        return np.asarray(self)

    def sampled_spectra(self, f: np.ndarray, dt: float, stations: np.ndarray) -> np.ndarray:
        """The plain FFT, (frequency, receiver, source), among some stations and near ``f``."""
        phase = 2 * np.pi * np.outer(np.arange(self.shape[2]) * dt, f)
        scale = 2 * len(phase)  # No sum then overflows single precision.
        transform = (np.exp(-1j * phase) / scale).astype(np.complex64).view(np.float32)

        def transformed(block: Array) -> np.ndarray:
            with np.errstate(all="ignore"), full_precision(block):  # Dead traces may hold anything.
                spectra = cast(block, np.float32) @ moved_to(block, transform)
                return np.ascontiguousarray(to_host(pick(spectra, stations, 1)))

        parts = [part for piece in self._pieces(stations) for part in collect(transformed, piece)]
        return np.concatenate(parts).view(np.complex64).T.astype(complex) * scale

    def live_kernel(
        self, band: Band, live: np.ndarray, weight: float, dtype: Any, swap: bool, near: Any = None
    ) -> Kernel | Array:
        """R M times dt and a ``weight``, with a column for each live source, where ``near`` is.

        ``live`` is (source, receiver). With ``swap``, sources and receivers change places first.
        """
        expected = np.outer(live.any(axis=1), live.any(axis=0))
        lost_traces = np.any(self.trace_ranges.any(axis=0) & expected & ~live)
        if lost_traces or not (np.isfinite(self.trace_ranges).all() and self._serves(band)):
            dense = ArrayResponse(self.written_out())
            return dense.live_kernel(band, live, weight, dtype, swap, near)
        whole = as_kernel(self.kernel(band))
        if whole.shape != (due := (len(band), *live.shape)):
            raise InputError(
                f"{type(self).__name__}.kernel gave shape {whole.shape} where {due} is due: return "
                "(frequency, receiver, source), for the frequencies of the band only."
            )
        whole = whole.holding([resident(each, near) for each in whole.arrays])
        require_true_transpose(whole)
        self._compare_with_a_shot(whole, band, live)
        live, gains = live.T if swap else live, np.full(len(band), band.dt * weight, dtype)
        sources, receivers = np.flatnonzero(live.any(axis=1)), np.asarray(live.any(axis=0))
        return Selection(whole, gains, sources, receivers, swap)

    def kernel_bytes(self, band: Band, dtype: np.dtype) -> int:
        """What a kernel on ``band`` adds to the memory. The default tries the highest frequency."""
        if not self._serves(band):
            return len(band) * len(self) ** 2 * dtype.itemsize
        tried = as_kernel(self.kernel(replace(band, start=band.stop - 1)))
        return tried.nbytes * len(band) // len(tried)

    def filtered(self, factor: float, delay: float, dt: float, near: np.ndarray | None) -> Any:
        """Data that are scaled, and later by ``delay``. Traces that are not ``near`` are dead."""
        return _Filtered(self, factor, delay, dt)

    def beside(self, other: Array) -> Any:
        """The same data, for work with an array that may be on Dask."""
        return self

    def digest(self) -> Array:
        """An array that tells it from any other."""
        return self

    def to_store(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a survey's store takes in its header, and as arrays: by default, the traces."""
        return {}, {"data": self}

    def _serves(self, band: Band) -> bool:
        return self.band is None or self.band.nfft == band.nfft

    def _compare_with_a_shot(self, kernel: Kernel, band: Band, live: np.ndarray) -> None:
        """The checks read the shots and the schemes use the kernel, so the two must agree."""
        shots = np.flatnonzero(live.any(axis=1))
        shot = shots[len(shots) // 2 :][:1]
        column = Selection(kernel, np.ones(len(band), np.complex64), shot).block()
        ours, due = (
            np.asarray(each)[:, live[shot[0]]]
            for each in (column, plain_spectra(self[shot].T, band))
        )
        if not (error := norm(ours, minus=due) / (norm(due) or 1.0)) <= AGREEMENT:
            warn(
                f"{type(self).__name__}.kernel is {error:.0%} off the spectra of its own shots. It "
                "should be np.fft.rfft(traces, band.nfft).T[band.start : band.stop], with no dt, "
                "dx or other factor."
            )

    def _pieces(self, shots: np.ndarray) -> Iterator[Array]:
        return (self[some] for some in _runs(shots))


class ArrayResponse(Response):
    """The traces of a NumPy, memory-mapped, Dask or device array."""

    def __init__(self, data: Array) -> None:
        self.data, self.shape, self.dtype = data, tuple(data.shape), dtype_of(data)

    def shots(self, indices: np.ndarray) -> np.ndarray:
        return np.asarray(to_host(pick(self.data, indices)))

    def kernel(self, band: Band) -> Array:
        return plain_spectra(transpose(self.data), band)

    @cached_property
    def trace_ranges(self) -> np.ndarray:
        return trace_ranges(self.data)

    def live_ranges(self, live: np.ndarray) -> np.ndarray:
        return np.where(live, trace_ranges(self.data, live), 0)

    def written_out(self) -> Array:
        return self.data

    def live_kernel(
        self, band: Band, live: np.ndarray, weight: float, dtype: Any, swap: bool, near: Any = None
    ) -> Array:
        data, live = (swapaxes(self.data, 0, 1), live.T) if swap else (self.data, live)
        shots = np.flatnonzero(live.any(axis=1))
        if isinstance(data, np.ndarray) and (strips := Strips.of(live[shots].T)):
            values = np.empty((len(band), len(live), strips.width), dtype)
            for receivers, columns in strips.spans():
                own = shots[columns], receivers
                values[:, receivers] = masked_kernel(data[own], live[own], band, weight, dtype)
            return Banded(resident(values, near), strips)
        if len(shots) < len(live):
            data, live = pick(data, shots), live[shots]
        return resident(masked_kernel(data, live, band, weight, dtype), near)

    def kernel_bytes(self, band: Band, dtype: np.dtype) -> int:
        return len(band) * len(self) ** 2 * dtype.itemsize

    def filtered(self, factor: float, delay: float, dt: float, near: np.ndarray | None) -> Array:
        return changed(self.data, near, lambda traces: _filtered(traces, factor, delay, dt))

    def beside(self, other: Array) -> Array:
        return beside(other, self.data)

    def digest(self) -> Array:
        return self.data

    def to_store(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {}, {"data": self.data}

    def _pieces(self, shots: np.ndarray) -> Iterator[Array]:
        if len(shots) == len(self):
            return iter([self.data])
        return (gathers_of(self.data, some) for some in _runs(shots))


class FiledResponse(Response):
    """Traces that are still in their files."""

    def __init__(self, data: Filed) -> None:
        self.data, self.shape, self.dtype = data, data.shape, data.dtype

    def shots(self, indices: np.ndarray) -> np.ndarray:
        return self.data[indices]

    def kernel(self, band: Band) -> Array:
        return plain_spectra(self.written_out().T, band)

    @cached_property
    def trace_ranges(self) -> np.ndarray:
        """They stand for any samples that vary. Those are checked when they are read."""
        return np.multiply.outer(np.array([-1, 1], np.float32), self.data.held)

    def written_out(self) -> Array:
        return np.asarray(self.data)

    def live_kernel(
        self, band: Band, live: np.ndarray, weight: float, dtype: Any, swap: bool, near: Any = None
    ) -> Array:
        return ArrayResponse(self.written_out()).live_kernel(band, live, weight, dtype, swap, near)

    def kernel_bytes(self, band: Band, dtype: np.dtype) -> int:
        return len(band) * len(self) ** 2 * dtype.itemsize

    def filtered(self, factor: float, delay: float, dt: float, near: np.ndarray | None) -> Filed:
        return self.data.changed(partial(_filtered, factor=factor, delay=delay, dt=dt))

    def to_store(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {}, {"data": self.data}


class _Filtered(Response):
    """Any response, scaled and delayed as it is read."""

    def __init__(self, whole: Response, factor: float, delay: float, dt: float) -> None:
        self.whole, self.factor, self.delay, self.dt = whole, factor, delay, dt
        self.shape, self.band = whole.shape, whole.band

    def shots(self, indices: np.ndarray) -> np.ndarray:
        return _filtered(self.whole[indices], self.factor, self.delay, self.dt)

    def kernel(self, band: Band) -> Kernel:
        return Selection(as_kernel(self.whole.kernel(band)), self._gains(band))

    def live_kernel(
        self, band: Band, live: np.ndarray, weight: float, dtype: Any, swap: bool, near: Any = None
    ) -> Kernel:
        kernel = self.whole.live_kernel(band, live, weight, dtype, swap, near)
        return Selection(as_kernel(kernel), self._gains(band).astype(dtype))

    def _gains(self, band: Band) -> np.ndarray:
        return self.factor * np.exp(-2j * np.pi * band.f * self.delay)


def traces_on(device: Array | None, data: Response | Array) -> Response | Array:
    """A survey's data on the ``device`` of an array, or on the host for None."""
    if device is None:
        return to_host(data)
    if isinstance(data, Response):
        raise InputError(
            f"A survey that is held as {type(data).__name__} runs on NumPy only: leave the device "
            "out, or use the original traces."
        )
    return moved_to(device, data if on_device(data) else np.asarray(data))


def as_response(data: Response | Array) -> Response:
    if not isinstance(data, Response):
        return FiledResponse(data) if isinstance(data, Filed) else ArrayResponse(data)
    if not isinstance(data.band, Band | None):
        raise InputError(f"{type(data).__name__}.band is {data.band!r}: give a Band, or rename it.")
    return data


def masked_kernel(data: Array, live: np.ndarray, band: Band, dx: float, dtype: Any) -> Array:
    """The spectra of (source, receiver, time) traces times dt·dx, with zeros for the dead ones."""

    def transform(out: np.ndarray, traces: np.ndarray, alive: np.ndarray) -> None:
        traces = traces if alive.all() else np.where(alive, traces, 0)
        write_spectra(band, band.dt * dx, 0, 0, out, traces)

    if on_device(data):
        xp = namespace(data)
        traces = xp.where(moved_to(data, live[..., None]), data, zeros(data, (), dtype_of(data)))
        return plain_spectra(transpose(traces), band, scale=band.dt * dx, dtype=dtype)
    shape = (len(band), *live.T.shape)
    arrays = data.T, live.T[None]
    return fill(transform, *arrays, shape=shape, dtype=dtype, **blocks_of(data.T))


def changed(
    data: Array, near: np.ndarray | None, change: Callable[..., Array], *by_trace: np.ndarray
) -> Array:
    """``change(data, *by_trace)``, which treats each trace by itself.

    Traces that are not ``near`` go on taking no memory.
    """
    if isinstance(data, Filed):
        return data.changed(change, *by_trace)
    if near is None or not isinstance(data, np.ndarray) or data.dtype != np.float32:
        return change(data, *by_trace)
    result = sparse_zeros(data.shape)
    for shot, receivers in enumerate(near):
        gather = (each[shot, receivers][None] for each in (data, *by_trace))
        result[shot, receivers] = change(*gather)[0]
    return result


def _runs(shots: np.ndarray) -> list[np.ndarray]:
    return np.array_split(shots, len(shots) // SHOTS_AT_ONCE + 1)


def _filtered(traces: Array, factor: float, delay: float, dt: float) -> Array:
    traces = shifted(traces, dt, delay) if delay else traces[...]
    if on_device(traces):  # Not every library multiplies integers by a float.
        traces = cast(traces, np.result_type(dtype_of(traces), np.float32))
    return traces if delay and factor == 1 else traces * factor
