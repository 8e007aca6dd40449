"""The cosines over a line or an area, each of which has one steepness."""

from functools import lru_cache

import numpy as np
from scipy import fft

from marchops.geometry.points import Layout, all_places
from marchops.geometry.taper import fall

UNRESOLVED = 2.5  # A plane wave on a finite line leaks into this many cosines on either side.


@lru_cache(maxsize=8)
def cosines(points: Layout, dtype: np.dtype) -> np.ndarray:
    """The orthonormal DCT-II along every axis, (cosine, point). The steepest come last."""
    basis = np.ones((len(points), len(points)), dtype)
    for count, orders, index in zip(points.shape, _orders(points).T, points.index.T, strict=True):
        basis *= fft.dct(np.eye(count), norm="ortho", axis=0).astype(dtype)[orders][:, index]
    return basis


def cosine_slownesses(f: np.ndarray, points: Layout, less: float = 0.0) -> np.ndarray:
    """The dip of each cosine, or of that ``less`` places before it, as (frequency, cosine)."""
    return _wavenumbers(_orders(points), points, less) / np.maximum(f, 1e-9)[:, None]


def dip_gain(f: np.ndarray, points: Layout, dips: tuple[float, float]) -> np.ndarray:
    """A taper between two slownesses, as (frequency, cosine)."""
    return fall(cosine_slownesses(f, points, UNRESOLVED), *dips)


@lru_cache(maxsize=8)
def _orders(points: Layout) -> np.ndarray:
    orders = all_places(points.shape)
    return orders[np.argsort(_wavenumbers(orders, points, UNRESOLVED), kind="stable")]


def _wavenumbers(orders: np.ndarray, points: Layout, less: float) -> np.ndarray:
    """In cycles a metre."""
    along = np.maximum(orders - less, 0) / (2 * points.steps * points.shape)
    return np.linalg.norm(along, axis=1)
