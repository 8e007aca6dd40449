"""The default for square systems that need no damping, such as those that remove multiples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marchops.kernels.blocks import Array
from marchops.operators import MDC
from marchops.solvers.choice import SolverLike, as_solver
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Solver
from marchops.solvers.report import SOLVED, Solution
from marchops.solvers.scale import energy


@dataclass(frozen=True)
class LU(LSQR):
    """Gaussian elimination, in a seventh of LSQR's arithmetic. LSQR takes over where that fails."""

    def solve_matrices(
        self, matrices: np.ndarray, data: np.ndarray, damping: np.ndarray
    ) -> Solution:
        if damping.any():
            return super().solve_matrices(matrices, data, damping)
        try:
            x = np.linalg.solve(matrices, data)
        except np.linalg.LinAlgError:  # They are singular, or not square.
            return LSQR().solve(MDC(matrices), data)
        size = energy(data) ** 0.5
        with np.errstate(all="ignore"):
            misfit = energy(data - matrices @ x) ** 0.5 / (size or 1.0)
        if not misfit <= SOLVED:
            return LSQR().solve(MDC(matrices), data)
        return Solution("converged", 1, misfit, x, misfits=np.array([misfit]), data_norm=size)

    def _solve_kernel(
        self, kernel: Array, data: Array, damping: np.ndarray, adjoint: bool, sigma: Any = None
    ) -> Solution:
        """Only a damping needs the scale, which takes as long to find as a small solve does."""
        sigma = sigma if damping.any() else np.finfo(kernel.dtype).dtype.type(1)
        return super()._solve_kernel(kernel, data, damping, adjoint, sigma)


def for_square(solver: SolverLike, kind: str) -> Solver:
    """The user's choice for this ``kind`` of solve, or LU if that is the default LSQR."""
    chosen = as_solver(solver, kind)
    return LU() if chosen == LSQR() else chosen
