"""Offsets that no channel has, such as the nearest, from their neighbours at the same midpoint.

After normal moveout a midpoint gather varies slowly, and by reciprocity it is even in the offset.
How slowly, and with how much noise, is fitted to the neighbours at each frequency.
"""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

BASIS = 3  # The neighbours reach out to this many times the hole's width.
# The candidates: the usual slope that is left, as a share of the water's slowness; and the
# noise's share of the power.
SLOPES, NOISES = 0.01 * 2.0 ** np.arange(6), 1e-4 * 4.0 ** np.arange(6)
SMOOTHING = 0.05  # Of the band, over which one candidate should serve.


def neighbours(offset: int, known: np.ndarray) -> np.ndarray:
    """The known offsets around a missing one, all in spacings."""
    after = known[known > offset][0]
    width = after - (known[known < offset][-1] if known[0] < offset else 0)
    distance = np.abs(known - (after - width / 2))
    return known[distance <= max((BASIS - 0.5) * width, np.sort(distance)[3])]


def predicted(spectra: np.ndarray, basis: np.ndarray, offset: int, water: np.ndarray) -> np.ndarray:
    """The section at ``offset``, from the (frequency, midpoint, offset) spectra at ``basis``.

    ``water`` is the wavenumber of each frequency, in radians a spacing.
    """
    measured = (spectra.conj().swapaxes(1, 2) @ spectra.astype(complex)).real
    costs, weights = [], []
    for slope, noise in product(SLOPES, NOISES):
        own = _covariance(basis, basis, slope * water) + noise * np.eye(len(basis))
        inverse = np.linalg.inv(own)
        # The negative logarithm of the likelihood, under the best scale.
        misfit = np.sum(inverse * measured, axis=(1, 2)).clip(1e-300)
        costs.append(len(basis) * np.log(misfit) + np.linalg.slogdet(own)[1])
        weights.append(inverse @ _covariance(basis, np.array([offset]), slope * water))
    costs = gaussian_filter1d(costs, SMOOTHING * len(water), axis=1)
    # A blend changes smoothly with the frequency, and so does not ring.
    shares = np.exp(np.min(costs, axis=0) - costs)
    blend = np.einsum("cf,cfh->fh", shares, np.array(weights)[..., 0])
    blend /= blend.sum(axis=1, keepdims=True)
    return (spectra @ blend.astype(np.float32)[..., None])[..., 0]


def _covariance(offsets: np.ndarray, others: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """Matérn's of order 3/2, with each offset's mirror image."""
    lags = np.abs([offsets[:, None] - others, offsets[:, None] + others])
    phase = np.multiply.outer(wavenumbers, lags)
    return np.sum((1 + phase) * np.exp(-phase), axis=1)
