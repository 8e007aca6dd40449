"""The default for square systems that need no damping, such as those that remove multiples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from marchops.core.arrays import dtype_of, linalg_error, namespace, on_device
from marchops.kernels.blocks import Array
from marchops.operators import MDC
from marchops.solvers.choice import SolverLike, as_solver
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Solver
from marchops.solvers.report import SOLVED, Solution
from marchops.solvers.scale import energy, mixture

SMALL = 64  # Up to so many rows, a call from Python for each matrix takes longer than its solve.


@dataclass(frozen=True)
class LU(LSQR):
    """Gaussian elimination, in a seventh of LSQR's arithmetic. LSQR takes over where that fails."""

    def solve_matrices(self, matrices: Array, data: Array, damping: Array) -> Solution:
        if energy(damping):
            return super().solve_matrices(matrices, data, damping)
        if matrices.shape[1] != matrices.shape[2]:
            return LSQR().solve(MDC(matrices), data)
        try:
            x = _eliminated(matrices, data)
        except linalg_error(matrices):
            return LSQR().solve(MDC(matrices), data)
        size, mixed = energy(data) ** 0.5, mixture(x)
        with np.errstate(all="ignore"):  # One mixture of the right-hand sides tells the misfit.
            b = data @ mixed
            misfit = (energy(b - matrices @ (x @ mixed)) / (energy(b) or 1.0)) ** 0.5
        if not misfit <= SOLVED:
            return LSQR().solve(MDC(matrices), data)
        return Solution("converged", 1, misfit, x, misfits=np.array([misfit]), data_norm=size)

    def _solve_kernel(
        self, kernel: Array, data: Array, damping: np.ndarray, adjoint: bool, sigma: Any = None
    ) -> Solution:
        """Only a damping needs the scale, which takes as long to find as a small solve does."""
        sigma = sigma if damping.any() else np.finfo(dtype_of(kernel)).dtype.type(1)
        return super()._solve_kernel(kernel, data, damping, adjoint, sigma)


def _eliminated(matrices: Array, data: Array) -> Array:
    """The solution of each system. Small ones go to NumPy, which loops sooner but in doubles."""
    if on_device(matrices) or matrices.shape[1] <= SMALL:
        return namespace(matrices).linalg.solve(matrices, data)
    factor, solve = get_lapack_funcs(("getrf", "getrs"), (matrices, data))
    return np.array([solve(*factor(A)[:2], b)[0] for A, b in zip(matrices, data, strict=True)])


def for_square(solver: SolverLike, kind: str) -> Solver:
    """The user's choice for this ``kind`` of solve, or else LU."""
    return as_solver(solver, kind, LU())
