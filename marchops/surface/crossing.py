"""Whether a horizon cuts through a reflection, which then falls half inside the target."""

import numpy as np

from marchops.core.arrays import on_device, reshape
from marchops.core.errors import warn
from marchops.core.text import LISTED, duration
from marchops.kernels.blocks import take
from marchops.schemes.surface_equations import SurfaceEquations

NEAR_ITS_PEAK = 0.6  # Of a reflection's envelope. From there on, a window takes much of it.
STRONG = 0.3  # Of the target's strongest reflection. A weaker one does little harm.
LOOKED_AT = 8  # Window offsets into the target, for that strongest one.
STRETCH = 3.0  # Wavelengths along the stations. A shorter crossing is a diffraction, or noise.


def warn_of_crossing(side: str, equations: SurfaceEquations, stop: np.ndarray) -> None:
    """Judged at zero offset on R v⁺, which holds no multiples at the horizon's times."""
    stations, offset = equations.stations, equations.surface.offset
    inwards = offset * np.linspace(-1, LOOKED_AT, 8 * (LOOKED_AT + 1) + 1)
    lags, f = inwards if side == "top" else -inwards, equations.band.f
    own = np.arange(len(stations))
    fields = equations.u if on_device(equations.u) else np.asarray(equations.u)
    zero_offset = take(reshape(fields, (len(f), -1)), own * (len(own) + 1), axis=1)
    spectra = zero_offset * np.exp(2j * np.pi * np.outer(f, stop.diagonal()))
    envelope = np.abs(np.exp(2j * np.pi * np.outer(lags, f)) @ spectra)
    peak, there = envelope[np.abs(lags) <= offset].max(axis=0), envelope[np.abs(lags).argmin()]
    cut = (there > NEAR_ITS_PEAK * peak) & (peak > STRONG * envelope.max(axis=0))
    least = min(STRETCH * equations.wavelength, stations.extents.max() / 2)
    stretches = [run for run, width in stations.gaps(~cut) if width > least and cut[run].any()]
    if not stretches:
        return
    widest = sorted(stretches[:LISTED], key=lambda run: own[run][0])
    where = " from " + " and ".join(map(stations.span, widest))
    way = f"{duration(1.5 * offset, 2)} {'up' if side == 'top' else 'down'}"
    warn(
        f"The target's {side} cuts through a reflection{where if stations.ndim else ''}, so only a "
        f"part of that stays, with false multiples. Move it {way} to keep the reflection, or into "
        "a quiet interval."
    )
