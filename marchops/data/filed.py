"""Traces that stay in their files until they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from marchops.core.memory import ROOMY, allowed_memory, require_memory, zeros_for
from marchops.core.spans import TRACES_AT_ONCE


class Source(Protocol):
    """The traces of one file."""

    def __len__(self) -> int: ...

    def read(self, rows: np.ndarray) -> np.ndarray:
        """(row, time), of rising rows."""


@dataclass(frozen=True, eq=False, repr=False)
class Filed:
    """It stands for an array whose last axis is time. Indexing reads, and gives a NumPy array.

    Attributes
    ----------
    numbers : array of int, (term, ...)
        Each trace is the sum of these, counted through all ``sources``. −1 stands for none.
    changes : tuple
        What is done to (1, trace, time) samples once they are read, which leaves ``samples`` of
        them. Each is a function, followed by any arrays from which it gets each trace's value.
    """

    sources: tuple[Source, ...]
    numbers: np.ndarray
    samples: int
    dtype: np.dtype
    changes: tuple[tuple[Any, ...], ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return *self.numbers.shape[1:], self.samples

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=np.int64))

    @property
    def held(self) -> np.ndarray:
        """Which traces are in a file. The others are zero."""
        return np.asarray(self.numbers[0] >= 0)

    @property
    def nbytes(self) -> int:
        """What those traces would take in memory."""
        return int(self.held.sum()) * self.samples * self.dtype.itemsize

    def part(self, *index: Any) -> "Filed":
        """Some of the traces, still unread."""
        changes = tuple((do, *(each[index] for each in values)) for do, *values in self.changes)
        return replace(self, numbers=self.numbers[:, *index], changes=changes)

    def changed(
        self, change: Callable[..., Any], *by_trace: np.ndarray, longer: int = 0
    ) -> "Filed":
        changes = *self.changes, (change, *by_trace)
        return replace(self, changes=changes, samples=self.samples + longer)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        if any(each is ... or each is None for each in index):
            return np.asarray(self)[index]
        traces, times = index[: self.ndim - 1], index[self.ndim - 1 :]
        return np.asarray(self.part(*traces))[..., *times]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        ways_out = "take a few shots at a time"
        require_memory(self.nbytes, "Reading these traces from their files", ways_out)
        held = np.flatnonzero(self.held)
        data = zeros_for(len(held), self.shape, self.dtype)
        flat, numbers = data.reshape(-1, self.samples), self.numbers.reshape(len(self.numbers), -1)
        held = held[np.argsort(numbers[0, held], kind="stable")]  # In the order of the files.
        for first in range(0, len(held), TRACES_AT_ONCE):
            some = held[first : first + TRACES_AT_ONCE]
            traces = self._summed(numbers[:, some])
            for change, *values in self.changes:
                traces = change(traces[None], *(np.ravel(each)[None, some] for each in values))[0]
            flat[some] = traces
        return np.asarray(data, dtype)

    def __repr__(self) -> str:
        return f"Traces of shape {self.shape}, in {len(self.sources)} files"

    def _summed(self, numbers: np.ndarray) -> np.ndarray:
        ends, total = np.cumsum([len(each) for each in self.sources]), None
        for term in numbers:
            file = np.where(term < 0, -1, np.searchsorted(ends, term, side="right"))
            for number in np.unique(file[file >= 0]):
                source = self.sources[number]
                rows, order = np.unique(term[file == number], return_inverse=True)
                traces = source.read(rows - ends[number] + len(source))
                if total is None and len(rows) == len(term):  # They all come from this one.
                    total = traces[order].astype(self.dtype, copy=False)
                    continue
                if total is None:
                    total = np.zeros((len(term), traces.shape[1]), self.dtype)
                total[file == number] += traces[order]
        return np.asarray(total)


def fits_memory(data: Any) -> bool:
    return bool(data.nbytes < ROOMY * allowed_memory())


@dataclass(frozen=True, eq=False)
class _Signed:
    """Any traces as a source, counted along their flattened axes."""

    traces: Filed | np.ndarray
    sign: int

    def __len__(self) -> int:
        return self.traces.size // self.traces.shape[-1]

    def read(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self.sign * self.traces[np.unravel_index(rows, self.traces.shape[:-1])])


def difference(whole: Filed | np.ndarray, part: Filed | np.ndarray) -> Filed | np.ndarray:
    """It is taken when it is read, if either is in files. Traces that both lack take no memory."""
    held = [each.held if isinstance(each, Filed) else each.any(axis=-1) for each in (whole, part)]
    either = held[0] | held[1]
    rows = np.arange(either.size).reshape(either.shape)
    numbers = np.stack([np.where(either, rows, -1), np.where(held[1], rows + rows.size, -1)])
    both = Filed((_Signed(whole, 1), _Signed(part, -1)), numbers, part.shape[-1], part.dtype)
    return both if Filed in (type(whole), type(part)) else np.asarray(both)
