"""The traces of one or more files, to be sorted into gathers."""

import glob
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn, TypeAlias, Unpack

import numpy as np
from scipy import fft

from marchops.errors import InputError, warn
from marchops.io.line import along_line
from marchops.io.traces import FileOptions, TraceFile
from marchops.memory import require_memory
from marchops.store import PathLike, is_store

Paths: TypeAlias = PathLike | Sequence[PathLike]

MOST_EMPTY = 1000  # A grid may hold this many times the samples that the files do.
NOT_SEISMIC = (".txt", ".csv", ".md", ".log", ".json", ".png", ".pdf", ".par", ".sh", ".py")


def expand(paths: Paths) -> list[Path]:
    """The files that a path, a folder, a pattern or a list of these stands for."""
    if isinstance(paths, Sequence) and not isinstance(paths, str):
        found = [path for each in paths for path in expand(each)]
    elif (path := Path(paths)).is_dir() and not is_store(path):
        found = [
            each
            for each in sorted(path.iterdir())
            if each.is_file() and each.name[0] != "." and each.suffix.lower() not in NOT_SEISMIC
        ]
    elif not path.exists() and set(str(path)) & set("*?["):
        found = sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
    else:
        found = [path]
    if not found:
        raise InputError(f"{paths} holds or matches no seismic file: check the path.")
    return found


class Records:
    """The headers of every trace. :meth:`gather` then reads the samples into place."""

    def __init__(self, paths: Sequence[Path], **options: Unpack[FileOptions]) -> None:
        self.files = [TraceFile(path, **options).scan() for path in paths]
        self.ends = np.cumsum([len(file.headers) for file in self.files])
        intervals = [file.interval() for file in self.files]
        self.dt = intervals[0]
        for file, dt in zip(self.files, intervals, strict=True):
            if not dt:
                raise InputError(f"{file.path} has no sample interval: give dt (--dt), in seconds.")
            if abs(dt - self.dt) > 1e-4 * dt:
                raise InputError(
                    f"The sampling differs: dt is {dt:g} s in {file.path} and {self.dt:g} s in "
                    f"{paths[0]}. Resample one of them."
                )
        self.dead = np.concatenate([file.flagged_dead() for file in self.files])
        if (angular := np.flatnonzero(np.isin(self.word("counit"), (2, 3, 4)))).size:
            self.refuse(angular[0], "its coordinates are angles (counit). Project them to metres.")
        sources, receivers = (
            np.stack([self.metres(f"{side}x"), self.metres(f"{side}y")], axis=1) for side in "sg"
        )
        # A trace that is flagged dead often has blank positions too.
        blank = self.dead & ~sources.any(axis=1) & ~receivers.any(axis=1)
        self.used = np.arange(len(blank)) if blank.all() else np.flatnonzero(~blank)
        self.sources, self.receivers, self.rough_spacing = along_line(
            sources[self.used], receivers[self.used], self.refuse_used
        )

    def word(self, name: str) -> np.ndarray:
        return np.concatenate([file.headers[name] for file in self.files])

    def metres(self, name: str, scalar: str = "scalco") -> np.ndarray:
        return np.concatenate([file.metres(name, scalar) for file in self.files])

    def name(self, trace: int) -> str:
        number = int(np.searchsorted(self.ends, trace, side="right"))
        return f"{self.files[number].path}, trace {trace - [0, *self.ends][number] + 1}"

    def refuse(self, trace: int, cause: str) -> NoReturn:
        raise InputError(f"{self.name(trace)}: {cause}")

    def refuse_used(self, index: int, cause: str) -> NoReturn:
        self.refuse(self.used[index], cause)

    def gather(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        shape: tuple[int, int],
        *,
        skip: np.ndarray | bool = False,
        scale: float = 1.0,
        scratch: PathLike | None = None,
    ) -> np.ndarray:
        """A (gather, receiver, time) array from t = 0, with zeros where no live trace belongs."""
        slots = np.full(len(self.dead), -1)
        slots[self.used] = np.where(skip | self.dead[self.used], -1, rows * shape[1] + columns)
        self._require_distinct(slots)
        shifts = np.concatenate([file.start_times() for file in self.files]) / self.dt
        shifts[slots < 0] = 0
        data = self._allocate(shape, shifts, scratch)
        flat = data.reshape(-1, data.shape[2])
        for file, first in zip(self.files, [0, *self.ends], strict=False):
            for span, block in file.blocks():
                own = slice(first + span.start, first + span.stop)
                live = slots[own] >= 0
                file.require_finite(block, span, live)
                for shift in np.unique(shifts[own][live]):
                    chosen = live & (shifts[own] == shift)
                    traces = (block if chosen.all() else block[chosen]).astype(
                        data.dtype, copy=False
                    )
                    traces = traces if scale == 1 else traces * scale
                    _place(flat, slots[own][chosen], traces, shift)
        return data

    def _require_distinct(self, slots: np.ndarray) -> None:
        order = np.argsort(slots, kind="stable")
        twice = np.flatnonzero((np.diff(slots[order]) == 0) & (slots[order][1:] >= 0))
        if twice.size:
            self.refuse(
                order[twice[0] + 1],
                f"two traces at one position, this and {self.name(order[twice[0]])}. Remove or "
                "stack the duplicates, or check sx and gx.",
            )

    def _allocate(
        self, shape: tuple[int, int], shifts: np.ndarray, scratch: PathLike | None
    ) -> np.ndarray:
        lengths = np.repeat([file.layout.samples for file in self.files], np.diff([0, *self.ends]))
        if np.ptp(lengths):
            shortest = self.name(int(lengths.argmin()))
            warn(f"{shortest} is shorter than others, and is padded with zeros.")
        wild = np.flatnonzero((shifts > 10 * lengths) | (shifts <= 1 - lengths))
        if wild.size:
            start = shifts[wild[0]] * self.dt
            self.refuse(wild[0], f"it starts at {start:g} s, far from 0. Correct delrt or f1.")
        full = (*shape, int(np.max(lengths + np.rint(shifts))))
        if np.prod(full, dtype=float) > max(MOST_EMPTY * lengths.sum(), 1e7):
            self.refuse(0, f"{len(lengths)} traces barely touch a grid of {full}. Check sx and gx.")
        dtype = np.result_type(*(file.dtype for file in self.files))
        if scratch is not None:
            return np.lib.format.open_memmap(scratch, "w+", dtype, full)
        ways_out = "give scratch=, a file to hold it, or convert it to a .zarr store"
        size = np.prod(full, dtype=float) * dtype.itemsize
        require_memory(size, f"Reading {self.files[0].path} into shape {full}", ways_out)
        return np.zeros(full, dtype)


def _place(flat: np.ndarray, slots: np.ndarray, traces: np.ndarray, shift: float) -> None:
    """Write traces that start ``shift`` samples after t = 0."""
    whole, samples = round(shift), traces.shape[1]
    if abs(shift - whole) > 1e-3:
        delay = np.exp(-2j * np.pi * fft.rfftfreq(2 * samples) * (shift - whole))
        traces = fft.irfft(fft.rfft(traces, 2 * samples) * delay)[:, :samples]
    flat[slots, max(whole, 0) : whole + samples] = traces[:, max(-whole, 0) :]
