"""Fill the dead traces before any scheme runs."""

from marchops.reconstruction.complete import reconstruct
from marchops.reconstruction.holdout import ErrorEstimate, estimate_error

__all__ = ["ErrorEstimate", "estimate_error", "reconstruct"]
