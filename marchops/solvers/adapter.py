"""PyLops's, SciPy's and users' solvers behind the marchops protocol."""

import inspect
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pylops

from marchops.blocks import Array
from marchops.errors import InputError
from marchops.operators import MDC, Operator
from marchops.solvers.protocol import Report, Solution, Solver, normal_residual
from marchops.solvers.scale import safe_norm

# PyLops's solvers switch a global setting, and a user's function may keep state.
_one_at_a_time = threading.RLock()


class OneByOne(Solver):
    """A solver that takes the frequencies one at a time, as matrix-free problems."""

    def solve_matrices(
        self, matrices: np.ndarray, data: np.ndarray, damping: np.ndarray
    ) -> Solution:
        found = [
            self.solve_operator(MDC(matrix[None], b.shape[1]), b[None], eps.item())
            for matrix, b, eps in zip(matrices, data, damping, strict=True)
        ]
        value = np.concatenate([each.value for each in found])
        return Solution(**vars(Report.worst(found)), value=value)


class Adapter(OneByOne):
    """Make a solver of a function ``f(operator, data, **options)``.

    The function gets a PyLops operator and flat data, one frequency at a time, both scaled to
    unit norm. It returns the solution, or a tuple that starts with it. If it has a ``damp``
    parameter, the damping is passed there. Otherwise it regularises in its own way, as
    ``fista`` does with ``eps``.

    Parameters
    ----------
    function : callable
        Such as ``lsqr``, ``cgls`` or ``fista`` of PyLops, or ``lsqr`` or ``lsmr`` of SciPy.
    **options
        Passed on to every call.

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
        self.function, self.options = function, options
        self.parameters = set(inspect.signature(function).parameters)
        self.name = ".".join(
            getattr(function, part, "function") for part in ("__module__", "__name__")
        )

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"Adapter({self.name}{options})"

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        start = operator.backward(data)
        size = float(safe_norm(data))
        if not start.any():  # PyLops's lsqr would return NaN.
            return Solution("converged", 0, 0.0, np.zeros_like(start))
        data, start = data / size, start / size
        options = {"damp": damping} if "damp" in self.parameters else {}
        with _one_at_a_time:
            returned = self._call(operator, data.ravel(), options | self.options)
        x = np.asarray(returned[0] if isinstance(returned, tuple) else returned)
        if x.size != start.size:
            raise InputError(
                f"The solver returned {x.size} values for {start.size} unknowns: return the "
                "solution, or a tuple that starts with it."
            )
        x = (x if start.dtype.kind == "c" else x.real).astype(start.dtype).reshape(start.shape)
        gradient = start - operator.backward(operator.forward(x)) - damping**2 * x
        residual = normal_residual(gradient[None], start[None])
        found = Solution(*self._verdict(returned), residual, x * size)
        return found if np.isfinite(residual) else replace(found, status="not finite")

    def _call(self, operator: Operator, data: np.ndarray, options: dict[str, Any]) -> Any:
        if operator.clinear:
            return self.function(operator, data, **options)
        # Foreign solvers assume complex linearity, so they get real and imaginary parts.
        real, unknown = data.real.dtype, operator.backward(data.reshape(operator.dimsd)).dtype

        def parts(x: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(x).view(real)

        flat = pylops.FunctionOperator(
            lambda x: parts(operator.matvec(x.astype(real).view(unknown))),
            lambda y: parts(operator.rmatvec(y.astype(real).view(data.dtype))),
            parts(data).size,
            operator.shape[1] * unknown.itemsize // real.itemsize,
            dtype=real,
        )
        returned = self.function(flat, parts(data), **options)
        x, *rest = returned if isinstance(returned, tuple) else (returned,)
        return (np.asarray(x).astype(real).view(unknown), *rest)

    def _verdict(self, returned: Any) -> tuple[str, int]:
        """Status and iterations, from the tuples of the solvers that are known."""
        library, name = self.name.split(".")[0], self.name.split(".")[-1]
        if library in ("scipy", "pylops") and name in ("lsqr", "lsmr", "cgls"):
            stop, iterations = int(returned[1]), int(returned[2])
            limit = (2,) if name == "cgls" else (0, 7) if library == "pylops" else (7,)
            return "iteration limit" if stop in limit else "converged", iterations
        if library == "pylops" and name in ("ista", "fista"):
            return "finished", int(returned[1])
        return "finished", 0
