"""LSQR (Paige & Saunders, 1982) for many problems at once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from marchops.core.arrays import (
    copied,
    dtype_of,
    hermitian,
    is_complex,
    moved_to,
    namespace,
    on_device,
    times,
    to_host,
    zeros,
)
from marchops.core.errors import InputError, require_count, require_number
from marchops.kernels.blocks import Array
from marchops.kernels.workers import held
from marchops.operators import Operator
from marchops.operators.base import real_type
from marchops.solvers.cholesky import inverse_factor
from marchops.solvers.protocol import Map, Solver, products_with
from marchops.solvers.report import SOLVED, Solution
from marchops.solvers.scale import energy, mixture, reciprocal, safe_norm

CLEAR_MISFIT = 0.03  # A smaller one is lost in the rounding of the energies that give it.

Unpack: TypeAlias = Callable[[Array, float], tuple[Array, float]]
"""From an iterate and the energy of its damped residual to x and ‖b − A x‖²."""


@dataclass(frozen=True)
class LSQR(Solver):
    r"""The default solver: LSQR with a recurrence for each frequency and right-hand side.

    By default it is preconditioned by a Cholesky factor, and so ends in about one iteration.

    Parameters
    ----------
    iterations : int
        The limit.
    tolerance : float, optional
        A problem stops when its residual, or that of its normal equations, has fallen this far.
        The default is 1e-3 in single precision and 1e-8 in double.
    precondition : bool
        Use the Cholesky factor of the damped normal matrix, on its smaller side. Without it
        LSQR needs on the order of 1 / damping iterations, and its iterates are SciPy's.
        Matrix-free operators are always solved plainly.
    callback : callable, optional
        Called with x after every iteration. A scheme solves blocks of frequencies on several
        threads, and calls it for each block.

    Notes
    -----
    Iteration k minimises :math:`\|A x - b\|^2 + \varepsilon^2 \|x\|^2` over the span of
    :math:`(A^H A)^j A^H b` for j < k.

    References
    ----------
    Paige & Saunders (1982), ACM Transactions on Mathematical Software 8, 43,
    doi:10.1145/355984.355989.

    Examples
    --------
    >>> from marchops.operators import MDC
    >>> A = MDC(np.complex64([[[2, 0], [0, 1]]]))
    >>> found = LSQR(precondition=False).solve(A, np.complex64([[[2], [3]]]))
    >>> found.value.real.round(3).ravel(), found.misfits.round(3)
    (array([1., 3.], dtype=float32), array([0.584, 0.   ]))
    """

    iterations: int = 200
    tolerance: float | None = None
    precondition: bool = True
    callback: Callable[[Array], Any] | None = field(default=None, repr=False)

    _judges_itself = True

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        if self.tolerance is not None:
            require_number("tolerance", self.tolerance, zero=True)
        if not (self.callback is None or callable(self.callback)):
            raise InputError(f"callback is {self.callback!r}: give a function of x.")

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        axes = operator.coupled_axes if len(operator.dims) == len(operator.dimsd) else None
        unpack = partial(_plain, damping)
        return self._recur(operator.forward, operator.backward, data, damping, axes, unpack, data)

    def solve_matrices(self, matrices: Array, data: Array, damping: Array) -> Solution:
        xp, (batch, rows, columns) = namespace(data), matrices.shape
        if not self.precondition:
            products = products_with(matrices)
            return self._recur(*products, data, damping, (1,), partial(_plain, damping), data)
        adjoint = hermitian(matrices)
        W = inverse_factor(adjoint @ matrices if rows >= columns else matrices @ adjoint, damping)
        if self.callback is None:
            first = _first_iteration(matrices, adjoint, W, data, damping)
            if first.residual <= self._tolerance(data):
                return first
        unpack: Unpack
        if rows >= columns:
            # [A; damping] Wᴴ has orthonormal columns.
            factor = hermitian(W)
            A = xp.concat([matrices @ factor, damping * factor], axis=1)
            b = xp.concat(
                [data, zeros(data, (batch, columns, data.shape[2]), dtype_of(data))], axis=1
            )

            def unpack(z: Array, left: float) -> tuple[Array, float]:
                return _plain(damping, factor @ z, left)

        else:
            # The damped solution is also the shortest (x, s) with A x + damping s = b,
            # and W [A, damping] has orthonormal rows.
            A, b = xp.concat([W @ matrices, damping * W], axis=2), W @ data

            def unpack(z: Array, left: float) -> tuple[Array, float]:
                x, slack = z[:, :columns, :], energy(damping * z[:, columns:, :])
                # b − A x differs from damping s by no more than what is left.
                return x, slack if left <= SOLVED**2 * slack else energy(data - matrices @ x)

        return self._recur(*products_with(A), b, 0.0, (1,), unpack, data)

    def _tolerance(self, data: Array) -> float:
        usual = SOLVED if np.finfo(dtype_of(data)).bits <= 32 else 1e-8
        return usual if self.tolerance is None else self.tolerance

    def _showing(self, unscaled: Map) -> Solver:
        shown = self.callback
        return self if shown is None else replace(self, callback=lambda x: shown(unscaled(x)))

    def _recur(
        self,
        forward: Map,
        adjoint: Map,
        b: Array,
        damping: Array,
        axes: tuple[int, ...] | None,
        unpack: Unpack,
        data: Array,
    ) -> Solution:
        """The vectors stay where they are. The few numbers of each problem are on the host."""
        tolerance, damping = self._tolerance(b), to_host(damping)
        u, beta = _normalised(copied(b), axes, careful=True)
        v, alpha = _normalised(_owned(adjoint(u), u), axes)
        w, x, misfits = v, None, []
        phi_bar, rho_bar = np.ones_like(alpha), alpha
        size, inverse_start, residual = beta, reciprocal(alpha), np.ones_like(alpha)
        left, penalty = np.ones(alpha.shape), np.zeros(alpha.shape)
        active, damped = alpha > 0, bool(np.any(damping))
        for _ in range(self.iterations):
            # Golub-Kahan bidiagonalisation, first half.
            u *= moved_to(u, -alpha)
            u = _added(u, forward(v))
            beta = _norms(u, axes)
            # One rotation removes the damping, the next the subdiagonal.
            rho_damped = np.hypot(rho_bar, damping)
            penalty += (phi_bar * damping * reciprocal(rho_damped)) ** 2
            phi_bar = phi_bar * rho_bar * reciprocal(rho_damped)
            inverse_rho = reciprocal(np.hypot(rho_damped, beta))
            cosine, sine = rho_damped * inverse_rho, beta * inverse_rho
            step = times(w, size * cosine * phi_bar * inverse_rho * active)
            x = step if x is None else _added(x, step)
            phi_bar = sine * phi_bar
            left = np.where(active, phi_bar**2 + penalty, left)
            value, misfit = unpack(x, float(np.sum(left * size.astype(float) ** 2)))
            misfits.append(misfit)
            if self.callback is not None:
                self.callback(copied(value))
            if not damped:  # Data that are fitted need no second half.
                fitted = active & (np.abs(phi_bar) <= tolerance)
                residual, active = np.where(fitted, np.abs(phi_bar), residual), active & ~fitted
                if not active.any():
                    break
            u *= moved_to(u, reciprocal(beta))
            v = _added(times(v, -beta), adjoint(u))
            alpha = _norms(v, axes)
            rho_bar = -cosine * alpha
            residual = np.where(active, np.abs(phi_bar * rho_bar) * inverse_start, residual)
            active &= residual > tolerance
            if not active.any():
                break
            v *= moved_to(v, reciprocal(alpha))
            w = _added(times(w, -sine * alpha * inverse_rho), v)
        worst, total = float(np.max(residual * (inverse_start > 0))), energy(data)
        status = "iteration limit" if active.any() else "converged"
        if not (np.isfinite(worst) and np.isfinite(size).all() and np.isfinite(alpha).all()):
            status, worst = "not finite", np.nan
        relative = np.sqrt(np.maximum(misfits, 0) / (total or 1.0))
        return Solution(status, len(misfits), worst, value, misfits=relative, data_norm=total**0.5)


def _first_iteration(A: Array, adjoint: Array, W: Array, b: Array, damping: Array) -> Solution:
    """In closed form, which the orthonormal preconditioned operator allows.

    Rounding in W spoils all right-hand sides alike, so one mixture of them tells the residual.
    """
    mixed, total = mixture(b), energy(b)
    with np.errstate(all="ignore"):  # Whatever goes wrong here is left to the recurrence.
        if A.shape[1] >= A.shape[2]:
            z = W @ (adjoint @ b)
            x = hermitian(W) @ z
            tried = x @ mixed
            left = W @ (adjoint @ (b @ mixed - A @ tried) - damping**2 * tried)
            misfit = total - energy(z) - energy(damping * x)
        else:
            s = hermitian(W) @ (z := W @ b)
            x = adjoint @ s
            left = W @ (b @ mixed - A @ (x @ mixed) - damping**2 * (s @ mixed))
            misfit = energy(damping**2 * s)
        if not misfit > CLEAR_MISFIT**2 * total:
            misfit = energy(b - A @ x)
        residuals = safe_norm(left, (1, 2)) * reciprocal(safe_norm(z @ mixed, (1, 2)))
        residual = namespace(b).max(residuals)
    misfits = np.sqrt([misfit / (total or 1.0)])
    return Solution("converged", 1, float(residual), x, misfits=misfits, data_norm=total**0.5)


def _plain(damping: Array, x: Array, left: float) -> tuple[Array, float]:
    return x, left - (energy(damping * x) if on_device(damping) or np.any(damping) else 0.0)


def _owned(result: Array, argument: Array) -> Array:
    """An operator may return its argument, and the recurrence overwrites both."""
    shared = isinstance(result, np.ndarray) and np.may_share_memory(result, argument)
    return copied(result) if shared or on_device(result) else result


def _added(total: Array, term: Array) -> Array:
    if is_complex(total) != is_complex(term) or not isinstance(term, np.ndarray):
        return held(total + term)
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
    return np.atleast_1d(np.asarray(to_host(safe_norm(x, axes)))).astype(real_type(dtype_of(x)))


def _normalised(
    x: Array, axes: tuple[int, ...] | None, careful: bool = False
) -> tuple[Array, np.ndarray]:
    x = held(x)
    with np.errstate(over="ignore"):
        norms = _norms(x, axes)
    if (
        careful and not on_device(x) and not 1e-12 < norms.max() < 1e12
    ):  # The squares may have left the range.
        peak = np.atleast_1d(np.asarray(np.abs(x).max(axis=axes, keepdims=axes is not None)))
        x, norms = _normalised(x * reciprocal(peak), axes)
        return x, norms * peak
    x *= moved_to(x, reciprocal(norms))
    return x, norms
