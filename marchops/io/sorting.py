"""Read traces into their places in a (gather, receiver, time) array."""

import numpy as np
from scipy import fft

from marchops.core.errors import warn
from marchops.core.files import PathLike, require_writable
from marchops.core.memory import require_memory
from marchops.io.trace_set import TraceSet

MOST_EMPTY = 1000  # A grid may hold this many times the samples that the files do.


def sort_traces(
    traces: TraceSet,
    rows: np.ndarray,
    columns: np.ndarray,
    shape: tuple[int, int],
    *,
    skip: np.ndarray | bool = False,
    scale: float = 1.0,
    scratch: PathLike | None = None,
) -> np.ndarray:
    """From t = 0, with zeros where no live trace belongs."""
    slots = np.full(traces.count, -1)
    slots[traces.used] = np.where(skip | ~traces.live, -1, rows * shape[1] + columns)
    if twice := first_clash(slots):
        traces.refuse(
            twice[1],
            f"two traces at one position, this and {traces.name(twice[0])}. Remove or stack the "
            "duplicates, or check sx and gx.",
        )
    shifts = np.where(slots < 0, 0, traces.joined(lambda each: each.start_times) / traces.dt)
    data = _allocate(traces, shape, shifts, slots >= 0, scratch)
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


def _allocate(
    traces: TraceSet,
    shape: tuple[int, int],
    shifts: np.ndarray,
    placed: np.ndarray,
    scratch: PathLike | None,
) -> np.ndarray:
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
    dtype = np.result_type(*(file.dtype for file in traces.files))
    if scratch is not None:
        path = require_writable(scratch, [file.path for file in traces.files]).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # An earlier survey may still be mapped from it.
        return np.lib.format.open_memmap(path, "w+", dtype, full)
    ways_out = "give scratch=, a file to hold it, or convert it to a .zarr store"
    size = np.prod(full, dtype=float) * dtype.itemsize
    require_memory(size, f"Reading {traces.files[0].path} into shape {full}", ways_out)
    return np.zeros(full, dtype)


def place(flat: np.ndarray, slots: np.ndarray, traces: np.ndarray, shift: float) -> None:
    """Write traces that start ``shift`` samples after t = 0."""
    whole, samples = round(shift), traces.shape[1]
    if abs(shift - whole) > 1e-3:
        delay = np.exp(-2j * np.pi * fft.rfftfreq(2 * samples) * (shift - whole))
        traces = fft.irfft(fft.rfft(traces, 2 * samples) * delay)[:, :samples]
    flat[slots, max(whole, 0) : whole + samples] = traces[:, max(-whole, 0) :]
