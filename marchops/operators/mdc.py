"""Multidimensional convolution and correlation."""

import numpy as np
from numpy.typing import DTypeLike

from marchops.errors import InputError
from marchops.kernels.blocks import Array, is_distributed
from marchops.kernels.dense import Dense, hermitian
from marchops.kernels.tiled import Tiled
from marchops.memory import require_memory
from marchops.operators.base import Operator
from marchops.operators.fourier import Band, plain_spectra


class MDC(Operator):
    r"""Multidimensional convolution, or correlation, of spectra with a kernel.

    Parameters
    ----------
    kernel : array, (frequency, receiver, source)
        Already weighted by the integration steps. It is held as given, never copied.
        :meth:`from_traces` makes one of low rank from the data of a compressed survey.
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
    _each_gather = _holds_matrices = True

    def __init__(self, kernel: Array, gathers: int = 1, *, correlate: bool = False) -> None:
        if kernel.ndim != 3:
            raise InputError(
                f"The kernel has shape {kernel.shape}: give it as (frequency, receiver, source)."
            )
        self.kernel, self.correlate = kernel, correlate
        if kernel.dtype.kind == "c":  # A real stack of matrices serves on any first axis.
            self.takes = self.gives = "spectra"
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
        """The convolution with (source, receiver, time) traces, weighted by dt·dx.

        Over an area ``dx`` is the area of a cell. Compressed traces need a part of their own
        ``band``.
        """
        if hasattr(traces, "kernel"):
            return cls(traces.kernel(band, band.dt * dx, dtype), gathers, correlate=correlate)
        kernel = plain_spectra(traces.T, band, scale=band.dt * dx, dtype=dtype)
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
        if not getattr(expression, "_each_gather", False):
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
        kernel = written_out(self.kernel)
        return kernel.conj() if self.correlate else kernel

    @property
    def _held(self) -> Dense | Tiled:
        return self.kernel if isinstance(self.kernel, Tiled) else Dense(self.kernel)

    def forward(self, x: Array) -> Array:
        return self._held.multiply(x, transpose=False, conjugate=self.correlate)

    def backward(self, y: Array) -> Array:
        return self._held.multiply(y, transpose=True, conjugate=not self.correlate)


def written_out(kernel: Array) -> Array:
    """The kernel as an array, if that fits."""
    if not isinstance(kernel, Tiled):
        return kernel
    if not is_distributed(kernel):
        size = np.prod(kernel.shape, dtype=float) * kernel.dtype.itemsize
        require_memory(size, "Writing out the compressed R", "use the standard scheme on it")
    return kernel.written_out()


def _multiplied(factors: list[Operator]) -> Array:
    """The matrices of the first factor, taken through the others in turn."""
    first, (frequencies, columns, _) = factors[0], factors[0].dims
    if first._holds_matrices:
        kernel = first._matrices()
    else:
        identity = np.eye(columns, dtype=first.dtype)
        kernel = first.forward(np.tile(identity, (frequencies, 1, 1)))
    for factor in factors[1:]:
        kernel = factor.forward(kernel)
    return kernel
