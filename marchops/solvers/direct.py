"""The direct solver."""

from dataclasses import dataclass

import numpy as np

from marchops.blocks import Array
from marchops.errors import InputError
from marchops.operators import Operator
from marchops.operators.mdc import hermitian
from marchops.solvers.cholesky import inverse_factor
from marchops.solvers.protocol import Solution, Solver, normal_residual

LARGEST_DENSE = 2**24  # Entries of a matrix-free operator that may be written out.


@dataclass(frozen=True)
class Direct(Solver):
    """Solve the damped normal equations by Cholesky factorisation, on their smaller side.

    In single precision it cannot resolve a damping below about 0.001. LSQR can.

    Examples
    --------
    >>> from marchops.operators import MDC
    >>> Direct().solve(MDC(np.float32([[[2]]])), np.float32([[[6]]])).value.round(3).ravel()
    array([3.], dtype=float32)
    """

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
        # One combination of the right-hand sides shows the residual, at no cost.
        b, found = data.sum(axis=2, keepdims=True), x.sum(axis=2, keepdims=True)
        gradient = adjoint @ (b - matrices @ found) - damping**2 * found
        residual = normal_residual(gradient.astype(complex), (adjoint @ b).astype(complex))
        return Solution("converged" if np.isfinite(residual) else "not finite", 0, residual, x)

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
        value = found.value.reshape(operator.dims) / scale
        return Solution(found.status, 0, found.residual, value)
