"""Matrices that are zero beyond some distance from their diagonals, as a short cable leaves R."""

from dataclasses import dataclass

import numpy as np

from marchops.kernels.blocks import Array
from marchops.kernels.protocol import Kernel

ROWS = 32  # Of a strip. Fewer would hold less beyond the band, but multiply more slowly.
NARROW = 1 / 3  # Of the columns. A wider band gains too little over whole matrices.


@dataclass(frozen=True, eq=False)
class Strips:
    """Runs of rows, each with the first of its ``width`` columns."""

    shape: tuple[int, int]
    starts: np.ndarray
    width: int

    @classmethod
    def of(cls, held: np.ndarray) -> "Strips | None":
        """Those that cover a (row, column) mask, if they are narrow."""
        used = np.logical_or.reduceat(held, np.arange(0, len(held), ROWS))
        columns = held.shape[1]
        first, last = used.argmax(axis=1), columns - used[:, ::-1].argmax(axis=1)
        width = int(np.max((last - first) * used.any(axis=1)))
        if width > NARROW * columns:
            return None
        return cls((len(held), columns), np.minimum(first, columns - width), width)

    def spans(self) -> list[tuple[slice, slice]]:
        """The rows and the columns of each."""
        return [
            (slice(ROWS * number, ROWS * (number + 1)), slice(start, start + self.width))
            for number, start in enumerate(self.starts.tolist())
        ]


class Banded(Kernel):
    """Holds ``values``, (frequency, row, width): of each row only the columns of its strip."""

    def __init__(self, values: Array, strips: Strips) -> None:
        super().__init__((len(values), *strips.shape), values, dtype=values.dtype)
        self.strips = strips

    def multiply(self, x: np.ndarray, transpose: bool) -> np.ndarray:
        values = self.arrays[0]
        shape = len(x), self.shape[2 if transpose else 1], x.shape[2]
        found = np.zeros(shape, np.result_type(values, x))
        for rows, columns in self.strips.spans():
            if transpose:
                found[:, columns] += values[:, rows].swapaxes(1, 2) @ x[:, rows]
            else:
                np.matmul(values[:, rows], x[:, columns], out=found[:, rows])
        return found
