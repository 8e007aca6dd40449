"""Filters in frequency and wavenumber."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from marchops.core.arrays import cast, dtype_of, fft_of, swapaxes, times
from marchops.core.errors import require_number
from marchops.kernels.blocks import Array, blockwise
from marchops.operators.base import Operator, complex_type


class WavenumberFilter(Operator):
    r"""Weight each plane wave, with nothing beyond the ends of the line.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, station, gather) of the spectra.
    gain : callable
        Takes the wavenumbers in radians a metre, and returns (frequency, wavenumber) weights.
    dx : float
        Station spacing, in metres.
    reach : float
        How far the filter spreads a trace, in metres. The line is padded by that much.
    axis : int
        1 for the stations, or 2 for the gathers.

    Notes
    -----
    :math:`F^H \mathrm{diag}(g)\, F`, with :math:`F` the Fourier transform along the padded line.

    Examples
    --------
    >>> shift = WavenumberFilter((1, 3, 1), lambda k: np.exp(-10j * k)[None], dx=10, reach=10)
    >>> np.abs(shift @ np.complex64([[[1], [0], [2]]])).round(3).ravel()
    array([0., 1., 0.], dtype=float32)
    """

    takes = gives = "spectra"
    _returns_new = True

    def __init__(
        self,
        dims: Sequence[int],
        gain: Callable[[np.ndarray], np.ndarray],
        dx: float,
        reach: float,
        *,
        axis: int = 1,
        dtype: DTypeLike = "complex64",
    ) -> None:
        padding = require_number("reach", reach, zero=True) / require_number("dx", dx)
        size = fft.next_fast_len(dims[axis] + int(np.ceil(padding)))
        weights = np.broadcast_to(gain(2 * np.pi * fft.fftfreq(size, dx)), (dims[0], size))
        self.weights, self.axis = weights.astype(complex_type(dtype)), axis
        self.coupled_axes, self.each_gather = (axis,), axis == 1
        super().__init__(dims, dtype=complex_type(dtype))

    def forward(self, x: Array) -> Array:
        return self._filter(x, self.weights)

    def backward(self, y: Array) -> Array:
        return self._filter(y, self.weights.conj())

    def _filter(self, x: Array, weights: np.ndarray) -> Array:
        axis, dtype = self.axis, np.result_type(dtype_of(x), self.dtype)

        def apply(block: Array, weights: np.ndarray) -> Array:
            transforms, along_last = fft_of(block), swapaxes(block, axis)
            waves = transforms.fft(cast(along_last, dtype), n=weights.shape[1])
            waves = transforms.ifft(times(waves, weights[:, None]))
            return swapaxes(waves[..., : block.shape[axis]], axis)

        return blockwise(apply, x, weights, dtype=dtype)
