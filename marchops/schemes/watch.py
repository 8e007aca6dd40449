"""The history of a run, and what it reveals."""

import numpy as np

from marchops.data import Iteration
from marchops.errors import InputError, warn
from marchops.solvers import Report

TOO_STRONG = (
    "The likely cause is that R is scaled too high: lower its scale (--scale on the command "
    "line), and check that its factor 2 was applied only once."
)


def record(k: int, update: float, reports: list[Report]) -> Iteration:
    """The entry for iteration ``k``. It uses up the reports of the solves since the last."""
    if not np.isfinite(update):
        raise InputError(f"The series diverges, and overflowed at iteration {k}. {TOO_STRONG}")
    if not reports:
        return Iteration(k, update)
    worst = Report.worst(reports)
    reports.clear()
    return Iteration(k, update, worst.status, worst.iterations, worst.residual)


def warn_of_divergence(history: list[Iteration], other_causes: str = "") -> None:
    updates = [entry.update for entry in history]
    # Odd and even iterations update different functions, so compare like with like.
    if len(updates) >= 3 and updates[-1] > max(1.02 * updates[-3], 0.3 * updates[0]):
        warn(
            f"The series diverges: its update grew from {updates[-3]:.3g} to {updates[-1]:.3g} "
            f"in the last two iterations. {TOO_STRONG}{other_causes}"
        )
    elif len(updates) >= 10 and updates[-1] > 0.08 * updates[0]:
        warn(
            f"The series has not converged: after {len(updates)} iterations its update is still "
            f"{updates[-1] / updates[0]:.0%} of the first. Raise iterations.{other_causes}"
        )


def warn_of_solver(history: list[Iteration]) -> None:
    reports = [Report(entry.status, entry.solver_iterations, entry.residual) for entry in history]
    if stopped := [report.residual for report in reports if report.stopped_short]:
        warn(
            f"The solver stopped short in {len(stopped)} iterations, at a relative residual of up "
            f"to {max(stopped):.2g}: allow it more iterations."
        )
