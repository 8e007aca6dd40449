"""The Marchenko schemes: each a recurrence times a product, as a function or as an object."""

from marchops.operators import Product
from marchops.psf.deblurring import Deblurring
from marchops.psf.settings import DeblurSettings
from marchops.schemes.elimination import eliminate_multiples
from marchops.schemes.functions import (
    decomposed,
    full_wavefield,
    plane_wave,
    standard,
    surface_multiples,
)
from marchops.schemes.products import PlainProduct, PSFProduct
from marchops.schemes.recurrences import (
    FullWavefieldRecurrence,
    PlaneWaveRecurrence,
    Recurrence,
    StandardRecurrence,
    SurfaceRecurrence,
)
from marchops.schemes.running.economy import distance
from marchops.schemes.running.scheme import Decomposed, Scheme
from marchops.schemes.setup.problem import Problem
from marchops.schemes.setup.settings import Settings
from marchops.schemes.solving.inversions import inversion, sparse_inversion
from marchops.schemes.solving.rayleigh import rayleigh

__all__ = [
    "DeblurSettings",
    "Deblurring",
    "Decomposed",
    "FullWavefieldRecurrence",
    "PSFProduct",
    "PlainProduct",
    "PlaneWaveRecurrence",
    "Problem",
    "Product",
    "Recurrence",
    "Scheme",
    "Settings",
    "StandardRecurrence",
    "SurfaceRecurrence",
    "decomposed",
    "distance",
    "eliminate_multiples",
    "full_wavefield",
    "inversion",
    "plane_wave",
    "rayleigh",
    "sparse_inversion",
    "standard",
    "surface_multiples",
]
