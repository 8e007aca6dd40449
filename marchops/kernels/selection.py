"""The live part of any kernel, with a gain for each frequency."""

import numpy as np

from marchops.kernels.protocol import Kernel


class Selection(Kernel):
    """Some ``columns`` of a kernel or of its transpose, times ``gains``, which set the precision.

    ``rows`` is False for the rows that are to be zero.
    """

    def __init__(
        self,
        whole: Kernel,
        gains: np.ndarray,
        columns: np.ndarray | None = None,
        rows: np.ndarray | None = None,
        transposed: bool = False,
    ) -> None:
        height, self.width = whole.shape[:0:-1] if transposed else whole.shape[1:]
        self.columns = np.arange(self.width) if columns is None else columns
        self.dead = np.flatnonzero([] if rows is None else ~rows)
        self.whole, self.transposed = whole.holding(()), transposed
        shape = len(whole), height, len(self.columns)
        super().__init__(shape, *whole.arrays, gains, dtype=gains.dtype)

    @property
    def nbytes(self) -> int:
        return self.whole.holding(self.arrays[:-1]).nbytes + self.arrays[-1].nbytes

    def multiply(self, x: np.ndarray, transpose: bool) -> np.ndarray:
        whole, x = self.whole.holding(self.arrays[:-1]), x * self.arrays[-1][:, None, None]
        if transpose:
            x[:, self.dead] = 0
            return whole.multiply(x, not self.transposed)[:, self.columns]
        spread = np.zeros((len(x), self.width, x.shape[2]), x.dtype)
        spread[:, self.columns] = x
        found = whole.multiply(spread, self.transposed)
        found[:, self.dead] = 0
        return found
