"""Operators that say where the sources and receivers are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.special import i0

from marchops.blocks import Array, fill
from marchops.errors import InputError
from marchops.operators.base import Operator, SelfAdjoint, along, real_type

SINC_HALF_WIDTH = 16
KAISER_SHAPE = 5.0  # With that width, errors stay under 0.5% up to 0.9 of the Nyquist wavenumber.


class Mask(SelfAdjoint):
    """Zero the dead stations, or weight the stations.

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
    The diagonal matrix M, for which ``R @ M`` sums over the live sources only.

    Examples
    --------
    >>> Mask((1, 3), [True, False, True], dtype="float32") @ np.ones((1, 3), "float32")
    array([[1., 0., 1.]], dtype=float32)
    """

    coupled_axes = ()

    def __init__(
        self, dims: Sequence[int], live: ArrayLike, *, axis: int = 1, dtype: DTypeLike = "complex64"
    ) -> None:
        weights = np.asarray(live, real_type(dtype))
        if weights.shape != (dims[axis],):
            raise InputError(
                f"The mask has shape {weights.shape}, and axis {axis} of {tuple(dims)} has "
                f"{dims[axis]} stations: give one value a station, or name the right axis."
            )
        self.weights = along(weights, axis, len(dims))
        super().__init__(dims, dtype=dtype)

    def forward(self, x: Array) -> Array:
        return x * self.weights


class Sampling(Operator):
    """Band-limited interpolation from the stations to true positions.

    Parameters
    ----------
    dims : sequence of int
        Shape of the traces or spectra on the stations.
    positions : array, (position,)
        In station spacings from the first station. Whole numbers pick stations exactly, which
        makes ``S.H @ S`` the :class:`Mask`.
    axis : int
        The axis of the stations; not the first.
    periodic : bool
        Join the ends of the line, instead of taking zeros beyond them.

    Notes
    -----
    The interpolator is a sinc under a Kaiser window, 32 stations long.

    Examples
    --------
    >>> Sampling((1, 4), [0, 2], dtype="float32") @ np.float32([[5, 6, 7, 8]])
    array([[5., 7.]], dtype=float32)
    """

    def __init__(
        self,
        dims: Sequence[int],
        positions: ArrayLike,
        *,
        axis: int = 1,
        periodic: bool = False,
        dtype: DTypeLike = "complex64",
    ) -> None:
        positions = np.asarray(positions, float)
        self.axis, count = axis % len(dims), dims[axis]
        if self.axis == 0 or not np.all((positions >= -1) & (positions <= count)):
            raise InputError(
                f"Positions must lie within the {count} stations, on an axis after the first: "
                "give them in spacings from the first station."
            )
        self.coupled_axes = (self.axis,)
        self.indices = np.rint(positions).astype(int)
        inside = (self.indices >= 0) & (self.indices < count)
        exact = np.all(inside & (np.abs(positions - self.indices) < 1e-6))
        self.on_grid = bool(exact) and len(set(self.indices)) == len(positions)
        self.matrix = (
            None if self.on_grid else sinc_matrix(positions, count, periodic).astype(dtype)
        )
        dimsd = (*dims[: self.axis], len(positions), *dims[self.axis + 1 :])
        super().__init__(dims, dimsd, dtype=dtype)

    def forward(self, x: Array) -> Array:
        if self.matrix is not None:
            return multiply_along(self.matrix, x, self.axis)
        if self.dimsd == self.dims and np.all(np.diff(self.indices) == 1):
            return x
        return np.take(x, self.indices, self.axis)

    def backward(self, y: Array) -> Array:
        if self.matrix is not None:
            return multiply_along(self.matrix.T, y, self.axis)
        index = (slice(None),) * self.axis + (self.indices,)

        def spread(out: np.ndarray, block: np.ndarray) -> None:
            out[...] = 0
            out[index] = block

        return fill(spread, y, shape=self.dims, dtype=y.dtype)


def multiply_along(matrix: np.ndarray, x: Array, axis: int) -> Array:
    """One matrix, applied along any axis of ``x`` but the first."""

    def product(out: np.ndarray, block: np.ndarray) -> None:
        if axis == block.ndim - 1:
            rows = block.reshape(-1, block.shape[-1])
            np.matmul(rows, matrix.T, out=out.reshape(-1, len(matrix)))
        else:
            np.matmul(matrix, np.moveaxis(block, axis, -2), out=np.moveaxis(out, axis, -2))

    shape = (*x.shape[:axis], len(matrix), *x.shape[axis + 1 :])
    return fill(product, x, shape=shape, dtype=np.result_type(matrix.dtype, x.dtype))


def sinc_matrix(positions: np.ndarray, count: int, periodic: bool = False) -> np.ndarray:
    """The interpolation from ``count`` regular samples to ``positions``."""
    near = np.floor(positions).astype(int)[:, None] + np.arange(
        1 - SINC_HALF_WIDTH, SINC_HALF_WIDTH + 1
    )
    distance = positions[:, None] - near
    window = i0(KAISER_SHAPE * np.sqrt(1 - (distance / SINC_HALF_WIDTH) ** 2)) / i0(KAISER_SHAPE)
    weights = np.sinc(distance) * window * (periodic | ((near >= 0) & (near < count)))
    matrix = np.zeros((len(positions), count))
    np.add.at(matrix, (np.arange(len(positions))[:, None], near % count), weights)
    return matrix
