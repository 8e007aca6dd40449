"""Largest singular values, which set the scale of the damping."""

import numpy as np

from marchops.blocks import Array
from marchops.operators import Operator

POWER_STEPS = 8


def safe_norm(x: Array, axes: tuple[int, ...] | None = None) -> Array:
    """The L2 norm, over all axes or keeping ``axes``. Single-precision squares could overflow."""
    return np.sqrt(np.square(np.abs(x), dtype=float).sum(axis=axes, keepdims=axes is not None))


def largest_singular_values(matrices: np.ndarray, steps: int = POWER_STEPS) -> np.ndarray:
    """A power-method estimate, from below, for each matrix of a stack."""
    real = np.finfo(np.result_type(matrices.dtype, np.float32)).dtype
    # A chirp holds every wavenumber, and keeps its first values when zero columns are added.
    chirp = np.cos(0.7 * np.arange(matrices.shape[2]) ** 2).astype(matrices.dtype)
    vector = np.broadcast_to(chirp, (len(matrices), len(chirp)))
    size = np.zeros((len(matrices), 1))
    for step in range(2 * steps):
        matrix = matrices.swapaxes(1, 2) if step % 2 else matrices
        vector = (matrix @ vector[..., None])[..., 0].conj()
        size = safe_norm(vector, (1,))
        vector = (vector / np.where(size > 0, size, 1)).astype(matrices.dtype)
    return size[:, 0].astype(real)


def operator_norm(operator: Operator) -> float:
    """The same estimate for a matrix-free operator."""
    vector: Array = (
        np.random.default_rng(0).standard_normal(tuple(operator.dims)).astype(operator.dtype)
    )
    size = 0.0
    for apply in (operator.forward, operator.backward) * POWER_STEPS:
        vector = apply(vector)
        size = float(safe_norm(vector))
        vector = vector / (size or 1.0)
    return size
