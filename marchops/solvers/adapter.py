"""PyLops's, SciPy's and users' solvers behind the marchops protocol."""

import inspect
import threading
from abc import abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pylops.optimization.sparsity import fista

from marchops.core.arrays import moved_to, on_device, to_host
from marchops.core.errors import InputError, require_count, require_number
from marchops.kernels.blocks import Array
from marchops.kernels.threads import inside_block
from marchops.operators import MDC, Operator
from marchops.operators.real_form import RealForm, pylops
from marchops.solvers.protocol import Solver, judged
from marchops.solvers.report import SOLVED, Report, Solution
from marchops.solvers.scale import energy, operator_norm

SQUARE_ONLY = {
    "bicg",
    "bicgstab",
    "cg",
    "cgs",
    "gcrotmk",
    "gmres",
    "lgmres",
    "minres",
    "qmr",
    "tfqmr",
}
FISTA_STEP = 0.85  # Under 1 / σ², with room for σ being estimated from below.

# PyLops's solvers switch a global setting, and a user's function may keep state. Only a block
# takes the lock: it starts no threads, so a solver inside another cannot wait for itself.
_one_at_a_time = threading.RLock()


class Foreign(Solver):
    """Gives a solver flat problems of unit norm, one at a time, and judges what it returns.

    Such a solver works on NumPy's vectors. A matrix-free operator stays on its device.
    """

    _judges_itself = True

    @abstractmethod
    def _run(self, A: Any, b: np.ndarray, damping: float) -> Solution:
        """Solve with an operator that is linear over the numbers of ``b``."""

    def _slack(self) -> float:
        return 0.0

    def solve_matrices(self, matrices: Array, data: Array, damping: Array) -> Solution:
        stacks = map(to_host, (matrices, data, damping))
        found = [
            self._solve_unit(MDC(matrix[None], b.shape[1]), b[None], eps.item())
            for matrix, b, eps in zip(*stacks, strict=True)
        ]
        value = moved_to(data, np.concatenate([each.value for each in found]))
        return Solution(**vars(Report.worst(found)), value=value)

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        sigma = float(operator_norm(operator)) or 1.0
        found = self._solve_unit(operator.dot(1 / sigma), data, damping / sigma)
        return replace(found, value=found.value / sigma)

    def _solve_unit(self, operator: Operator, data: Array, damping: float) -> Solution:
        given, data = data, np.asarray(to_host(data))
        start, size = np.asarray(to_host(operator.backward(given))), energy(data) ** 0.5
        found = Solution("converged", 0, 0.0, np.zeros_like(start))
        if start.any():  # Otherwise PyLops's lsqr would return NaN.
            A, b = operator, (data / size).ravel().astype(np.result_type(start, data))
            if not operator.clinear:  # Foreign solvers assume complex linearity.
                A = RealForm(operator, b.dtype)
                b = A.split(b, A.outer)
            with _one_at_a_time if inside_block() else nullcontext():
                found = self._run(A, b, damping)
            if (x := np.asarray(found.value)).size != A.shape[1]:
                raise InputError(
                    f"The solver returned {x.size} values for {A.shape[1]} unknowns: return the "
                    "solution, or a tuple that starts with it."
                )
            x = A.join(x, A.inner) if isinstance(A, RealForm) else x
            x = (x if start.dtype.kind == "c" else x.real).astype(start.dtype).reshape(start.shape)
            found = replace(found, value=x * size)
        products = operator.forward, operator.backward
        found = replace(found, value=moved_to(given, found.value))
        return judged(
            found, *products, given if on_device(given) else data, damping, slack=self._slack()
        )


class Adapter(Foreign):
    """Make a solver of a function ``f(operator, data, **options)``.

    The function gets a PyLops operator and flat data, one frequency at a time, both scaled to
    unit norm. It returns the solution, or a tuple that starts with it.

    Parameters
    ----------
    function : callable
        Such as ``lsqr``, ``cgls`` or ``fista`` of PyLops, or ``lsqr`` or ``lsmr`` of SciPy.
    **options
        Passed on to every call.

    Notes
    -----
    The damping ε goes to a parameter ``damp``, if the function has a free one. Otherwise the
    function solves [A; ε I] x = [b; 0], or the normal equations if it is one like ``cg``,
    which is refused for a system that is not square.
    A penalty of its own, such as ``eps`` of ``fista``, comes on top and shows in the residual.

    Examples
    --------
    >>> from scipy.sparse.linalg import lsmr
    >>> solver = Adapter(lsmr, maxiter=20)
    >>> solver.solve(MDC(np.float32([[[2]]])), np.float32([[[6]]])).value.round(3).ravel()
    array([3.], dtype=float32)
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        if not callable(function):
            raise InputError(
                f"solver is {function!r}: give LSQR(), Direct() or a function f(operator, data)."
            )
        while isinstance(function, partial) and not function.args:
            options = function.keywords | options
            function = function.func
        self.function, self.options = function, options
        self.parameters = set(inspect.signature(function).parameters)
        self.name = ".".join(
            getattr(function, part, "function") for part in ("__module__", "__name__")
        )

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"Adapter({self.name}{options})"

    def _run(self, A: Any, b: np.ndarray, damping: float) -> Solution:
        library, *_, name = self.name.split(".")
        name = name if library in ("scipy", "pylops") else ""
        options, misfits, problem = dict(self.options), [], (A, b)
        if library == "pylops" and name in ("lsqr", "cgls") and "callback" not in options:
            options["callback"] = lambda x: misfits.append(energy(b - A.matvec(x)) ** 0.5)
        if name in SQUARE_ONLY and A.shape[0] != A.shape[1]:
            raise InputError(
                f"The solver {name} takes only square systems, and this one is {A.shape[0]} by "
                f"{A.shape[1]}: give a least-squares solver, such as lsqr or cgls."
            )
        if name in SQUARE_ONLY and damping:  # PyLops's cg has a damp, but does not use it.
            stacked, padded = _damped(A, b, damping)
            problem = stacked.H @ stacked, stacked.rmatvec(padded)
        elif "damp" in self.parameters - options.keys():
            options["damp"] = damping
        else:
            problem = _damped(A, b, damping)
        if library == "pylops" and name in ("cg", "cgls"):
            # Their tol is absolute, and on the square of the gradient.
            start = problem[1] if name == "cg" else A.rmatvec(b)
            options.setdefault("tol", (SOLVED / 10) ** 2 * energy(start))
        returned = self.function(*problem, **options)
        x, *rest = returned if isinstance(returned, tuple) else (returned,)
        status, iterations = "finished", int(rest[0]) if name in ("ista", "fista") else 0
        if name in ("lsqr", "lsmr", "cgls"):
            limit = (2,) if name == "cgls" else (0, 7) if library == "pylops" else (7,)
            status, iterations = "iteration limit" if rest[0] in limit else status, int(rest[1])
        return Solution(status, iterations, np.nan, x, misfits=np.array(misfits))


@dataclass(frozen=True)
class FISTA(Foreign):
    r"""PyLops's FISTA, with its step and its threshold set from the problem.

    Parameters
    ----------
    iterations : int
    sparsity : float
        The weight λ of the L1 norm, as a share of the largest value of Aᴴ b.

    Notes
    -----
    It minimises :math:`\|A x - b\|^2 + \varepsilon^2 \|x\|^2 + \lambda \|x\|_1`.

    References
    ----------
    Beck & Teboulle (2009), SIAM Journal on Imaging Sciences 2, 183, doi:10.1137/080716542.

    Examples
    --------
    >>> A = MDC(np.eye(2, dtype="float32")[None])
    >>> FISTA(sparsity=0.2).solve(A, np.float32([[[1], [0.05]]])).value.round(2).ravel()
    array([0.9, 0. ], dtype=float32)
    """

    iterations: int = 100
    sparsity: float = 0.004

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_number("sparsity", self.sparsity, zero=True)

    def _slack(self) -> float:
        return self.sparsity

    def _run(self, A: Any, b: np.ndarray, damping: float) -> Solution:
        start = A.rmatvec(b)
        start = A.join(start, A.inner) if isinstance(A, RealForm) else start
        eps, step = self.sparsity * float(np.abs(start).max()), FISTA_STEP / (1 + damping**2)
        x, count, _ = fista(*_damped(A, b, damping), niter=self.iterations, eps=eps, alpha=step)
        return Solution("finished", count, np.nan, x)


def _damped(A: Any, b: np.ndarray, damping: float) -> tuple[Any, np.ndarray]:
    if not damping:
        return A, b
    penalty = pylops.Diagonal(np.full(A.dims, damping, b.real.dtype), dtype=b.dtype)
    return pylops.VStack([A, penalty], forceflat=True, dtype=b.dtype), np.pad(b, (0, A.shape[1]))
