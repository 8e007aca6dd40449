"""The factor that preconditions LSQR and drives the direct solver."""

import numpy as np
from scipy.linalg import get_lapack_funcs


def inverse_factor(normal: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Lower-triangular W with W (N + damping²) Wᴴ = I, for each Hermitian N of norm 1 at most.

    Where rounding leaves a matrix indefinite, its diagonal is raised until it factors.
    """
    potrf, trtri = get_lapack_funcs(("potrf", "trtri"), (normal,))
    rounding = 4 * np.finfo(normal.dtype).eps
    factors = np.empty_like(normal)
    for factor, matrix, eps in zip(factors, normal, damping.ravel(), strict=True):
        shift, failed = max(eps**2, rounding), 1
        while failed and shift < 1e30:
            factor[...] = matrix
            factor.flat[:: len(factor) + 1] += shift
            # LAPACK sees the transpose, so its upper triangle is our lower one.
            upper, failed = potrf(factor.T, lower=False, overwrite_a=True)
            shift *= 10
        factor[...] = np.nan if failed else trtri(upper, lower=False, overwrite_c=True)[0].T
    return factors
