"""From what a user gives as ``solver`` to the solver of each solve, and to a record and back."""

import importlib
import json
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from marchops.core.errors import InputError, require_choice, warn
from marchops.solvers.adapter import FISTA, Adapter
from marchops.solvers.cholesky import Direct
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Solver

AT_DEPTH = ("f0", "Y", "deblurring", "equations", "redatuming", "reconstruction", "matching")
KINDS = (*AT_DEPTH, "causality", "interpolation", "signature", "multiples", "deconvolution")
"""The solves that a dict of solvers can tell apart."""
SolverLike: TypeAlias = Solver | Callable[..., Any] | Mapping[str, Any] | None

# A record may come from a file, so it can name nothing else.
OURS: dict[str, Callable[..., Solver]] = {"LSQR": LSQR, "Direct": Direct, "FISTA": FISTA}
THEIRS = {
    "scipy.sparse.linalg": "lsqr lsmr cg gmres minres bicgstab",
    "pylops.optimization.basic": "lsqr cgls cg",
    "pylops.optimization.sparsity": "ista fista",
    "pylops.optimization.leastsquares": "regularized_inversion normal_equations_inversion",
}


def is_by_kind(solver: SolverLike) -> TypeGuard[Mapping[str, Any]]:
    """Whether it is a dict of solvers, and not the record of one."""
    return isinstance(solver, Mapping) and "name" not in solver


def as_solver(solver: SolverLike, kind: str | None = None, default: Solver | None = None) -> Solver:
    """The solver for one ``kind`` of solve: LSQR for None, and an adapter around a function."""
    if is_by_kind(solver) and kind is not None:
        for key in solver:
            require_choice("A key of solver", key, KINDS)
        solver = solver.get(kind)
    if solver is None:
        return default or LSQR()
    if isinstance(solver, Mapping):
        return _from_record(solver)
    if isinstance(solver, type) and issubclass(solver, Solver):
        return solver()
    return solver if isinstance(solver, Solver) else Adapter(solver)


def warn_of_unused(solver: SolverLike, solved: Collection[str]) -> None:
    """``solved`` are the keys of a result's misfits. The anchor is found by the deblurring's."""
    made = {"deblurring" if kind == "anchor" else kind for kind in solved}
    if is_by_kind(solver) and (unused := [kind for kind in solver if kind not in made]):
        warn(
            f"The solver for {' and '.join(map(repr, unused))} was not used, since this run makes "
            f"no such solve. Its solves are {', '.join(map(repr, sorted(made))) or 'none'}."
        )


def resolve_solver(solver: SolverLike) -> Solver | dict[str, Solver]:
    if is_by_kind(solver):
        return {kind: as_solver(solver, kind) for kind in solver if solver[kind] is not None}
    return as_solver(solver)


def record_solver(solver: SolverLike) -> dict[str, Any]:
    """Its name and its options, which :func:`as_solver` takes back if it is a known solver."""
    if is_by_kind(solver):
        return {kind: record_solver(each) for kind, each in solver.items()}
    solver = as_solver(solver)
    with suppress(TypeError):  # It is no dataclass, or an option is no plain value.
        if isinstance(solver, Adapter):
            name, options = solver.name, solver.options
        else:
            name, own = type(solver).__name__, fields(solver)  # type: ignore[arg-type]
            options = {each.name: getattr(solver, each.name) for each in own if each.repr}
        return {"name": name, "options": json.loads(json.dumps(options, default=np.generic.item))}
    return {"name": repr(solver), "options": {}}


def has_own_code(solver: Solver) -> bool:
    """Whether it is a user's own function or class, which a record cannot hold."""
    return _maker(record_solver(solver)["name"]) is None


def _from_record(record: Mapping[str, Any]) -> Solver:
    if maker := _maker(str(record.get("name"))):
        with suppress(TypeError):
            return maker(**record.get("options", {}))
    raise InputError(
        f"solver is {record!r}, which is no record of a known solver: give LSQR(), Direct() or the "
        "function itself."
    )


def _maker(name: str) -> Callable[..., Solver] | None:
    path, _, function = name.rpartition(".")
    for module, functions in THEIRS.items():
        if path.startswith(module) and function in functions.split():
            return partial(Adapter, getattr(importlib.import_module(module), function))
    return OURS.get(name)
