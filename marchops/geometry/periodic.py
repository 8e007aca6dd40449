"""A grid with room around its points, on which plane waves are periodic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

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

    def embed(self, values: np.ndarray, stations: Layout, *axes: int) -> np.ndarray:
        """Values at the stations along ``axes``, with zeros around them."""
        for axis in axes:
            shape = (*values.shape[:axis], len(self), *values.shape[axis + 1 :])
            padded = np.zeros(shape, values.dtype)
            padded[(slice(None),) * axis + (self._of(stations),)] = values
            values = padded
        return values

    def crop(self, values: np.ndarray, stations: Layout, *axes: int) -> np.ndarray:
        for axis in axes:
            values = values[(slice(None),) * axis + (self._of(stations),)]
        return values

    def fft(self, values: np.ndarray, *axes: int, **options: Any) -> np.ndarray:
        return self.along(fft.fftn, values, axes, **options)

    def ifft(self, values: np.ndarray, *axes: int, **options: Any) -> np.ndarray:
        return self.along(fft.ifftn, values, axes, **options)

    def smooth(self, values: np.ndarray, width: float, *axes: int, **options: Any) -> np.ndarray:
        """Under a Gaussian of ``width`` places."""
        return self.along(gaussian_filter, values, axes, sigma=width, mode="wrap", **options)

    def along(
        self, function: Callable[..., Any], values: np.ndarray, axes: Sequence[int], **options: Any
    ) -> np.ndarray:
        """``function(values, axes=...)``, with each of ``axes`` unfolded into the grid's own."""
        shape: list[int] = []
        unfolded: list[int] = []
        for axis, count in enumerate(values.shape):
            if axis in axes:
                unfolded += range(len(shape), len(shape) + len(self.shape))
            shape += self.shape if axis in axes else [count]
        return function(values.reshape(shape), axes=unfolded, **options).reshape(values.shape)

    def _of(self, stations: Layout) -> Any:
        return slice(len(stations)) if stations.ndim < 2 else self.flat(stations.index)


def plane_waves(k: np.ndarray, places: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """(wavenumber, place), for both as (..., axis) in spacings."""
    return np.exp(2j * np.pi * k @ places.T).astype(dtype)
