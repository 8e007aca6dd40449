"""From what a user gives as ``solver`` to the solver of each solve, and to a record and back."""

import ast
import importlib
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from marchops.core.errors import InputError, require_choice
from marchops.solvers.adapter import FISTA, Adapter
from marchops.solvers.cholesky import Direct
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Solver

KINDS = ("f0", "Y", "deblurring", "equations", "redatuming", "reconstruction", "matching")
"""The solves that a dict of solvers can tell apart."""
SolverLike: TypeAlias = Solver | Callable[..., Any] | str | Mapping[str, Any] | None

# A record may come from a file, so it can name nothing else.
OURS = {"LSQR": LSQR, "Direct": Direct, "FISTA": FISTA}
THEIRS = {
    "scipy.sparse.linalg": "lsqr lsmr cg gmres minres bicgstab",
    "pylops.optimization.basic": "lsqr cgls cg",
    "pylops.optimization.sparsity": "ista fista",
    "pylops.optimization.leastsquares": "regularized_inversion normal_equations_inversion",
}


def as_solver(solver: SolverLike, kind: str | None = None, default: Solver | None = None) -> Solver:
    """The solver for one ``kind`` of solve: LSQR for None, and an adapter around a function."""
    if isinstance(solver, Mapping) and kind is not None:
        for key in solver:
            require_choice("A key of solver", key, KINDS)
        solver = solver.get(kind)
    if solver is None:
        return default or LSQR()
    if isinstance(solver, str):
        return _from_record(solver)
    if isinstance(solver, type) and issubclass(solver, Solver):
        return solver()
    return solver if isinstance(solver, Solver) else Adapter(solver)  # type: ignore[arg-type]


def resolve_solver(solver: SolverLike) -> Solver | dict[str, Solver]:
    if isinstance(solver, Mapping):
        return {kind: as_solver(solver, kind) for kind in solver if solver[kind] is not None}
    return as_solver(solver)


def record_solver(solver: SolverLike) -> str | dict[str, str]:
    """Text that :func:`as_solver` takes back."""
    if isinstance(solver, Mapping):
        return {kind: str(record_solver(each)) for kind, each in solver.items()}
    return re.sub(r"np\.\w+\(([^()]*)\)", r"\1", repr(solver))


def has_own_code(solver: Solver) -> bool:
    """Whether it is a user's own function or class, which a record cannot hold."""
    try:
        _from_record(str(record_solver(solver)))
    except InputError:
        return True
    return False


def _from_record(text: str) -> Solver:
    try:
        call: Any = ast.parse(text, mode="eval").body
        options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        if call.func.id != "Adapter":
            return OURS[call.func.id](*map(ast.literal_eval, call.args), **options)
        path, _, name = ast.unparse(call.args[0]).rpartition(".")
        (module,) = (key for key in THEIRS if path.startswith(key) and name in THEIRS[key].split())
    except (SyntaxError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"solver is {text!r}, which is no record of a known solver: give LSQR(), Direct() or "
            "the function itself."
        ) from error
    return Adapter(getattr(importlib.import_module(module), name), **options)
