"""The Cholesky factor that preconditions LSQR, and the direct solver that needs nothing else."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import get_lapack_funcs

from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.kernels.dense import hermitian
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

    def solve_matrices(
        self, matrices: np.ndarray, data: np.ndarray, damping: np.ndarray
    ) -> Solution:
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
        found = self.solve_matrices(matrix[None] / scale, data.reshape(1, -1, 1), eps)
        return replace(found, value=found.value.reshape(operator.dims) / scale)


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
