"""The released scheme classes: each names one pair of a recurrence and a product.

Each takes the parameters of :class:`Scheme`. A subclass may also set ``name`` and ``state``, and
write ``start``, ``advance`` and ``spectra`` itself.
"""

from marchops.schemes.products import PSFProduct
from marchops.schemes.recurrences import (
    FullWavefieldRecurrence,
    PlaneWaveRecurrence,
    SurfaceRecurrence,
)
from marchops.schemes.running.scheme import Scheme


class Uncorrected(Scheme):
    """A :class:`Scheme` with the :class:`PlainProduct`."""

    product = Scheme.product


class Deblurred(Scheme):
    """A :class:`Scheme` with the :class:`PSFProduct`."""

    product = PSFProduct()


class Standard(Uncorrected):
    """:func:`marchops.standard` as a :class:`Scheme`."""


class Decomposed(Deblurred):
    """:func:`marchops.decomposed` as a :class:`Scheme`."""

    name = "decomposed"


class FullWavefield(Deblurred):
    """:func:`marchops.full_wavefield` as a :class:`Scheme`."""

    recurrence = FullWavefieldRecurrence()


class SurfaceMultiples(Uncorrected):
    """:func:`marchops.surface_multiples` without PSFs, as a :class:`Scheme`."""

    recurrence = SurfaceRecurrence()


class DeblurredSurfaceMultiples(Deblurred):
    """:func:`marchops.surface_multiples` with PSFs, as a :class:`Scheme`."""

    recurrence = SurfaceRecurrence()


class PlaneWave(Standard):
    """:func:`marchops.plane_wave` as a :class:`Scheme`."""

    recurrence = PlaneWaveRecurrence()
