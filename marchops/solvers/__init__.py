"""Damped least-squares solvers, and the inverse of an operator."""

from marchops.solvers.adapter import Adapter
from marchops.solvers.direct import Direct
from marchops.solvers.inverse import Inverse
from marchops.solvers.lsqr import LSQR
from marchops.solvers.protocol import Report, Solution, Solver
from marchops.solvers.sparse import FISTA

__all__ = ["FISTA", "LSQR", "Adapter", "Direct", "Inverse", "Report", "Solution", "Solver"]
