"""The Marchenko schemes, as functions and as objects that take a step at a time."""

from marchops.schemes.combined import FullWavefield
from marchops.schemes.coupled import Decomposed, Standard
from marchops.schemes.deblurring import Deblurring, DeblurSettings
from marchops.schemes.elimination import eliminate_multiples
from marchops.schemes.functions import decomposed, full_wavefield, standard, surface_multiples
from marchops.schemes.inverted import inversion, sparse_inversion
from marchops.schemes.plane import PlaneWave, plane_wave
from marchops.schemes.problem import Problem
from marchops.schemes.products import Deblurred, Uncorrected
from marchops.schemes.scheme import Scheme
from marchops.schemes.surface import DeblurredSurfaceMultiples, SurfaceMultiples

__all__ = [
    "DeblurSettings",
    "Deblurred",
    "DeblurredSurfaceMultiples",
    "Deblurring",
    "Decomposed",
    "FullWavefield",
    "PlaneWave",
    "Problem",
    "Scheme",
    "Standard",
    "SurfaceMultiples",
    "Uncorrected",
    "decomposed",
    "eliminate_multiples",
    "full_wavefield",
    "inversion",
    "plane_wave",
    "sparse_inversion",
    "standard",
    "surface_multiples",
]
