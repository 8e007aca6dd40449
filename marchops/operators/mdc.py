"""Multidimensional convolution and correlation."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.arrays import conj, dtype_of, hermitian, is_complex, transpose
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.kernels.dense import as_kernel
from marchops.kernels.protocol import identities
from marchops.kernels.selection import Selection
from marchops.operators.base import Operator, complex_type
from marchops.operators.fourier import Band, plain_spectra


class MDC(Operator):
    r"""Multidimensional convolution, or correlation, of spectra with a kernel.

    Parameters
    ----------
    kernel : array or Kernel, (frequency, receiver, source)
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
    each_gather = _holds_matrices = True

    def __init__(self, kernel: Array, gathers: int = 1, *, correlate: bool = False) -> None:
        if kernel.ndim != 3:
            raise InputError(
                f"The kernel has shape {kernel.shape}: give it as (frequency, receiver, source)."
            )
        self.kernel, self.correlate = kernel, correlate
        if is_complex(kernel):  # A real stack of matrices serves on any first axis.
            self.takes = self.gives = "spectra"
        frequencies, receivers, sources = kernel.shape
        super().__init__(
            (frequencies, sources, gathers),
            (frequencies, receivers, gathers),
            dtype=np.result_type(dtype_of(kernel), np.float32),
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
        """The convolution with (source, receiver, time) traces, weighted by dt·dx.

        Over an area ``dx`` is the area of a cell. A :class:`~marchops.Response` serves in place of
        the traces, and gives its own kernel.
        """
        if hasattr(traces, "kernel"):
            gains = np.full(len(band), band.dt * dx, complex_type(dtype))
            kernel: Any = Selection(as_kernel(traces.kernel(band)), gains)
        else:
            kernel = plain_spectra(transpose(traces), band, scale=band.dt * dx, dtype=dtype)
        return cls(kernel, gathers, correlate=correlate)

    @classmethod
    def of(cls, expression: Operator) -> "MDC":
        """One MDC that does what an expression does, at the cost of a single product.

        The expression may hold MDCs, masks, filters and inverses that treat all gathers alike.

        Examples
        --------
        >>> A = MDC(np.float32([[[1, 2], [3, 4]]]))
        >>> MDC.of(A.H @ A).kernel
        array([[[10., 14.],
                [14., 20.]]], dtype=float32)
        """
        if not getattr(expression, "each_gather", False):
            raise InputError(
                f"{expression} is not known to be one matrix a frequency: apply it as it is."
            )
        factors = expression._factors()
        # Start from an end that has its matrices at hand, or else from the narrower one.
        narrower = expression.dimsd[1] < expression.dims[1]
        if not factors[-1]._holds_matrices and (factors[0]._holds_matrices or narrower):
            kernel = hermitian(_multiplied([factor.H for factor in factors]))
        else:
            kernel = _multiplied(factors[::-1])
        return MDC(kernel, expression.dims[2])

    def _matrices(self) -> Array:
        kernel = as_kernel(self.kernel).block()
        return conj(kernel) if self.correlate else kernel

    def forward(self, x: Array) -> Array:
        return as_kernel(self.kernel).apply(x, conjugate=self.correlate)

    def backward(self, y: Array) -> Array:
        return as_kernel(self.kernel).apply(y, transpose=True, conjugate=not self.correlate)


def _multiplied(factors: list[Operator]) -> Array:
    """The matrices of the first factor, taken through the others in turn."""
    first, (frequencies, columns, _) = factors[0], factors[0].dims
    if first._holds_matrices:
        kernel = first._matrices()
    else:
        kernel = first.forward(identities(None, frequencies, columns, first.dtype))
    for factor in factors[1:]:
        kernel = factor.forward(kernel)
    return kernel
