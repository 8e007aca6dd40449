"""The point-spread functions of van IJsseldijk & Wapenaar (2020), by their equation numbers.

Each operator is one matrix a frequency. A focusing function F takes the focal points to the
stations, and R takes sources to receivers. The paper's sum over the live sources is S, which
samples the stations there: its mask is M = Sᴴ S, and ``RM`` is R's live columns times S. The
paper itself writes S for the wavelet, which here is a part of f0.

Equations 1, 2, 19 to 21, 26 and 27 are in ``schemes/recurrences.py``, and 28 in
``imaging/redatuming.py``. What marchops adds is wrapped around these functions in ``step.py``.
"""

from numpy.typing import ArrayLike

from marchops.operators import MDC, Operator
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike

SERIES_TERMS = 6  # A coda of half the direct wave's size then leaves 1%.


def initial(Gd: Operator, delta: Operator, solver: SolverLike, damping: float) -> Operator:
    """Equations 15 and 23: f0 is a band-limited delta pulse, divided by the direct arrival."""
    return Inverse(Gd, solver, damping=damping, name="f0") @ delta


def inverse(F: Operator, delta: Operator, solver: SolverLike, damping: float) -> MDC:
    """Equations 5, 8, 17, 18 and 24: Y F = δ. Y is T for F = f1⁺, Y1 for f1⁻*, and Y2 for f2."""
    return MDC.of(delta @ Inverse(F, solver, damping=damping, name="Y"))


def transmission_series(Td: Operator, coda: Operator) -> Operator:
    """Equation 17 without its inversion: T = Σ (−Td coda)ⁿ Td, for f1⁺ = f0 + coda."""
    T, scattering = Td, MDC.of(Td @ coda)
    for _ in range(SERIES_TERMS):
        T = MDC.of(Td - scattering @ T)
    return T


def point_spread(Y: Operator, M: Operator, F: Operator) -> Operator:
    """Equations 7, 10, 22 and 25: Γ, which is δ when every source is live."""
    return Y @ M @ F


def blurred(RM: Operator, F: Operator) -> Operator:
    """Equations 3, 4, 11, 12 and 20: the sum over the live sources."""
    return RM @ F


def deblurred(
    RM: Operator, F: Operator, Gamma: Operator, solver: SolverLike, damping: ArrayLike
) -> Operator:
    """Equations 13 and 14: that sum is X Γ, so deconvolving it gives the wanted X = R F."""
    return blurred(RM, F) @ Inverse(Gamma, solver, damping=damping, name="deblurring")
