"""PyLops operators on (frequency or time, station, gather) arrays."""

from marchops.operators.base import Operator, Stacked
from marchops.operators.equations import MarchenkoEquations
from marchops.operators.extrapolation import Extrapolation
from marchops.operators.filters import DipFilter, DipTransform, WaveletFilter
from marchops.operators.fourier import Band, Fourier
from marchops.operators.masks import Mask, Sampling
from marchops.operators.mdc import MDC
from marchops.operators.moveout import NMO
from marchops.operators.psf import PSF
from marchops.operators.reversal import TimeReversal
from marchops.operators.window import Window

__all__ = [
    "MDC",
    "NMO",
    "PSF",
    "Band",
    "DipFilter",
    "DipTransform",
    "Extrapolation",
    "Fourier",
    "MarchenkoEquations",
    "Mask",
    "Operator",
    "Sampling",
    "Stacked",
    "TimeReversal",
    "WaveletFilter",
    "Window",
]
