"""Exact marine recordings over a layered earth, whose first layer is the water."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import hankel2

from marchops.core.errors import InputError, require_choice, require_count, require_number
from marchops.data import Records, Signature, checks
from marchops.modelling.plane_waves import WRAPPED, Layer, radial_waves, stack_response
from marchops.operators.damped import DampedAxis
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.operators.wavelets import flat_spectrum, highest_frequency

LEAD, LENGTH = 0.3, 1.2  # Of a signature, in seconds.
BUBBLE, ECHO = 0.11, 0.3  # The bubble's period, and each pulse's strength relative to the last.


def air_gun(
    dt: float,
    band: tuple[float, float] = (5.0, 36.0),
    *,
    delay: float = 0.02,
) -> Signature:
    """A pulse that is fired late, and repeats itself as its bubble oscillates.

    Parameters
    ----------
    dt : float
        Sample interval, in seconds.
    band : (float, float)
        Where the first pulse is flat, in hertz.
    delay : float
        The time of that pulse, in seconds.

    Returns
    -------
    Signature

    Examples
    --------
    >>> gun = air_gun(0.004)
    >>> float(gun.t[gun.data.argmax()].round(3))
    0.02
    """
    highest_frequency(band, checks.as_interval(dt))
    lead, samples = round(LEAD / dt), round(LENGTH / dt)
    f = fft.rfftfreq(4 * samples, dt)
    # Each bubble pulse is broader than the last.
    bubbles = 1 - ECHO * np.exp(-2j * np.pi * f * BUBBLE) / (1 + 2j * f / band[1])
    spectrum = flat_spectrum(f, band) * np.exp(-2j * np.pi * f * (delay + lead * dt)) / bubbles
    return Signature(fft.irfft(spectrum)[:samples], dt, -lead * dt)


def record(
    layers: list[Layer],
    source_x: ArrayLike,
    receiver_x: ArrayLike,
    signature: Signature,
    samples: int,
    depths: tuple[float, float],
    spreading: str,
    nodes: bool,
) -> Records:
    """See :meth:`Layered.records`."""
    sources, receivers = (
        each.ravel()
        for each in np.broadcast_arrays(
            checks.as_positions("source_x", source_x)[:, None], np.asarray(receiver_x, float)
        )
    )
    water, velocities = layers[0], [layer.velocity for layer in layers]
    zs, zr = (require_number("A depth", each) for each in depths)
    if max(zs, zr) > water.thickness or (nodes and zr <= zs):
        raise InputError(
            "Put the source and the receivers in the water, and nodes below the source."
        )
    if np.isfinite(water.quality):
        raise InputError("Water has no losses: give a quality for each layer, with inf for it.")
    point = require_choice("spreading", spreading, ("point", "line")) == "point"
    dt, c = signature.dt, water.velocity
    period = 2 * require_count("samples", samples) + len(signature.data)
    f = fft.rfftfreq(fft.next_fast_len(period, real=True), dt)
    amplitude = np.abs(signature.spectrum(f))
    highest = f[amplitude > 1e-4 * amplitude.max()][-1]
    axis = DampedAxis.leaving(WRAPPED, dt, samples, period, highest)
    omega = axis.omega
    distances, index = np.unique(np.abs(receivers - sources).round(6), return_inverse=True)
    # So dense that the periodic copies of the source arrive after the last sample.
    step = 2 * np.pi / (distances[-1] + max(velocities) * (samples * dt - signature.t0))
    fading = 8 / max(2 * water.thickness - zs - zr, c / highest / 2)
    k = np.arange(0, 2 * np.pi * highest / min(velocities) + fading, step)
    waves = radial_waves(k, distances, point)
    kz = vertical_wavenumber(omega, k, c)
    R = stack_response(layers, omega, k).reflection
    # The wave that comes up to the surface, from the source and from its ghost.
    up = np.sin(kz * zs) / kz * R / (1 + R)
    components = [up * 2j * np.sin(kz * zr) @ waves]
    if nodes:
        components.append(-up * 2 * np.cos(kz * zr) * kz * c / omega @ waves)
    for sign, height in ((1, zr - zs), (-1, zr + zs)):
        distance = np.hypot(distances, height).clip(1)
        phase = omega / c * distance
        green = np.exp(-1j * phase) / (4 * np.pi * distance) if point else hankel2(0, phase) / 4j
        components[0] += sign * green
        if nodes:
            outward = green * (1 - 1j / phase) if point else hankel2(1, phase) / -4
            components[1] += sign * outward * height / distance
    wavelet = signature.spectrum(axis.complex_f)[:, None]
    data, *vertical = (
        np.ascontiguousarray(axis.back(each * wavelet, "float64"), np.float32)[index]
        for each in components
    )
    return Records(data, dt, sources, receivers, zs, zr, vertical=vertical[0] if nodes else None)
