"""The history of a run, and whether it shows the series to converge."""

from collections.abc import Callable, Collection

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.data import Iteration
from marchops.solvers import Report

# Updates, as shares of f0. On three finite-difference lines, iterations below the first only added
# the data's own error. On an exact, strongly scattering earth they gained down to the last.
NOISY, SLOW, SETTLED = 0.025, 0.04, 0.015
PLAIN, MOST = 12, 60  # Iterations before any overshoots, and of a run that is left to itself.
STALLED = 0.96  # An update that two iterations shrink by less is not one of true multiples.
DIVERGES = "The series diverges"  # The command line fails on a warning that starts so.


def record(
    k: int, update: float, reports: Collection[Report], cause: Callable[[], str]
) -> Iteration:
    """The entry for iteration ``k``. The reports are those of the solves since the last."""
    if not np.isfinite(update):
        raise InputError(f"{DIVERGES}, and overflowed at iteration {k}. {cause()}")
    if not reports:
        return Iteration(k, update)
    worst = Report.worst(reports)
    return Iteration(k, update, worst.status, worst.iterations, worst.residual)


def has_settled(history: list[Iteration], least: int, usual: int, error: float) -> bool:
    """Whether the update is below the data's own ``error``, or the ``usual`` iterations are done.

    Only a series that is still far from its end goes beyond those.
    """
    count = len(history)
    if count < least or count % 2:
        return False
    if count < usual:
        return history[-1].update < min(error * history[0].update, NOISY)
    # The updates grow for a while once they overshoot.
    stalled = _rate(history) >= STALLED and not PLAIN < count <= PLAIN + 6
    return history[usual - 1].update <= SLOW or history[-1].update < SETTLED or stalled


def over_relaxation(history: list[Iteration]) -> float:
    """The factor on the next update: Young's optimum for the rate of the plain iterations."""
    plain = history[:PLAIN]
    if len(plain) < PLAIN or plain[-1].update <= SLOW or _rate(plain) >= STALLED:
        return 1.0
    return float(2 / (1 + np.sqrt(1 - _rate(plain))))


def _rate(history: list[Iteration]) -> float:
    return history[-1].update / (history[-3].update or np.inf)


def warn_of_divergence(
    history: list[Iteration], cause: Callable[[], str], other_causes: str
) -> None:
    """``cause`` reads the whole survey, so it is called only when it is needed."""
    updates = [entry.update for entry in history]
    # Odd and even iterations update different functions, so compare like with like. Series that
    # end well have fallen below a few percent of their first update by the tenth.
    if len(updates) >= 3 and updates[-1] > max(1.02 * updates[-3], 0.3 * updates[0]):
        warn(
            f"{DIVERGES}: its update grew from {updates[-3]:.3g} to {updates[-1]:.3g} "
            f"in the last two iterations. {cause()}{other_causes}"
        )
    elif len(updates) >= 10 and updates[-1] > min(0.08 * updates[0], SLOW):
        falling = updates[-1] < STALLED**3 * updates[-7]  # Over three pairs, since they scatter.
        cure = "Raise iterations." if falling else "It no longer falls, so more will not help."
        warn(
            f"The series has not converged: after {len(updates)} iterations its update is still "
            f"{updates[-1] / updates[0]:.0%} of the first. {cure}{other_causes}"
        )
