"""What a solver is given and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from marchops.blocks import Array, fill
from marchops.errors import InputError
from marchops.operators import MDC, Operator
from marchops.operators.mdc import hermitian
from marchops.solvers.scale import largest_singular_values, operator_norm

STATUSES = ("converged", "finished", "iteration limit", "not finite")


@dataclass(frozen=True)
class Report:
    """How a solve went, for its worst frequency and right-hand side.

    Attributes
    ----------
    status : str
        ``"converged"``; ``"finished"`` for a foreign solver whose verdict is unknown;
        ``"iteration limit"``; or ``"not finite"``.
    iterations : int
        0 for the direct solver, and for a foreign solver that does not say.
    residual : float
        Of the damped normal equations, relative to that of a zero solution. Where LSQR fits
        the data themselves, theirs.
    """

    status: str
    iterations: int
    residual: float

    @property
    def stopped_short(self) -> bool:
        """Whether the solver gave up while its residual still mattered."""
        return self.status in STATUSES[2:] and not self.residual <= 0.01

    @classmethod
    def worst(cls, reports: Iterable["Report"]) -> "Report":
        """One report for many solves."""
        reports = list(reports)
        return Report(
            max((report.status for report in reports), key=STATUSES.index),
            max(report.iterations for report in reports),
            max(report.residual for report in reports),
        )


@dataclass(frozen=True)
class Solution(Report):
    """A :class:`Report` with the solution itself, in ``value``."""

    value: Array

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}, {self.iterations} iterations, "
            f"residual {self.residual:.1e}, shape {self.value.shape})"
        )


class Solver(ABC):
    """Minimises ‖A x − b‖² + (damping · σ)² ‖x‖², with σ the largest singular value of A.

    For an :class:`~marchops.operators.MDC` each frequency is a problem of its own, with its own
    σ. A subclass sees it scaled to σ = 1, so that no units can overflow.
    """

    def solve(
        self,
        operator: pylops.LinearOperator,
        data: Array,
        damping: ArrayLike = 0.0,
        *,
        adjoint: bool = False,
    ) -> Solution:
        """Solve for ``data``. For an MDC, ``damping`` may hold one value a frequency.

        With ``adjoint`` the problem is that of Aᴴ, under exactly the damping that A would get.
        """
        dampings = np.asarray(damping, float)
        if not np.all(np.isfinite(dampings) & (dampings >= 0)):
            raise InputError(
                f"damping is {damping!r}: give zero or a positive fraction, like 0.03."
            )
        shape = tuple(operator.dims if adjoint else operator.dimsd)
        if tuple(data.shape) not in (shape, (np.prod(shape),)):
            raise InputError(
                f"The data have shape {data.shape} and the operator gives {shape}: "
                "transpose or reshape them to match."
            )
        data = data.reshape(shape)
        if isinstance(operator, MDC):
            return self._solve_frequencies(operator, data, dampings, adjoint)
        shaped = operator if isinstance(operator, Operator) else _Shaped(operator)
        absolute = float(dampings) * operator_norm(shaped) if dampings else 0.0
        return self.solve_operator(shaped.H if adjoint else shaped, data, absolute)

    @abstractmethod
    def solve_matrices(
        self, matrices: np.ndarray, data: np.ndarray, damping: np.ndarray
    ) -> Solution:
        """Solve a stack (batch, m, n) for data (batch, m, k), with damping (batch, 1, 1)."""

    @abstractmethod
    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        """Solve one matrix-free problem. Here the damping is absolute."""

    def _solve_frequencies(
        self, operator: MDC, data: Array, damping: np.ndarray, adjoint: bool
    ) -> Solution:
        correlate, shape = operator.correlate, operator.dimsd if adjoint else operator.dims

        def solve(out: np.ndarray, kernel: np.ndarray, b: np.ndarray, eps: np.ndarray) -> Report:
            kernel = kernel.conj() if correlate else kernel
            scale = largest_singular_values(kernel)
            inverse = reciprocal(scale)[:, None, None]
            eps = eps.astype(scale.dtype)[:, None, None]
            kernel = hermitian(kernel) if adjoint else kernel
            found = self.solve_matrices(kernel * inverse, b.astype(out.dtype, copy=False), eps)
            np.multiply(found.value, inverse, out=out)
            return Report.worst([found])

        reports: list[Report] = []
        dtype = np.result_type(operator.dtype, 1j if data.dtype.kind == "c" else 1.0)
        each = np.broadcast_to(damping, operator.dims[:1])
        value = fill(solve, operator.kernel, data, each, shape=shape, dtype=dtype, reports=reports)
        return Solution(**vars(Report.worst(reports)), value=value)


def reciprocal(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 where they vanish: an empty problem has a zero solution."""
    usable = values > np.finfo(values.dtype).tiny
    return np.divide(1, values, out=np.zeros_like(values), where=usable)


def normal_residual(gradient: np.ndarray, start: np.ndarray) -> float:
    """The worst ratio, over a batch, of a gradient's norm to that at a zero solution."""
    now, first = (np.linalg.norm(a.reshape(len(a), -1), axis=1) for a in (gradient, start))
    return float(np.max(now * reciprocal(first)))


class _Shaped(Operator):
    """Any PyLops operator on N-d arrays, through the flat calls that work inside solvers."""

    def __init__(self, operator: Any) -> None:
        self.operator = operator
        super().__init__(
            operator.dims, operator.dimsd, dtype=operator.dtype, clinear=operator.clinear
        )

    def forward(self, x: Array) -> Array:
        return self.operator.matvec(x.ravel()).reshape(self.dimsd)

    def backward(self, y: Array) -> Array:
        return self.operator.rmatvec(y.ravel()).reshape(self.dims)
