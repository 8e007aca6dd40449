"""LSQR (Paige & Saunders, 1982) for many problems at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from marchops.blocks import Array
from marchops.errors import require_count, require_number
from marchops.operators import Operator
from marchops.operators.mdc import hermitian
from marchops.solvers.cholesky import inverse_factor
from marchops.solvers.protocol import Solution, Solver, reciprocal
from marchops.solvers.scale import safe_norm

Map = Callable[[Array], Array]


@dataclass(frozen=True)
class LSQR(Solver):
    """The default solver: LSQR with a recurrence for each frequency and right-hand side.

    Parameters
    ----------
    iterations : int
        The limit.
    tolerance : float, optional
        A problem stops when its residual, or that of its normal equations, has fallen this far.
        The default is 1e-3 in single precision and 1e-8 in double.
    precondition : bool
        Use the Cholesky factor of the damped normal matrix, on its smaller side. LSQR then
        needs one or two iterations, where the plain one needs on the order of 1 / damping.
        Matrix-free operators are always solved plainly.

    Examples
    --------
    >>> from marchops.operators import MDC
    >>> A = MDC(np.complex64([[[2, 0], [0, 1]]]))
    >>> found = LSQR().solve(A, np.complex64([[[2], [3]]]))
    >>> found.status, found.value.real.round(3).ravel()
    ('converged', array([1., 3.], dtype=float32))
    """

    iterations: int = 200
    tolerance: float | None = None
    precondition: bool = True

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        if self.tolerance is not None:
            require_number("tolerance", self.tolerance, zero=True)

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        axes = operator.coupled_axes if len(operator.dims) == len(operator.dimsd) else None
        return self._recur(operator.forward, operator.backward, data, damping, axes)

    def solve_matrices(
        self, matrices: np.ndarray, data: np.ndarray, damping: np.ndarray
    ) -> Solution:
        if not self.precondition:
            return self._recur_on(matrices, data, damping)
        batch, rows, columns = matrices.shape
        if rows >= columns:
            # [A; damping] Wᴴ has orthonormal columns.
            factor = hermitian(inverse_factor(hermitian(matrices) @ matrices, damping))
            tall = np.concatenate([matrices @ factor, damping * factor], axis=1)
            zeros = np.zeros((batch, columns, data.shape[2]), data.dtype)
            found = self._recur_on(tall, np.concatenate([data, zeros], axis=1), 0.0)
            return replace(found, value=factor @ found.value)
        # The damped solution is also the shortest (x, s) with A x + damping s = b,
        # and W [A, damping] has orthonormal rows.
        factor = inverse_factor(matrices @ hermitian(matrices), damping)
        wide = np.concatenate([factor @ matrices, damping * factor], axis=2)
        found = self._recur_on(wide, factor @ data, 0.0)
        return replace(found, value=found.value[:, :columns])

    def _recur_on(self, matrices: np.ndarray, data: np.ndarray, damping: Array) -> Solution:
        forward, adjoint = partial(np.matmul, matrices), partial(np.matmul, hermitian(matrices))
        return self._recur(forward, adjoint, data, damping, (1,))

    def _recur(
        self, forward: Map, adjoint: Map, data: Array, damping: Array, axes: tuple[int, ...] | None
    ) -> Solution:
        single = np.finfo(data.dtype).bits <= 32
        tolerance = (1e-3 if single else 1e-8) if self.tolerance is None else self.tolerance
        u, beta = _normalised(data.copy(), axes, careful=True)
        v, alpha = _normalised(_owned(adjoint(u), u), axes)
        w, x = v, None
        phi_bar, rho_bar = np.ones_like(alpha), alpha
        size, inverse_start, residual = beta, reciprocal(alpha), np.ones_like(alpha)
        active = alpha > 0
        damped = bool(np.any(damping))
        for iteration in range(1, self.iterations + 1):  # noqa: B007
            # Golub-Kahan bidiagonalisation, first half.
            u *= -alpha
            u = _added(u, forward(v))
            beta = _norms(u, axes)
            # One rotation removes the damping, the next the subdiagonal.
            rho_damped = np.hypot(rho_bar, damping)
            phi_bar = phi_bar * rho_bar * reciprocal(rho_damped)
            inverse_rho = reciprocal(np.hypot(rho_damped, beta))
            cosine, sine = rho_damped * inverse_rho, beta * inverse_rho
            step = w * (size * cosine * phi_bar * inverse_rho * active)
            x = step if x is None else _added(x, step)
            phi_bar = sine * phi_bar
            if not damped:  # Data that are fitted need no second half.
                fitted = active & (np.abs(phi_bar) <= tolerance)
                residual, active = np.where(fitted, np.abs(phi_bar), residual), active & ~fitted
                if not active.any():
                    break
            u *= reciprocal(beta)
            v = _added(v * -beta, adjoint(u))
            alpha = _norms(v, axes)
            rho_bar = -cosine * alpha
            residual = np.where(active, np.abs(phi_bar * rho_bar) * inverse_start, residual)
            active &= residual > tolerance
            if not active.any():
                break
            v *= reciprocal(alpha)
            w = _added(w * -(sine * alpha * inverse_rho), v)
        worst = float(np.max(residual * (inverse_start > 0)))
        status = "iteration limit" if active.any() else "converged"
        if not (np.isfinite(worst) and np.isfinite(size).all() and np.isfinite(alpha).all()):
            status = "not finite"
        return Solution(status, iteration, worst, x)


def _owned(result: Array, argument: Array) -> Array:
    """An operator may return its argument, and the recurrence overwrites both."""
    shared = isinstance(result, np.ndarray) and np.may_share_memory(result, argument)
    return result.copy() if shared else result


def _added(total: Array, term: Array) -> Array:
    if total.dtype.kind != term.dtype.kind:
        return total + term
    total += term
    return total


def _norms(x: Array, axes: tuple[int, ...] | None) -> np.ndarray:
    """The norm of each problem's vector, shaped to broadcast against ``x``."""
    if axes == (1,) and x.ndim == 3 and isinstance(x, np.ndarray) and x.flags.c_contiguous:
        parts = x.view(x.real.dtype)  # Real and imaginary parts side by side.
        squares = np.einsum("bmk,bmk->bk", parts, parts)
        return np.sqrt(squares.reshape(len(x), 1, x.shape[2], -1).sum(axis=3))
    if axes == (1, 2) and x.ndim == 3 and isinstance(x, np.ndarray):
        return np.sqrt([np.vdot(each, each).real for each in x])[:, None, None]
    return np.atleast_1d(np.asarray(safe_norm(x, axes))).astype(x.real.dtype)


def _normalised(
    x: Array, axes: tuple[int, ...] | None, careful: bool = False
) -> tuple[Array, np.ndarray]:
    with np.errstate(over="ignore"):
        norms = _norms(x, axes)
    if careful and not 1e-12 < norms.max() < 1e12:  # The squares may have left the range.
        peak = np.atleast_1d(np.asarray(np.abs(x).max(axis=axes, keepdims=axes is not None)))
        x, norms = _normalised(x * reciprocal(peak), axes)
        return x, norms * peak
    x *= reciprocal(norms)
    return x, norms
