"""Exact marine recordings over a layered earth, whose first layer is the water."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import hankel2

from marchops.data import Records, Signature, checks
from marchops.errors import InputError, require_choice, require_count, require_number
from marchops.modelling.plane_waves import radial_waves, stack_response
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.wavelets import flat_spectrum, highest_frequency

if TYPE_CHECKING:
    from marchops.modelling.layered import Layered

WRAP_DECAY = 1e-3  # What the complex frequency leaves of anything that wraps around in time.
LEAD, LENGTH = 0.3, 1.2  # Of a signature, in seconds.


def air_gun(
    dt: float,
    band: tuple[float, float] = (5.0, 36.0),
    *,
    delay: float = 0.02,
    bubble: float = 0.11,
    echo: float = 0.3,
) -> Signature:
    """A pulse that is fired late, and repeats itself as its bubble oscillates.

    Parameters
    ----------
    dt : float
        Sample interval, in seconds.
    band : (float, float)
        Where the first pulse is flat, in hertz.
    delay, bubble : float
        The time of that pulse, and the bubble's period, in seconds.
    echo : float
        The strength of each bubble pulse, relative to the one before.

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
    bubbles = 1 - echo * np.exp(-2j * np.pi * f * bubble) / (1 + 2j * f / band[1])
    spectrum = flat_spectrum(f, band) * np.exp(-2j * np.pi * f * (delay + lead * dt)) / bubbles
    return Signature(fft.irfft(spectrum)[:samples], dt, -lead * dt)


def record(
    medium: "Layered",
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
    zs, zr = (require_number("A depth", each) for each in depths)
    if max(zs, zr) > medium.interfaces[0] or (nodes and zr <= zs):
        raise InputError(
            "Put the source and the receivers in the water, and nodes below the source."
        )
    if np.isfinite(medium.quality[0]):
        raise InputError("Water has no losses: give a quality for each layer, with inf for it.")
    point = require_choice("spreading", spreading, ("point", "line")) == "point"
    dt, c = signature.dt, medium.velocity[0]
    nfft = fft.next_fast_len(2 * require_count("samples", samples) + len(signature.data), True)
    decay, f = -np.log(WRAP_DECAY) / (nfft * dt), fft.rfftfreq(nfft, dt)
    amplitude = np.abs(signature.spectrum(f))
    f = f[: np.flatnonzero(amplitude > 1e-4 * amplitude.max())[-1] + 1]
    omega = 2 * np.pi * f[:, None] - 1j * decay
    distances, index = np.unique(np.abs(receivers - sources).round(6), return_inverse=True)
    # So dense that the periodic copies of the source arrive after the last sample.
    step = 2 * np.pi / (distances[-1] + medium.velocity.max() * (samples * dt - signature.t0))
    fading = 8 / max(2 * medium.interfaces[0] - zs - zr, c / f[-1] / 2)
    k = np.arange(0, 2 * np.pi * f[-1] / medium.velocity.min() + fading, step)
    waves = radial_waves(k, distances, point)
    kz = vertical_wavenumber(omega, k, c)
    R = stack_response(medium._layers(0, None), omega, k).reflection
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
    wavelet = signature.spectrum(omega[:, 0] / (2 * np.pi))[:, None]
    growth = np.exp(decay * dt * np.arange(samples))
    data, *vertical = (
        (fft.irfft((each * wavelet).T, nfft)[:, :samples] * growth).astype(np.float32)[index]
        for each in components
    )
    return Records(data, dt, sources, receivers, zs, zr, vertical=vertical[0] if nodes else None)
