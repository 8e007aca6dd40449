"""Read traces into their places in a (gather, receiver, time) array."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from marchops.core.errors import InputError, quietly, warn
from marchops.core.files import PathLike, require_writable
from marchops.core.memory import ROOMY, allowed_memory, require_memory, zeros_for
from marchops.data.filed import Filed
from marchops.data.in_files import stamp
from marchops.io.arrays import is_numpy
from marchops.io.header_values import FileOptions
from marchops.io.trace_file import TraceFile
from marchops.io.trace_set import TraceSet

MOST_EMPTY = 1000  # A grid may hold this many times the samples that the files do.


@dataclass(frozen=True, eq=False)
class _FileRows:
    """The traces of one file, each of which starts ``shifts`` samples after t = 0."""

    path: Path
    stamp: tuple[int, int]
    options: FileOptions
    shifts: np.ndarray
    samples: int
    scale: float

    def __len__(self) -> int:
        return len(self.shifts)

    def read(self, rows: np.ndarray) -> np.ndarray:
        if not self.path.is_file() or stamp(self.path) != self.stamp:
            raise InputError(
                f"{self.path} has changed or gone since it was opened, or this machine cannot see "
                "it: read it again."
            )
        with quietly():  # They were given when it was opened.
            file = TraceFile(self.path, **self.options | {"positions": None})
        data = np.zeros((len(rows), self.samples), file.dtype)
        for own, values in file.take(rows):
            for shift in np.unique(self.shifts[own]):
                chosen = self.shifts[own] == shift
                scaled = values[chosen].astype(data.dtype, copy=False) * self.scale
                place(data, np.searchsorted(rows, own[chosen]), scaled, shift)
        return data


def sort_traces(
    traces: TraceSet,
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, int],
    *,
    skip: np.ndarray | bool = False,
    scale: float = 1.0,
    scratch: PathLike | None = None,
    in_memory: bool | None = True,
) -> Any:
    """From t = 0, with zeros where no live trace belongs.

    Unless they are to be ``in_memory`` they stay in the files. None leaves that to their size.
    """
    slots = np.full(traces.count, -1)
    slots[traces.used] = np.where(skip | ~traces.live, -1, rows * shape[1] + columns)
    if twice := first_clash(slots):
        traces.refuse(
            twice[1],
            f"two traces at one position, this and {traces.name(twice[0])}. Remove or stack the "
            "duplicates, or check sx and gx.",
        )
    shifts = np.where(slots < 0, 0, traces.joined(lambda each: each.start_times) / traces.dt)
    placed, dtype = np.flatnonzero(slots >= 0), np.result_type(*(f.dtype for f in traces.files))
    full = _shape_in_time(traces, shape, shifts, slots >= 0)
    if in_memory is None:
        in_memory = len(placed) * full[2] * dtype.itemsize < ROOMY * allowed_memory()
    if not in_memory and scratch is None:
        numbers = np.full((1, *shape), -1, np.int32)
        numbers.flat[slots[placed]] = placed
        sources = (
            _FileRows(file.path.resolve(), stamp(file.path), file.options, own, full[2], scale)
            for file, own in zip(traces.files, np.split(shifts, traces.ends[:-1]), strict=True)
        )
        return Filed(tuple(sources), numbers, full[2], dtype)
    data = _allocate(traces, len(placed), full, dtype, scratch)
    flat = data.reshape(-1, data.shape[2])
    for file, first in zip(traces.files, [0, *traces.ends], strict=False):
        for span, block in file.blocks():
            own = slice(first + span.start, first + span.stop)
            live = slots[own] >= 0
            file.require_finite(block, span, live)
            for shift in np.unique(shifts[own][live]):
                chosen = live & (shifts[own] == shift)
                values = (block if chosen.all() else block[chosen]).astype(data.dtype, copy=False)
                with np.errstate(over="ignore"):  # The survey reports what is not finite.
                    place(flat, slots[own][chosen], values if scale == 1 else values * scale, shift)
    return data


def first_clash(slots: np.ndarray) -> tuple[int, int] | None:
    """Two indices that hold the same slot. Negative slots do not count."""
    order = np.argsort(slots, kind="stable")
    twice = np.flatnonzero((np.diff(slots[order]) == 0) & (slots[order][1:] >= 0))
    return (order[twice[0]], order[twice[0] + 1]) if twice.size else None


def _shape_in_time(
    traces: TraceSet, shape: tuple[int, int], shifts: np.ndarray, placed: np.ndarray
) -> tuple[int, int, int]:
    lengths = np.concatenate([file.lengths for file in traces.files])
    counted = np.flatnonzero(placed) if placed.any() else traces.used
    if np.ptp(lengths[counted]):
        shortest = traces.name(counted[lengths[counted].argmin()])
        warn(f"{shortest} is shorter than others, and is padded with zeros.")
    wild = np.flatnonzero(placed & ((shifts > 10 * lengths) | (shifts <= 1 - lengths)))
    if wild.size:
        start = shifts[wild[0]] * traces.dt
        traces.refuse(wild[0], f"it starts at {start:g} s, far from 0. Correct delrt or f1.")
    full = (*shape, int(np.max((lengths + np.rint(shifts))[counted])))
    if np.prod(full, dtype=float) > max(MOST_EMPTY * lengths.sum(), 1e7):
        traces.refuse(0, f"{len(lengths)} traces barely touch a grid of {full}. Check sx and gx.")
    return full


def _allocate(
    traces: TraceSet, count: int, full: tuple[int, ...], dtype: np.dtype, scratch: PathLike | None
) -> np.ndarray:
    if scratch is not None:
        path = require_writable(scratch, [file.path for file in traces.files]).resolve()
        if path.is_file() and path.stat().st_size and not is_numpy(path):
            raise InputError(f"{path} is no NumPy file, and would be lost: name another scratch.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # An earlier survey may still be mapped from it.
        return np.lib.format.open_memmap(path, "w+", dtype, full)
    ways_out = "give scratch=, a file to hold it, or convert it to a .zarr store"
    size = float(count) * full[2] * dtype.itemsize
    require_memory(size, f"Reading {traces.files[0].path} into shape {full}", ways_out)
    return zeros_for(count, full, dtype)


def place(flat: np.ndarray, slots: np.ndarray, traces: np.ndarray, shift: float) -> None:
    """Write traces that start ``shift`` samples after t = 0."""
    whole, samples = round(shift), traces.shape[1]
    if abs(shift - whole) > 1e-3:
        delay = np.exp(-2j * np.pi * fft.rfftfreq(2 * samples) * (shift - whole))
        traces = fft.irfft(fft.rfft(traces, 2 * samples) * delay)[:, :samples]
    flat[slots, max(whole, 0) : whole + samples] = traces[:, max(-whole, 0) :]
