"""The damping of the deblurring, chosen by predicting each live source from the others."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from marchops.core.arrays import hermitian

# A single source left out says little about the widest gaps, where a light damping blows up.
CANDIDATES = np.geomspace(0.02, 0.5, 15)
NEAR_BEST = 0.02  # Relative excess in the squared error.


def cross_validated_damping(sampled: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """For each frequency, the damping of X (Y M) = R M with the least leave-one-out error.

    With K = (Y M)ᴴ (Y M) + damping², the error of predicting source j from the others is
    column j of R M K⁻¹ over K⁻¹[j, j], so one eigendecomposition serves every candidate.
    """
    sampled = sampled.astype(complex)
    values, vectors = np.linalg.eigh(hermitian(sampled) @ sampled)
    values = values.clip(0) / np.maximum(values[:, -1:], 1e-300)
    rotated = kernel @ vectors
    gram, shares = hermitian(rotated) @ rotated, np.abs(vectors) ** 2
    costs = []
    for damping in CANDIDATES:
        gains = 1 / (values + damping**2)
        rows = vectors * gains[:, None]
        errors = np.sum(rows @ gram * rows.conj(), axis=2).real
        costs.append(np.sum(errors / (shares @ gains[..., None])[..., 0] ** 2, axis=1))
    smooth = gaussian_filter1d(np.log(np.maximum(costs, 1e-300)), 0.8, axis=1)
    # Averaging the near-best keeps the choice from jumping with the slightest change of input.
    merit = np.exp((smooth.min(axis=0) - smooth) / NEAR_BEST)
    return np.exp(np.log(CANDIDATES) @ merit / merit.sum(axis=0))
