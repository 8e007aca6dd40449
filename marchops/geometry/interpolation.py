"""Band-limited interpolation from a regular grid."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import i0

SINC_HALF_WIDTH = 16  # Stations.
KAISER_SHAPE = 5.0  # With that width, errors stay under 0.5% up to 0.9 of the Nyquist wavenumber.


def sinc_matrix(positions: np.ndarray, count: int, periodic: bool = False) -> np.ndarray:
    """The interpolation from ``count`` regular samples to ``positions``."""
    return sparse_sinc(positions, count, periodic).toarray()


def sparse_sinc(positions: np.ndarray, count: int, periodic: bool = False) -> csr_array:
    """The same, for long axes."""
    near = np.floor(positions).astype(int)[:, None] + np.arange(
        1 - SINC_HALF_WIDTH, SINC_HALF_WIDTH + 1
    )
    distance = positions[:, None] - near
    window = i0(KAISER_SHAPE * np.sqrt(1 - (distance / SINC_HALF_WIDTH) ** 2)) / i0(KAISER_SHAPE)
    weights = np.sinc(distance) * window * (periodic | ((near >= 0) & (near < count)))
    rows = np.arange(len(positions)).repeat(near.shape[1])
    return csr_array((weights.ravel(), (rows, near.ravel() % count)), (len(positions), count))
