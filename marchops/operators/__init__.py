"""PyLops operators on (frequency or time, station, gather) arrays."""

from marchops.kernels.protocol import Kernel
from marchops.operators.base import Operator, as_operator
from marchops.operators.block import Stacked
from marchops.operators.diagonal import Diagonal, Mask, WaveletFilter
from marchops.operators.dips import DipFilter, DipTransform
from marchops.operators.equations import MarchenkoEquations
from marchops.operators.extrapolation import Extrapolation
from marchops.operators.fourier import Band, Fourier
from marchops.operators.losses import InverseQ
from marchops.operators.mdc import MDC
from marchops.operators.moveout import NMO
from marchops.operators.product import Product
from marchops.operators.psf import PSF
from marchops.operators.reversal import TimeReversal
from marchops.operators.sampling import Sampling
from marchops.operators.wavenumber import WavenumberFilter
from marchops.operators.window import Window

__all__ = [
    "MDC",
    "NMO",
    "PSF",
    "Band",
    "Diagonal",
    "DipFilter",
    "DipTransform",
    "Extrapolation",
    "Fourier",
    "InverseQ",
    "Kernel",
    "MarchenkoEquations",
    "Mask",
    "Operator",
    "Product",
    "Sampling",
    "Stacked",
    "TimeReversal",
    "WaveletFilter",
    "WavenumberFilter",
    "Window",
    "as_operator",
]
