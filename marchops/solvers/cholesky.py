"""The Cholesky factor that preconditions LSQR, and the direct solver that needs nothing else."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import get_lapack_funcs

from marchops.core.arrays import (
    cast,
    dtype_of,
    hermitian,
    linalg_error,
    moved_to,
    namespace,
    on_device,
    reshape,
    together,
)
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators import Operator
from marchops.solvers.protocol import Solver, judged_matrices
from marchops.solvers.report import Solution

LARGEST_DENSE = 2**24  # Entries of a matrix-free operator that may be written out.


@dataclass(frozen=True)
class Direct(Solver):
    r"""Solve the damped normal equations by Cholesky factorisation, on their smaller side.

    In single precision it cannot resolve a damping below about 0.001. LSQR can.

    Notes
    -----
    :math:`x = (A^H A + \varepsilon^2)^{-1} A^H b = A^H (A A^H + \varepsilon^2)^{-1} b`.

    Examples
    --------
    >>> from marchops.operators import MDC
    >>> Direct().solve(MDC(np.float32([[[2]]])), np.float32([[[6]]])).value.round(3).ravel()
    array([3.], dtype=float32)
    """

    _judges_itself = True

    def solve_matrices(self, matrices: Array, data: Array, damping: Array) -> Solution:
        adjoint = hermitian(matrices)
        if matrices.shape[1] >= matrices.shape[2]:
            factor = inverse_factor(adjoint @ matrices, damping)
            x = hermitian(factor) @ (factor @ (adjoint @ data))
        else:
            factor = inverse_factor(matrices @ adjoint, damping)
            x = adjoint @ (hermitian(factor) @ (factor @ data))
        return judged_matrices(Solution("finished", 0, np.nan, x), matrices, data, damping)

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        if not operator.clinear or operator.shape[0] * operator.shape[1] > LARGEST_DENSE:
            raise InputError(
                "The direct solver needs an MDC, or a small operator without time reversal or "
                "windowing: use LSQR or another iterative solver."
            )
        matrix = operator.todense()
        scale = np.linalg.norm(matrix, 2) or 1.0
        eps = np.full((1, 1, 1), damping / scale, matrix.real.dtype)
        b = reshape(cast(data, np.result_type(matrix, dtype_of(data))), (1, -1, 1))
        found = self.solve_matrices(*together((matrix[None] / scale).astype(dtype_of(b)), b, eps))
        return replace(found, value=reshape(found.value, operator.dims) / float(scale))


def inverse_factor(normal: Array, damping: Array) -> Array:
    """Lower-triangular W with W (N + damping²) Wᴴ = I, for each Hermitian N of norm 1 at most.

    Where rounding leaves a matrix indefinite, its diagonal is raised until it factors.
    """
    rounding = 4 * float(np.finfo(dtype_of(normal)).eps)
    if not on_device(normal):
        return _by_lapack(normal, damping, rounding)
    xp = namespace(normal)
    identity = moved_to(normal, np.eye(normal.shape[1], dtype=dtype_of(normal)))
    while rounding < 1e30:
        # Some libraries raise an error for an indefinite matrix, and some give NaN.
        with suppress(linalg_error(normal)):
            lower = xp.linalg.cholesky(normal + xp.clip(damping**2, rounding, None) * identity)
            if xp.all(xp.isfinite(lower)):
                return xp.linalg.inv(lower)
        rounding *= 10
    return normal * np.nan


def _by_lapack(normal: np.ndarray, damping: np.ndarray, rounding: float) -> np.ndarray:
    """The same in place, and with the inverse of a triangle, which is several times faster."""
    potrf, trtri = get_lapack_funcs(("potrf", "trtri"), (normal,))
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
