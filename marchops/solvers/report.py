"""How a solve went, and how the reports of many solves are gathered."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from marchops.core.errors import warn
from marchops.kernels.blocks import Array
from marchops.kernels.threads import note, noting

STATUSES = ("converged", "finished", "iteration limit", "not finite")
SOLVED = 1e-3  # The residual at which LSQR stops in single precision.
TOLERABLE = 10 * SOLVED  # For a solver that ends by a rule or under a penalty of its own.

Misfits: TypeAlias = dict[str, list[list[float]]]
"""For each kind of solve, the ``misfits`` of each time that it was done."""


@dataclass(frozen=True)
class Report:
    """How a solve went.

    Parameters
    ----------
    status : str
        ``"converged"`` if the residual says so; ``"iteration limit"``; ``"finished"`` for a
        solver that ended elsewhere for a reason of its own; or ``"not finite"``.
    iterations : int
        0 for the direct solver, and for a foreign solver that does not say.
    residual : float
        Of the damped normal equations, relative to that of a zero solution. Where LSQR fits
        the data themselves, theirs. These three are of the worst frequency and gather.
    misfits : array
        ‖b − A x‖ / ‖b‖ after each iteration, over all frequencies and gathers. A solver that
        does not show its iterates gives only the last.
    data_norm : float
        ‖b‖.
    """

    status: str
    iterations: int
    residual: float
    misfits: np.ndarray = field(default_factory=lambda: np.zeros(0), kw_only=True, compare=False)
    data_norm: float = field(default=0.0, kw_only=True, compare=False, repr=False)

    @property
    def stopped_short(self) -> bool:
        """Whether the solver ended while its residual still mattered."""
        allowed = TOLERABLE if self.status == "finished" else SOLVED
        return self.status in STATUSES[1:] and not self.residual <= allowed

    @classmethod
    def worst(cls, reports: Iterable["Report"]) -> "Report":
        """One report for many solves, whose misfits count as those of one problem."""
        reports = list(reports)
        if len(reports) == 1:
            return Report(**{key: getattr(reports[0], key) for key in Report.__dataclass_fields__})
        known = [report for report in reports if len(report.misfits)]
        longest = max((len(report.misfits) for report in known), default=0)
        squares, total = np.zeros(longest), sum(report.data_norm**2 for report in known)
        for report in known:  # One that has ended keeps its last misfit.
            at = np.arange(longest).clip(max=len(report.misfits) - 1)
            squares += (report.data_norm * report.misfits[at]) ** 2
        return Report(
            max((report.status for report in reports), key=STATUSES.index),
            max(report.iterations for report in reports),
            float(np.max([report.residual for report in reports])),
            misfits=np.sqrt(squares / (total or 1.0)),
            data_norm=float(np.sqrt(total)),
        )


@dataclass(frozen=True)
class Solution(Report):
    """A :class:`Report` with the solution itself.

    Parameters
    ----------
    value : array
        x, in the shape of the operator's ``dims``.
    """

    value: Array

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}, {self.iterations} iterations, "
            f"residual {self.residual:.1e}, shape {self.value.shape})"
        )


@contextmanager
def gathered(eager: bool = True) -> Iterator[dict[str, Report]]:
    """Once the block has ended, holds one report for each name of the inverses applied in it."""
    reports: dict[str, Report] = {}
    with noting(eager) as notes:
        yield reports
    for name in dict.fromkeys(name for name, _ in notes):
        reports[name] = Report.worst(report for each, report in notes if each == name)


@contextmanager
def watched() -> Iterator[dict[str, Report]]:
    """As :func:`gathered`, and the reports go to whoever gathers them, or else may warn."""
    with gathered() as reports:
        yield reports
    if not note(*reports.items()):
        warn_of_solver(reports.values())


def warn_of_solver(reports: Iterable[Report]) -> None:
    if residuals := [report.residual for report in reports if report.stopped_short]:
        warn(
            f"The solver stopped short, at a relative residual of up to {np.max(residuals):.2g}: "
            "allow it more iterations and a lower tolerance, or weaken any penalty of its own."
        )


def with_misfits(misfits: Misfits, reports: dict[str, Report]) -> Misfits:
    return misfits | {
        name: [*misfits.get(name, []), report.misfits.tolist()] for name, report in reports.items()
    }
