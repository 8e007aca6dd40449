"""Time reversal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.arrays import conj, dtype_of, is_complex, namespace, pick
from marchops.core.errors import InputError, require_choice, warn
from marchops.kernels.blocks import Array, blockwise
from marchops.operators.base import SelfAdjoint, complex_type, real_type


class TimeReversal(SelfAdjoint):
    r"""Replace t by −t.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, ...) of spectra, or (time, ...) of traces with t = 0 in the middle.
    dtype : data type
        Sets the precision.
    domain : {"spectra", "traces"}, optional
        What it acts on. Left out, a complex ``dtype`` declares spectra and a real one traces,
        and an array of the other kind is refused.

    Notes
    -----
    :math:`y(t) = x(-t)`, or :math:`y(\omega) = x(\omega)^*`. On spectra it is therefore linear
    over the real numbers only.

    Examples
    --------
    >>> TimeReversal((3,), domain="traces") @ np.float32([1, 2, 3])
    array([3., 2., 1.], dtype=float32)
    """

    coupled_axes = (0,)

    def __init__(
        self, dims: Sequence[int], *, dtype: DTypeLike = "complex64", domain: str | None = None
    ) -> None:
        self._stated = domain is not None
        domain = domain or ("spectra" if np.dtype(dtype).kind == "c" else "traces")
        self.takes = self.gives = require_choice("domain", domain, ("spectra", "traces"))
        traces = domain == "traces"
        super().__init__(dims, dtype=(real_type if traces else complex_type)(dtype), clinear=traces)
        if traces and dims[0] % 2 == 0:
            raise InputError(f"{dims[0]} samples have no middle for t = 0: give an odd number.")

    def _inspect(self, x: Array) -> None:
        if doubt := self._doubt(x):
            raise InputError(doubt)

    def _doubt(self, x: Array) -> str | None:
        xp, real = namespace(x), not is_complex(x)
        if self._stated or real == self.clinear or not xp.any((x if real else xp.imag(x)) != 0):
            return None
        return (
            f"This TimeReversal is for {self.takes}, and got a {dtype_of(x)} array: say what it "
            "acts on, with domain='traces' or domain='spectra'."
        )

    def forward(self, x: Array) -> Array:
        if doubt := self._doubt(x):  # It may be the trial vector of a dot test or a solver.
            warn(doubt)
        if self.takes == "traces":
            return pick(x, np.arange(x.shape[0])[::-1])
        return blockwise(conj, x, axis=None)

    def _consume(self, x: Array) -> Array:
        if self.takes == "spectra" and is_complex(x):
            return blockwise(conj, x, axis=None, overwrite_first=True)
        return self.forward(x)
