"""Multidimensional convolution and correlation."""

import numpy as np
from numpy.typing import DTypeLike

from marchops.blocks import Array, fill
from marchops.errors import InputError
from marchops.operators.base import Operator
from marchops.operators.fourier import Band, plain_spectra


def hermitian(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


class MDC(Operator):
    r"""Multidimensional convolution, or correlation, of spectra with a kernel.

    Parameters
    ----------
    kernel : array, (frequency, receiver, source)
        Already weighted by the integration steps. It is held as given, never copied.
    gathers : int
        Length of the last axis of the input, (frequency, source, gather).
    correlate : bool
        Use the time-reversed kernel.

    Notes
    -----
    One matrix product a frequency,

    .. math:: y(\omega, x_r, g) = \sum_s K(\omega, x_r, x_s)\, x(\omega, x_s, g),

    with :math:`K^*` in place of :math:`K` for a correlation. The adjoint uses :math:`K^H`.

    Examples
    --------
    >>> R = MDC(np.ones((5, 4, 3), "complex64"), gathers=2)
    >>> (R @ np.ones((5, 3, 2), "complex64")).shape
    (5, 4, 2)
    """

    coupled_axes = (1,)

    def __init__(self, kernel: Array, gathers: int = 1, *, correlate: bool = False) -> None:
        if kernel.ndim != 3:
            raise InputError(
                f"The kernel has shape {kernel.shape}: give it as (frequency, receiver, source)."
            )
        self.kernel, self.correlate = kernel, correlate
        frequencies, receivers, sources = kernel.shape
        super().__init__(
            (frequencies, sources, gathers),
            (frequencies, receivers, gathers),
            dtype=np.result_type(kernel.dtype, np.float32),
        )

    @classmethod
    def from_traces(
        cls,
        traces: Array,
        band: Band,
        dx: float,
        gathers: int = 1,
        *,
        correlate: bool = False,
        dtype: DTypeLike = "complex64",
    ) -> "MDC":
        """The convolution with (source, receiver, time) traces, weighted by dt·dx."""
        kernel = plain_spectra(traces.T, band, scale=band.dt * dx, dtype=dtype)
        return cls(kernel, gathers, correlate=correlate)

    def forward(self, x: Array) -> Array:
        return self._multiply(x, self.dimsd, transpose=False, conjugate=self.correlate)

    def backward(self, y: Array) -> Array:
        return self._multiply(y, self.dims, transpose=True, conjugate=not self.correlate)

    def _multiply(
        self, x: Array, shape: tuple[int, ...], transpose: bool, conjugate: bool
    ) -> Array:
        def product(out: np.ndarray, kernel: np.ndarray, block: np.ndarray) -> None:
            kernel = kernel.swapaxes(1, 2) if transpose else kernel
            block = block.astype(out.dtype, copy=False)
            if not conjugate:
                np.matmul(kernel, block, out=out)
            elif block.size < kernel.size:
                np.conjugate(np.matmul(kernel, block.conj(), out=out), out=out)
            else:
                np.matmul(kernel.conj(), block, out=out)

        # The kernel sets the precision: a mixed product is several times slower.
        dtype = np.result_type(self.dtype, 1j if x.dtype.kind == "c" else 1.0)
        return fill(product, self.kernel, x, shape=shape, dtype=dtype)
