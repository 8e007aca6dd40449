"""The inverse of an operator, as an operator."""

from typing import Any

from numpy.typing import ArrayLike

from marchops.kernels.blocks import Array
from marchops.kernels.threads import note
from marchops.operators import Operator, as_operator
from marchops.operators.base import text_of
from marchops.solvers.choice import KINDS, SolverLike, as_solver
from marchops.solvers.report import Report, Solution, watched


class Inverse(Operator):
    r"""The damped least-squares inverse of any PyLops operator.

    Parameters
    ----------
    operator : pylops.LinearOperator
        The operator A.
    solver : Solver or callable, optional
        :class:`LSQR` by default. A function is wrapped in an :class:`Adapter`.
    damping : float or array
        As a fraction of the largest singular value; see :class:`Solver`.
    name : str
        Inside a scheme, the key under which the result keeps this solve's misfits.

    Attributes
    ----------
    report : Report or None
        Of the latest solve. Applied with ``@``, an inverse warns if its solver stopped short.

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
        operator: Any,
        solver: SolverLike = None,
        *,
        damping: ArrayLike = 0.0,
        name: str = "solve",
    ) -> None:
        self.operator, self.damping, A = operator, damping, as_operator(operator)
        self.solver = as_solver(solver, name if name in KINDS else None)
        self.report: Report | None = None
        super().__init__(A.dimsd, A.dims, dtype=A.dtype, clinear=A.clinear)
        self.takes, self.gives, self._kind = A.gives, A.takes, name
        if A.each_gather:
            self.each_gather, self.coupled_axes = True, (1,)

    def solve(self, data: Array, *, adjoint: bool = False) -> Solution:
        """Apply the inverse or its adjoint, and return the whole :class:`Solution`."""
        found = self.solver.solve(self.operator, data, self.damping, adjoint=adjoint)
        self.report = Report.worst([found])
        note((self._kind, self.report))
        return found

    def forward(self, x: Array) -> Array:
        with watched():
            return self.solve(x).value

    def backward(self, y: Array) -> Array:
        with watched():
            return self.solve(y, adjoint=True).value

    def _text(self) -> str:
        return f"Inverse({text_of(as_operator(self.operator))})"
