"""Weights on the samples of an array, of which masks and wavelets are two kinds."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.arrays import cast, conj, is_complex, on_device, reshape, times, to_host
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators.base import Operator, along, complex_type, real_type


class Diagonal(Operator):
    r"""Multiply by weights, which are held once however often they repeat.

    Parameters
    ----------
    dims : sequence of int
        Shape of the traces or spectra.
    weights : array
        Real or complex, in any shape that broadcasts to ``dims``.
    dtype : data type
        Of the arrays to act on.

    Notes
    -----
    :math:`y = w \circ x`. The adjoint uses :math:`w^*`.

    Examples
    --------
    >>> Diagonal((2, 2), [[1], [3]], dtype="float32") @ np.ones((2, 2), "float32")
    array([[1., 1.],
           [3., 3.]], dtype=float32)
    """

    coupled_axes = ()

    def __init__(
        self, dims: Sequence[int], weights: ArrayLike, *, dtype: DTypeLike = "complex64"
    ) -> None:
        given: Array = weights if on_device(weights) else np.array(weights)
        dtype = complex_type(dtype) if is_complex(given) else dtype
        shape = (1,) * (len(dims) - given.ndim) + tuple(given.shape)
        self.weights = reshape(cast(given, dtype if is_complex(given) else real_type(dtype)), shape)
        if len(shape) > len(dims) or any(a not in (1, b) for a, b in zip(shape, dims, strict=True)):
            raise InputError(f"Weights of shape {shape} do not fit {tuple(dims)}: reshape them.")
        self.each_gather = shape[2:] == (1,)
        super().__init__(dims, dtype=dtype)

    def forward(self, x: Array) -> Array:
        return times(x, self.weights)

    def backward(self, y: Array) -> Array:
        return times(y, conj(self.weights))


class Mask(Diagonal):
    """The :class:`Diagonal` that zeroes the dead stations, or weights the stations.

    Parameters
    ----------
    dims : sequence of int
        Shape of the traces or spectra.
    live : array, (station,)
        True for a live station, or a real weight.
    axis : int
        The axis of the stations. In a field it is 1. In an MDC kernel, 1 is the receivers and
        2 the sources.

    Notes
    -----
    The paper's M, for which ``R @ M`` sums over the live sources only.

    Examples
    --------
    >>> Mask((1, 3), [True, False, True], dtype="float32") @ np.ones((1, 3), "float32")
    array([[1., 0., 1.]], dtype=float32)
    """

    def __init__(
        self, dims: Sequence[int], live: ArrayLike, *, axis: int = 1, dtype: DTypeLike = "complex64"
    ) -> None:
        live = to_host(live)
        if np.shape(live) != (dims[axis],):
            raise InputError(
                f"The mask has shape {np.shape(live)}, and axis {axis} of {tuple(dims)} has "
                f"{dims[axis]} stations: give one value a station, or name the right axis."
            )
        super().__init__(dims, along(np.asarray(live), axis, len(dims)), dtype=dtype)


class WaveletFilter(Diagonal):
    """The :class:`Diagonal` that convolves spectra with a wavelet.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, ...) of the spectra.
    spectrum : array, (frequency,)
        The wavelet's spectrum; real for a zero-phase wavelet.

    Notes
    -----
    The paper's S. The adjoint correlates with the wavelet.

    Examples
    --------
    >>> WaveletFilter((2, 1), [1, 1j]) @ np.ones((2, 1), "complex64")
    array([[1.+0.j],
           [0.+1.j]], dtype=complex64)
    """

    takes = gives = "spectra"

    def __init__(
        self, dims: Sequence[int], spectrum: ArrayLike, *, dtype: DTypeLike = "complex64"
    ) -> None:
        values = spectrum if on_device(spectrum) else np.asarray(spectrum)
        require_frequencies(values, dims)
        super().__init__(dims, along(values, 0, len(dims)), dtype=complex_type(dtype))
        self.gain = self.weights


def require_frequencies(values: Array, dims: Sequence[int]) -> None:
    if values.shape != (dims[0],):
        raise InputError(
            f"{prod(values.shape)} frequencies do not match {tuple(dims)}: put frequency first."
        )
