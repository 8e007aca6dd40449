"""The imaging condition: from a response at depth to the reflection coefficient there."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d
from scipy.sparse import csr_array

from marchops.core.errors import InputError, require_number
from marchops.geometry import Layout, Periodic, fall
from marchops.geometry.points import all_places

ANGLE = 30.0  # Degrees. Over this range a change of a fifth in velocity reflects 5% more.
FLAT = 0.5  # The share of the range of sines that counts in full.
SINE_STEP = 0.05  # Between the slopes that an angle gather is made of. That is 3°.


def widest_sine(angle: float, stations: Layout, depth: float) -> float:
    """The sine of ``angle``, or of the widest angle at which the stations see their middle."""
    if require_number("angle", angle) > 90:
        raise InputError(f"angle is {angle:g}: give up to 90 degrees.")
    return float(np.sin(min(np.radians(angle), np.arctan2(stations.extents.min() / 2, depth))))


def reflectivity(
    response: np.ndarray, f: np.ndarray, stations: Layout, slowness: float
) -> np.ndarray:
    """The (frequency, station) spectra of the mean reflection coefficient, which peaks at t = 0.

    ``response`` is (frequency, receiver, source), weighted by dt·dx. The mean is over the waves
    that move out along the offset by up to ``slowness``, in s/m. The zero-offset trace alone would
    be their sum, which grows with the frequency and the aperture.
    """
    if not stations.ndim:  # There is only the vertical wave.
        return response[:, 0]
    grid, offsets, to_midpoints = _pairs(stations)
    k = np.linalg.norm(grid.k / stations.steps, axis=1)
    by_offset = grid.ifft(fall(k / (np.maximum(f, 1e-9)[:, None] * slowness), FLAT, 1), 1).real
    by_offset = (by_offset / by_offset[:, :1]).astype(np.float32)
    weighted = (response * by_offset.take(offsets, axis=1)).reshape(len(f), -1)
    parts = np.ascontiguousarray(weighted.T).view(weighted.real.dtype)
    return np.asarray((to_midpoints @ parts).view(weighted.dtype).T)


def by_angle(
    response: np.ndarray, f: np.ndarray, dx: float, slowness: np.ndarray, sines: np.ndarray
) -> np.ndarray:
    """As :func:`reflectivity` on a line, for each of ``sines``: (frequency, station, angle).

    ``slowness`` is the medium's at each station, and turns slopes into angles.
    """
    count, step = len(slowness), SINE_STEP * slowness.mean()
    places = np.outer(slowness, sines)[None] / step
    slopes = step * np.arange(int(places.max()) + 2)
    # A slant stack along the offset, tapered so that it takes the mean over the nearest slopes.
    cycles = np.outer(f, dx * np.arange(1 - count, count))[:, None]
    stack = np.cos(2 * np.pi * slopes[:, None] * cycles) * np.sinc(step * cycles) ** 2
    receivers, sources = np.indices((count, count))
    sorted_ = np.zeros((len(f), 2 * count - 1, 2 * count - 1), np.complex64)
    sorted_[:, receivers - sources + count - 1, receivers + sources] = response
    stacked = (stack.astype(np.float32) @ sorted_.view(np.float32)).view(np.complex64)
    stacked = convolve1d(stacked, [0.5, 1, 0.5], 2, mode="constant")[..., ::2].swapaxes(1, 2)
    below, above = (np.take_along_axis(stacked, places.astype(int) + i, 2) for i in (0, 1))
    return np.asarray(below + (above - below) * (places % 1))


@lru_cache(maxsize=2)
def _pairs(stations: Layout) -> tuple[Periodic, np.ndarray, csr_array]:
    """A grid of offsets, each trace's index on it, and the sum of the traces at each midpoint."""
    grid, index = Periodic.around(stations, 4), stations.index
    twice = (index[:, None] + index).reshape(-1, stations.ndim)
    numbers, traces = stations.on_grid(np.arange(len(stations))), np.arange(len(twice))
    total = csr_array((len(stations), len(twice)), dtype=np.float32)
    for up in all_places(
        (2,) * stations.ndim
    ):  # Odd offsets have their midpoints between stations.
        shares = np.full(len(twice), 0.5**stations.ndim, np.float32)
        total += csr_array((shares, (numbers[tuple(((twice + up) // 2).T)], traces)), total.shape)
    return grid, grid.flat(index[:, None] - index), total.tocsc()
