"""Time reversal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from marchops.blocks import Array, fill
from marchops.errors import InputError
from marchops.operators.base import SelfAdjoint


class TimeReversal(SelfAdjoint):
    """Replace t by −t.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, ...) of spectra, or (time, ...) of traces with t = 0 in the middle.
    dtype : data type
        Complex for spectra, real for traces.

    Notes
    -----
    On spectra this is the complex conjugate, which is linear over the real numbers only.

    Examples
    --------
    >>> TimeReversal((3,), dtype="float32") @ np.float32([1, 2, 3])
    array([3., 2., 1.], dtype=float32)
    """

    coupled_axes = (0,)

    def __init__(self, dims: Sequence[int], *, dtype: DTypeLike = "complex64") -> None:
        super().__init__(dims, dtype=dtype, clinear=np.dtype(dtype).kind != "c")
        if self.clinear and dims[0] % 2 == 0:
            raise InputError(f"{dims[0]} samples have no middle for t = 0: give an odd number.")

    def forward(self, x: Array) -> Array:
        if self.clinear:
            return x[::-1].copy()
        return fill(_conjugate, x, shape=x.shape, dtype=x.dtype)

    def _consume(self, x: Array) -> Array:
        return self.forward(x) if self.clinear else np.conjugate(x, out=x)


def _conjugate(out: np.ndarray, block: np.ndarray) -> None:
    np.conjugate(block, out=out)
