"""A grid with room around its points, on which plane waves are periodic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from marchops.core.arrays import (
    Array,
    dtype_of,
    fft_of,
    moved_to,
    on_device,
    pick,
    reshape,
    scattered,
    swapaxes,
)
from marchops.geometry.points import Layout, all_places


@dataclass(frozen=True)
class Periodic:
    """Its places are one flat axis of an array, however many the grid has."""

    shape: tuple[int, ...]

    @classmethod
    def around(cls, stations: Layout, factor: float = 1.0, more: int = 0) -> "Periodic":
        if not stations.ndim:
            return cls((1,))
        return cls(tuple(fft.next_fast_len(int(factor * count) + more) for count in stations.shape))

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    @cached_property
    def places(self) -> np.ndarray:
        return all_places(self.shape)

    @cached_property
    def k(self) -> np.ndarray:
        """(wavenumber, axis), in cycles a spacing and in the order of :meth:`fft`."""
        half = np.array(self.shape) // 2
        return ((self.places + half) % self.shape - half) / self.shape

    def flat(self, places: np.ndarray) -> np.ndarray:
        """The index of any whole (..., axis) places."""
        return np.ravel_multi_index(tuple(np.moveaxis(places, -1, 0)), self.shape, mode="wrap")

    def embed(self, values: Array, stations: Layout, *axes: int) -> Array:
        """Values at the stations along ``axes``, with zeros around them."""
        for axis in axes:
            values = scattered(values, self._of(stations), len(self), axis)
        return values

    def crop(self, values: Array, stations: Layout, *axes: int) -> Array:
        for axis in axes:
            values = pick(values, self._of(stations), axis)
        return values

    def fft(self, values: Array, *axes: int, overwrite_x: bool = False, **options: Any) -> Array:
        spare = {"overwrite_x": True} if overwrite_x and not on_device(values) else {}
        return self.along(fft_of(values).fftn, values, axes, **options, **spare)

    def ifft(self, values: Array, *axes: int, overwrite_x: bool = False, **options: Any) -> Array:
        spare = {"overwrite_x": True} if overwrite_x and not on_device(values) else {}
        return self.along(fft_of(values).ifftn, values, axes, **options, **spare)

    def smooth(self, values: Array, width: float, *axes: int, **options: Any) -> Array:
        """Under a Gaussian of ``width`` places."""
        return self.along(_blurred, values, axes, sigma=width, mode="wrap", **options)

    def along(
        self, function: Callable[..., Any], values: Array, axes: Sequence[int], **options: Any
    ) -> Array:
        """``function(values, axes=...)``, with each of ``axes`` unfolded into the grid's own."""
        shape: list[int] = []
        unfolded: list[int] = []
        for axis, count in enumerate(values.shape):
            if axis in axes:
                unfolded += range(len(shape), len(shape) + len(self.shape))
            shape += self.shape if axis in axes else [count]
        return reshape(function(reshape(values, shape), axes=unfolded, **options), values.shape)

    def _of(self, stations: Layout) -> Any:
        return slice(len(stations)) if stations.ndim < 2 else self.flat(stations.index)


def _blurred(values: Array, axes: Sequence[int], **options: Any) -> Array:
    """SciPy's Gaussian filter. On a device it acts as a matrix along each axis."""
    if not on_device(values):
        return gaussian_filter(values, axes=axes, **options)
    for axis in axes:
        identity = np.eye(values.shape[axis], dtype=dtype_of(values))
        matrix = moved_to(values, gaussian_filter(identity, axes=1, **options))
        values = swapaxes(swapaxes(values, axis) @ matrix, axis)
    return values


def plane_waves(k: np.ndarray, places: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """(wavenumber, place), for both as (..., axis) in spacings."""
    return np.exp(2j * np.pi * k @ places.T).astype(dtype)
