"""Offsets that no channel has, such as the nearest, from their neighbours at the same midpoint.

After normal moveout a midpoint gather varies slowly, and by reciprocity it is even in the offset.
"""

import numpy as np

from marchops.operators import MDC
from marchops.preparation.settings import Settings
from marchops.solvers import Inverse

BASIS = 3  # The neighbours reach out to this many times the hole's width.
# The usual slope that is left, as a share of the water's slowness; and the power of the traces'
# errors, as a share of their own. Flat layers would have less of both, and rough ones more.
SLOPE, NOISE = 0.05, 6e-3


def neighbours(offset: int, known: np.ndarray) -> np.ndarray:
    """The known offsets around a missing one, all in spacings."""
    after = known[known > offset][0]
    width = after - (known[known < offset][-1] if known[0] < offset else 0)
    distance = np.abs(known - (after - width / 2))
    return known[distance <= max((BASIS - 0.5) * width, np.sort(distance)[3])]


def weights_for(
    offset: int, basis: np.ndarray, step: float, f: np.ndarray, settings: Settings
) -> np.ndarray:
    """The (frequency, offset) weights of least error, of the sections at ``basis``."""
    wavenumbers = 2 * np.pi * np.maximum(f, settings.band[0]) * step * SLOPE / settings.velocity
    own = MDC(_covariance(basis, basis, wavenumbers) + NOISE * np.eye(len(basis)))
    cross = _covariance(basis, np.array([offset]), wavenumbers)
    weights = (Inverse(own, settings.solver, name="interpolation") @ cross)[..., 0]
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _covariance(offsets: np.ndarray, others: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """Matérn's of order 3/2, with each offset's mirror image."""
    lags = np.abs([offsets[:, None] - others, offsets[:, None] + others])
    phase = np.multiply.outer(wavenumbers, lags)
    return np.sum((1 + phase) * np.exp(-phase), axis=1)
