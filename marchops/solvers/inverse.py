"""The inverse of an operator, as an operator."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pylops
from numpy.typing import ArrayLike

from marchops.blocks import Array
from marchops.operators import Operator
from marchops.solvers.adapter import Adapter
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Report, Solution, Solver

SolverLike: TypeAlias = Solver | Callable[..., Any] | None


def as_solver(solver: SolverLike) -> Solver:
    """LSQR for None, and an adapter around a bare function."""
    if solver is None:
        return LSQR()
    if isinstance(solver, type) and issubclass(solver, Solver):
        return solver()
    return solver if isinstance(solver, Solver) else Adapter(solver)


class Inverse(Operator):
    r"""The damped least-squares inverse of any PyLops operator.

    Parameters
    ----------
    operator : pylops.LinearOperator
        The operator A.
    solver : Solver or callable, optional
        :class:`LSQR` by default. A function is wrapped in an :class:`Adapter`.
    damping : float or array
        As a fraction of the largest singular value: for an MDC, of each frequency's.

    Attributes
    ----------
    report : Report or None
        Status, iterations and residual of the latest solve.

    Notes
    -----
    :math:`A^+ = (A^H A + \varepsilon^2)^{-1} A^H`. Its adjoint is the damped inverse of
    :math:`A^H`. It is linear as far as the solver converges.

    Examples
    --------
    >>> import numpy as np
    >>> from marchops.operators import MDC
    >>> inverse = Inverse(MDC(np.float32([[[4]]])))
    >>> (inverse @ np.float32([[[2]]])).round(3).ravel(), inverse.report.status
    (array([0.5], dtype=float32), 'converged')
    """

    def __init__(
        self,
        operator: pylops.LinearOperator,
        solver: SolverLike = None,
        *,
        damping: ArrayLike = 0.0,
    ) -> None:
        self.operator, self.solver, self.damping = operator, as_solver(solver), damping
        self.report: Report | None = None
        super().__init__(
            operator.dimsd, operator.dims, dtype=operator.dtype, clinear=operator.clinear
        )

    def solve(self, data: Array, *, adjoint: bool = False) -> Solution:
        """Apply the inverse or its adjoint, and return the whole solution object."""
        found = self.solver.solve(self.operator, data, self.damping, adjoint=adjoint)
        self.report = Report.worst([found])
        return found

    def forward(self, x: Array) -> Array:
        return self.solve(x).value

    def backward(self, y: Array) -> Array:
        return self.solve(y, adjoint=True).value
