"""The stations' fields, taken where the sources or receivers really are."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.arrays import copied, moved_to, namespace, scattered
from marchops.core.errors import InputError
from marchops.geometry import Layout, Periodic
from marchops.geometry.interpolation import sinc_matrix
from marchops.kernels.blocks import Array, blockwise
from marchops.kernels.dense import multiply_along
from marchops.operators.base import Operator, real_type


class Sampling(Operator):
    """Band-limited interpolation from the stations to true positions.

    Parameters
    ----------
    dims : sequence of int
        Shape of the traces or spectra on the stations.
    positions : array, (position,) or (position, axis)
        In station spacings from the first station. Whole numbers pick stations exactly, which
        makes ``S.H @ S`` the :class:`Mask`. Over an area each has one value for each axis of the
        grid, or is the number of a station.
    axis : int
        The axis of the stations; not the first.
    periodic : bool
        Join the ends of the line, instead of taking zeros beyond them.
    stations : optional
        A survey's ``stations``, for positions on the axes of an area.

    Notes
    -----
    The interpolator is a sinc under a Kaiser window, 32 stations long.

    References
    ----------
    Hicks (2002), Geophysics 67, 156, doi:10.1190/1.1451454.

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
        stations: Layout | Periodic | None = None,
        dtype: DTypeLike = "complex64",
    ) -> None:
        positions = np.asarray(positions, float)
        self.axis, count = axis % len(dims), dims[axis]
        periodic |= isinstance(stations, Periodic)
        grid = np.arange(count)[:, None]
        if positions.ndim == 2 and stations is not None:
            grid = stations.places if isinstance(stations, Periodic) else stations.index
        places, shape = positions.reshape(len(positions), -1), grid.max(axis=0) + 1
        if (
            self.axis == 0
            or (count, places.shape[1]) != grid.shape
            or not np.all((places >= -1) & (places <= shape))
        ):
            raise InputError(
                f"Positions must lie within the {count} stations, on an axis after the first: "
                "give them in spacings from the first station, and over an area its stations too."
            )
        self.coupled_axes, self.each_gather = (self.axis,), self.axis == 1 and len(dims) == 3
        nearest, numbers = np.rint(places).astype(int).clip(0, shape - 1), np.empty(shape, int)
        numbers[tuple(grid.T)] = np.arange(count)
        self.indices = numbers[tuple(nearest.T)]
        exact = np.all(np.abs(places - nearest) < 1e-6)
        self.on_grid = bool(exact) and len(set(self.indices)) == len(positions)
        self.matrix = None
        if not self.on_grid:
            along = zip(places.T, shape, grid.T, strict=True)
            factors = (sinc_matrix(at, size, periodic)[:, index] for at, size, index in along)
            self.matrix = reduce(np.multiply, factors).astype(real_type(dtype))
        dimsd = (*dims[: self.axis], len(positions), *dims[self.axis + 1 :])
        super().__init__(dims, dimsd, dtype=dtype)

    def forward(self, x: Array) -> Array:
        if self.matrix is not None:
            return multiply_along(self.matrix, x, self.axis)
        return (
            x
            if self._keeps_all
            else namespace(x).take(x, moved_to(x, self.indices), axis=self.axis)
        )

    def backward(self, y: Array) -> Array:
        if self.matrix is not None:
            return multiply_along(self.matrix.T, y, self.axis)
        if self._keeps_all:
            return copied(y)
        axis, length = self.axis, self.dims[self.axis]
        spread = partial(scattered, indices=self.indices, length=length, axis=axis)
        return blockwise(spread, y, shape=(*y.shape[:axis], length, *y.shape[axis + 1 :]), like=y)

    @property
    def _keeps_all(self) -> bool:
        return self.dimsd == self.dims and bool(np.all(np.diff(self.indices) == 1))
