"""matplotlib functions that take axes, or make them, and return them."""

from marchops.plotting.gathers import convergence, gather, panels, shot, traces
from marchops.plotting.psfs import psf

__all__ = ["convergence", "gather", "panels", "psf", "shot", "traces"]
