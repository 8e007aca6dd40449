"""Reflection and transmission of plane waves in a stack of acoustic layers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from marchops.operators.extrapolation import vertical_wavenumber
from marchops.operators.losses import lossy_frequency

WRAPPED = 1e-4  # What the complex frequency leaves of anything that wraps around in time.


class Layer(NamedTuple):
    """Its velocity is that at the ``reference`` frequency, which matters only if it has losses."""

    thickness: float
    velocity: float
    density: float
    quality: float = np.inf
    reference: float = 1.0


class Response(NamedTuple):
    """Ratios of up- and downgoing pressure, for each frequency and wavenumber."""

    reflection: np.ndarray
    """From above, at the top of the stack."""
    down: np.ndarray
    """Transmission from the top to the bottom."""
    up: np.ndarray
    """Transmission from the bottom to the top."""
    underside: np.ndarray
    """Reflection from below, at the bottom of the stack."""
    direct: np.ndarray
    """``down`` without its multiples."""
    primaries: np.ndarray
    """``reflection`` without its multiples."""
    lossless_primaries: np.ndarray
    """``primaries`` without their transmission losses."""


def stack_response(layers: Sequence[Layer], omega: np.ndarray, k: np.ndarray) -> Response:
    """Add the layers one by one from the top. Both ends of the stack are transparent."""
    one = np.ones(np.broadcast_shapes(omega.shape, k.shape), complex)
    reflection = underside = primaries = lossless = 0 * one
    down = up = direct = direct_up = delay = one
    above = None
    for thickness, velocity, density, quality, reference in layers:
        kz = vertical_wavenumber(lossy_frequency(omega, quality, reference), k, velocity)
        admittance = kz / density
        if above is not None:
            r = (above - admittance) / (above + admittance)
            reverberation = 1 / (1 - r * underside)
            reflection = reflection + up * r * reverberation * down
            primaries = primaries + direct_up * r * direct
            lossless = lossless + delay * r * delay
            down, up = (1 + r) * reverberation * down, (1 - r) * reverberation * up
            direct, direct_up = (1 + r) * direct, (1 - r) * direct_up
            underside = -r + (1 + r) * underside * reverberation * (1 - r)
        shift = np.exp(-1j * kz * thickness)
        down, up, underside = down * shift, up * shift, underside * shift**2
        direct, direct_up, delay = direct * shift, direct_up * shift, delay * shift
        above = admittance
    return Response(reflection, down, up, underside, direct, primaries, lossless)


def radial_waves(k: np.ndarray, distances: np.ndarray, point: bool) -> np.ndarray:
    """(wavenumber, distance) weights that sum plane waves to a line source, or to a point.

    The one wave of a 1-D medium stays as it is.
    """
    if len(k) == 1:
        return np.ones((1, len(distances)))
    if point:  # The first weight is the trapezoid rule's correction at its end.
        return j0(np.outer(k, distances)) * np.maximum(k, k[1] / 12)[:, None] * k[1] / (2 * np.pi)
    return np.cos(np.outer(k, distances)) * np.where(k > 0, 2, 1)[:, None] * k[1] / (2 * np.pi)
