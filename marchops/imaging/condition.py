"""The imaging condition: from a response at depth to the reflection coefficient there."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d

from marchops.core.errors import InputError, require_number
from marchops.geometry import Layout, Periodic, fall

ANGLE = 30.0  # Degrees. Over this range a change of a fifth in velocity reflects 5% more.
FLAT = 0.5  # The share of the range of sines that counts in full.
SINE_STEP = 0.05  # Between the slopes that an angle gather is made of. That is 3°.


def widest_sine(angle: float, stations: Layout, depth: float) -> float:
    """The sine of ``angle``, or of the widest angle at which the stations see their middle."""
    if require_number("angle", angle) > 90:
        raise InputError(f"angle is {angle:g}: give up to 90 degrees.")
    return float(np.sin(min(np.radians(angle), np.arctan2(stations.extents.min() / 2, depth))))


def reflectivity(
    response: np.ndarray, f: np.ndarray, wavelet: np.ndarray, stations: Layout, slowness: float
) -> np.ndarray:
    """The mean reflection coefficient at t = 0 on the grid of the stations, under a wavelet.

    ``response`` is (frequency, receiver, source), weighted by dt·dx, and ``wavelet`` holds the
    weights of the frequencies. The mean is over the waves that move out along the offset by up
    to ``slowness``, in s/m. The zero-offset trace alone would be their sum, which grows
    with the frequency and the aperture.
    """
    if not stations.ndim:  # There is only the vertical wave.
        return wavelet @ response[:, 0].real
    grid, offsets, midpoints = _pairs(stations)
    k = np.linalg.norm(grid.k / stations.steps, axis=1)
    by_offset = grid.ifft(fall(k / (np.maximum(f, 1e-9)[:, None] * slowness), FLAT, 1), 1).real
    by_offset = (by_offset / by_offset[:, :1] * wavelet[:, None]).astype(response.real.dtype)
    summed = np.einsum("frs,frs->rs", response.real, by_offset.take(offsets, axis=1))
    image = np.bincount(midpoints, summed.ravel()).reshape(2 * np.array(stations.shape) - 1)
    for axis in range(stations.ndim):  # Odd offsets have their midpoints between the stations.
        image = convolve1d(image, [0.5, 1, 0.5], axis, mode="constant")
    return image[(slice(None, None, 2),) * stations.ndim]


def by_angle(
    response: np.ndarray,
    f: np.ndarray,
    wavelet: np.ndarray,
    dx: float,
    slowness: np.ndarray,
    sines: np.ndarray,
) -> np.ndarray:
    """As :func:`reflectivity` on a line, for each of ``sines``: (station, angle).

    ``slowness`` is the medium's at each station, and turns slopes into angles.
    """
    count, step = len(slowness), SINE_STEP * slowness.mean()
    places = np.outer(slowness, sines) / step
    slopes = step * np.arange(int(places.max()) + 2)
    # A slant stack along the offset, tapered so that it takes the mean over the nearest slopes.
    cycles = np.outer(f, dx * np.arange(1 - count, count))
    stack = np.cos(2 * np.pi * slopes[:, None, None] * cycles) * np.sinc(step * cycles) ** 2
    receivers, sources = np.indices((count, count))
    sorted_ = np.zeros((len(f), 2 * count - 1, 2 * count - 1), np.float32)
    sorted_[:, receivers - sources + count - 1, receivers + sources] = response.real
    stacked = np.tensordot((stack * wavelet[:, None]).astype(np.float32), sorted_, 2)
    stacked = convolve1d(stacked, [0.5, 1, 0.5], 1, mode="constant")[:, ::2].T
    below, above = (np.take_along_axis(stacked, places.astype(int) + i, 1) for i in (0, 1))
    return below + (above - below) * (places % 1)


@lru_cache(maxsize=2)
def _pairs(stations: Layout) -> tuple[Periodic, np.ndarray, np.ndarray]:
    """A grid of offsets; and each trace's index on it, and on the grid of midpoints."""
    grid, index = Periodic.around(stations, 4), stations.index
    halves = Periodic(tuple(2 * count - 1 for count in stations.shape))
    return grid, grid.flat(index[:, None] - index), halves.flat(index[:, None] + index).ravel()
