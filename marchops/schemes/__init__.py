"""The Marchenko schemes, as functions and as objects that take a step at a time."""

from marchops.schemes.combined import FullWavefield
from marchops.schemes.coupled import Decomposed, Standard
from marchops.schemes.deblurring import Deblurring, DeblurSettings
from marchops.schemes.functions import decomposed, full_wavefield, standard
from marchops.schemes.problem import Problem
from marchops.schemes.products import Deblurred, Uncorrected
from marchops.schemes.scheme import Scheme

__all__ = [
    "DeblurSettings",
    "Deblurred",
    "Deblurring",
    "Decomposed",
    "FullWavefield",
    "Problem",
    "Scheme",
    "Standard",
    "Uncorrected",
    "decomposed",
    "full_wavefield",
    "standard",
]
