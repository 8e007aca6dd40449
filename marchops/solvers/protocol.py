"""What a solver is given, and the one meaning of its damping."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import prod
from operator import matmul
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.arrays import (
    cast,
    dtype_of,
    flat,
    hermitian,
    is_complex,
    moved_to,
    namespace,
    on_device,
    reshape,
    swapaxes,
    to_host,
    together,
)
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, blockwise
from marchops.kernels.threads import note
from marchops.operators import MDC, PSF, Diagonal, Operator, as_operator
from marchops.operators.base import Adjoint, along
from marchops.solvers.report import SOLVED, Report, Solution, gathered
from marchops.solvers.scale import (
    convolutions,
    energy,
    frequency_axis,
    largest_singular_values,
    operator_norm,
    reciprocal,
    safe_norm,
)

Map: TypeAlias = Callable[[Array], Array]


class Solver(ABC):
    r"""The base of all solvers, which write :meth:`solve_matrices` and :meth:`solve_operator`.

    Notes
    -----
    A solver minimises :math:`\|A x - b\|^2 + (\text{damping} \cdot \sigma)^2 \|x\|^2`, with σ the
    largest singular value of A. An expression that holds an :class:`~marchops.operators.MDC` and
    keeps the frequencies apart is one such problem a frequency, each with its own σ. So no
    scaling, masking, wrapping or adjoint changes what a damping means.

    Whether a subclass has converged is judged from its residual, whatever it reports.
    """

    _judges_itself: ClassVar[bool] = False

    def solve(
        self, operator: Any, data: Array, damping: ArrayLike = 0.0, *, adjoint: bool = False
    ) -> Solution:
        """Solve A x = b.

        Parameters
        ----------
        operator : pylops.LinearOperator
            A.
        data : array
            b, flat or in the shape of ``operator.dimsd``.
        damping : float or array
            One value, or one a frequency where each is a problem of its own.
        adjoint : bool
            Solve with Aᴴ instead, under exactly the damping that A would get.

        Returns
        -------
        Solution
        """
        A, dampings = as_operator(operator), np.asarray(to_host(damping), float)
        if not np.all(np.isfinite(dampings) & (dampings >= 0)):
            raise InputError(
                f"damping is {damping!r}: give zero or a positive fraction, like 0.03."
            )
        for inner in convolutions(A):
            data = moved_to(inner.kernel, data)
        if len(A.dims) == len(A.dimsd) == 1 and dampings.any():
            for inner in convolutions(A):  # A flat wrapper hides where the frequencies are.
                if inner.shape[1] == A.shape[1]:
                    shaped = A @ Diagonal(inner.dims, 1, dtype=inner.dtype)
                    found = self._showing(flat).solve(shaped, data, damping, adjoint=adjoint)
                    return replace(found, value=flat(found.value))
        if isinstance(A, Adjoint):
            A, adjoint = A.operator, not adjoint
        if isinstance(A, PSF):  # X Γ = B is Γᵀ Xᵀ = Bᵀ, which is one matrix a frequency.
            b = reshape(data, A.dims) if data.ndim == 1 else data
            solver = self._showing(swapaxes)
            found = solver.solve(A.transposed, swapaxes(b), damping, adjoint=adjoint)
            return replace(found, value=swapaxes(found.value))
        shape = A.dims if adjoint else A.dimsd
        if not (A.each_gather and data.ndim == 3 and data.shape[:2] == shape[:2]):
            if tuple(data.shape) not in (shape, (prod(shape),)):
                raise InputError(
                    f"The data have shape {data.shape} and the operator gives {shape}: "
                    "transpose or reshape them to match."
                )
            data = reshape(data, shape)
        if len(A.dims) < len(A.dimsd) and frequency_axis(A.H) is not None:
            A, adjoint = A.H, not adjoint  # Only that side shows the frequencies.
        axis = frequency_axis(A) if dampings.any() or dampings.ndim or A.each_gather else None
        if dampings.size > 1 and (axis is None or dampings.shape != (A.dims[axis],)):
            raise InputError(
                f"{dampings.size} dampings do not suit {A}: give one, or one a frequency for an "
                "expression that holds an MDC and keeps the frequencies apart."
            )
        if A.each_gather and axis is not None:
            return self._solve_kernel(MDC.of(A).kernel, data, dampings, adjoint)
        if data.shape != shape:
            return self._solve_kernel(MDC.of(A).kernel, data, dampings, adjoint, operator_norm(A))
        if axis is not None:
            return self._solve_apart(A, data, dampings, adjoint, axis)
        absolute = float(dampings.item() * operator_norm(A)) if dampings.any() else 0.0
        return self._solve_judged(A.H if adjoint else A, data, absolute)

    @abstractmethod
    def solve_matrices(self, matrices: Array, data: Array, damping: Array) -> Solution:
        """Solve a stack (batch, m, n) for data (batch, m, k), with damping (batch, 1, 1).

        Each matrix is scaled to σ = 1, so that no units can overflow. All three arrays are of one
        library, and on one device.
        """

    @abstractmethod
    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        """Solve one matrix-free problem. Here the damping is absolute."""

    def _showing(self, unscaled: Map) -> "Solver":
        """This solver, such that a callback of its gets ``unscaled`` iterates."""
        return self

    def _solve_kernel(
        self, kernel: Array, data: Array, damping: np.ndarray, adjoint: bool, sigma: Any = None
    ) -> Solution:
        def solve(matrices: Array, b: Array, eps: np.ndarray) -> Array:
            scale = largest_singular_values(matrices) if sigma is None else np.atleast_1d(sigma)
            inverse = moved_to(b, reciprocal(scale)[:, None, None])
            eps, b = moved_to(b, eps.astype(dtype_of(scale))[:, None, None]), cast(b, dtype)
            A = (hermitian(matrices) if adjoint else matrices) * inverse
            A = cast(A, dtype) if on_device(A) else A  # PyTorch's @ mixes no types.
            found = self._showing(lambda x: x * inverse).solve_matrices(A, b, eps)
            if not self._judges_itself:
                found = judged_matrices(found, A, b, eps)
            note(("block", Report.worst([found])))
            return found.value * inverse

        dtype = np.result_type(dtype_of(kernel), np.float32, 1j if is_complex(data) else 1.0)
        count = kernel.shape[0]
        shape = count, kernel.shape[1 if adjoint else 2], data.shape[2]
        # A callback is to see all frequencies at once.
        least = count if getattr(self, "callback", None) else 1
        with gathered() as reports:
            arrays = *together(kernel, data), np.broadcast_to(damping, count)
            value = blockwise(solve, *arrays, shape=shape, dtype=dtype, least=least)
        return Solution(**vars(reports["block"]), value=value)

    def _solve_apart(
        self, A: Operator, data: Array, damping: np.ndarray, adjoint: bool, axis: int
    ) -> Solution:
        """With x = D z, where D undoes each frequency's σ, one damping serves all of them."""
        if damping.any() and not damping.all():
            raise InputError(f"For {A}, give a positive damping at every frequency.")
        shares = damping / damping.max() if damping.any() else np.ones(1)
        weights = reciprocal(operator_norm(A, axis) * along(shares, axis, len(A.dims)))
        D = Diagonal(A.dims, weights, dtype=A.dtype)
        scaled = A @ D
        if A.dimsd[: axis + 1] == A.dims[: axis + 1] and len(A.dims) == len(A.dimsd):
            scaled.coupled_axes = tuple(i for i in range(len(A.dims)) if i != axis)
        if adjoint:
            found = self._solve_judged(scaled.H, D.forward(data), float(damping.max()))
            misfit = energy(data - A.backward(found.value)) / (energy(data) or 1.0)
            # The solver saw weighted data, so its misfits are not those of b.
            return replace(found, misfits=np.sqrt([misfit]), data_norm=energy(data) ** 0.5)
        found = self._showing(D.forward)._solve_judged(scaled, data, float(damping.max()))
        return replace(found, value=D.forward(found.value))

    def _solve_judged(self, A: Operator, data: Array, damping: float) -> Solution:
        found = self.solve_operator(A, data, damping)
        return found if self._judges_itself else judged(found, A.forward, A.backward, data, damping)


def judged(
    found: Solution,
    forward: Map,
    adjoint: Map,
    data: Array,
    damping: Any,
    axes: tuple[int, ...] | None = None,
    slack: float = 0.0,
) -> Solution:
    """``found``, with the status, the residual and the last misfit that its value really has.

    An L1 penalty rightly leaves a gradient: ``slack`` is its share of the largest value of Aᴴ b.
    """
    with np.errstate(all="ignore"):  # A solver that has failed may return anything.
        left, start = data - forward(found.value), adjoint(data)
        xp = namespace(start)
        gradient = xp.abs(adjoint(left) - damping**2 * found.value) - slack * xp.max(xp.abs(start))
        now, first = (
            np.atleast_1d(to_host(safe_norm(each, axes)))
            for each in (xp.clip(gradient, 0.0, None), start)
        )
        residual, size = float(np.max(now * reciprocal(first))), energy(data) ** 0.5
        misfits = np.append(found.misfits[:-1], energy(left) ** 0.5 / (size or 1.0))
    status = "iteration limit" if found.status == "iteration limit" else "finished"
    status = "converged" if residual <= SOLVED else status
    status = status if np.isfinite(residual) else "not finite"
    return replace(found, status=status, residual=residual, misfits=misfits, data_norm=size)


def judged_matrices(found: Solution, matrices: Array, data: Array, damping: Array) -> Solution:
    return judged(found, *products_with(matrices), data, damping, axes=(1, 2))


def products_with(matrices: Array) -> tuple[Map, Map]:
    """The forward and the adjoint product with a stack of matrices."""
    return partial(matmul, matrices), partial(matmul, hermitian(matrices))
