"""Normal moveout."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_array

from marchops.core.arrays import (
    Array,
    cast,
    dtype_of,
    full_precision,
    moved_to,
    on_device,
    pick,
    reshape,
    set_at,
    zeros,
)
from marchops.core.errors import InputError, require_number
from marchops.geometry.interpolation import sparse_sinc
from marchops.operators.base import Operator, real_type


class NMO(Operator):
    r"""Flatten the hyperbolas of one velocity, or restore them.

    Parameters
    ----------
    samples : int
        Length of the traces, which start at t = 0.
    dt : float
        Sample interval, in seconds.
    offsets : array, (station, gather)
        In metres.
    velocity : float
        In m/s.
    inverse : bool
        Undo the correction.

    Notes
    -----
    :math:`y(\tau) = x(\sqrt{\tau^2 + h^2 / v^2})`, by sinc interpolation on (time, station,
    gather) traces. Nothing is muted, so only the times before :math:`h / v` are lost.

    Examples
    --------
    >>> spike = np.float32(np.arange(10) == 5).reshape(10, 1, 1)
    >>> int((NMO(10, 0.1, [[300]], velocity=1000) @ spike).argmax())
    4
    """

    coupled_axes = (0,)
    takes = gives = "traces"

    def __init__(
        self,
        samples: int,
        dt: float,
        offsets: ArrayLike,
        velocity: float,
        *,
        inverse: bool = False,
        dtype: DTypeLike = "float32",
    ) -> None:
        step = require_number("velocity", velocity) * require_number("dt", dt)
        self.delays = (np.abs(np.asarray(offsets, float)) / step).round(4)
        if self.delays.ndim != 2:
            raise InputError(f"offsets has shape {self.delays.shape}: give (station, gather).")
        self.sign = -1 if inverse else 1
        super().__init__((samples, *self.delays.shape), dtype=real_type(dtype))

    def forward(self, x: Array) -> Array:
        return self._resample(x, adjoint=False)

    def backward(self, y: Array) -> Array:
        return self._resample(y, adjoint=True)

    def _resample(self, x: Array, adjoint: bool) -> Array:
        """The traces of each offset by one matrix, which only SciPy takes as a sparse one."""
        dtype = np.result_type(dtype_of(x), self.dtype)
        traces = reshape(cast(x, dtype), (x.shape[0], -1))
        found = zeros(x, traces.shape, dtype)
        for delay in np.unique(self.delays):
            own = np.flatnonzero(self.delays == delay)
            matrix = _stretch(x.shape[0], self.sign * delay**2, self.dtype)
            matrix = matrix.T if adjoint else matrix
            if on_device(x):
                matrix = moved_to(x, matrix.toarray().astype(dtype))
            with full_precision(x):
                found = set_at(found, own, matrix @ pick(traces, own, 1), 1)
        return reshape(found, x.shape)


@lru_cache(maxsize=64)  # The same offsets come again for each run of shots.
def _stretch(samples: int, added: float, dtype: np.dtype) -> csr_array:
    """To the times whose squares, in samples, are greater by ``added``."""
    squares = np.arange(samples) ** 2 + added
    matrix = sparse_sinc(np.sqrt(squares.clip(0)), samples) * (squares >= 0)[:, None]
    return matrix.tocsr().astype(dtype)
