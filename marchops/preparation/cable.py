"""Each shot of a streamer, from its channels to regular offsets."""

import numpy as np

from marchops.data import Records
from marchops.geometry.line import spread
from marchops.operators.damped import DampedAxis
from marchops.preparation.antialias import steepest_wavenumbers
from marchops.preparation.resampling import Resampler
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import SAMPLED_SHOTS, time_axis

# On one side of a shot, slownesses run from about 0 to the water's. In units of that, their middle
# is taken out as a linear moveout, which halves the wavenumbers; and this half-range is left.
MIDDLE, HALF_RANGE = 0.45, 0.65
BACKWARDS = (1.1 + MIDDLE) / HALF_RANGE  # Times that range, for what comes back from steep dips.
# Slownesses in units of the water's: of those waves, and of none, so that only noise has them.
STEEP, IMPOSSIBLE = np.linspace(-0.9, -0.3, 7), np.linspace(-1.5, -1.25, 7)
ABOVE_NOISE = 1.3  # In power. Noise alone gives 1 within a few percent, and is better kept out.


def on_regular_offsets(
    records: Records, sign: int, step: float, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One side's shot positions, its (offset, shot, time) traces, and which of those are sure."""
    offset, side = np.abs(records.offset), records.live & (sign * records.offset >= 0)
    shots = np.flatnonzero(np.bincount(records.shot, side) > 1)
    count = int(offset[records.live].max() / step + 0.5) + 1
    traces = np.zeros((count, len(shots), len(records.t)), np.float32)
    sure = np.zeros(traces.shape[:2], bool)
    crossing = step * count / settings.velocity / records.t[-1]
    axis = time_axis(len(records.t), records.dt, settings.band[1], padding=min(crossing, 0.25))
    wider = BACKWARDS if len(shots) and _dips_backwards(records, side, axis, settings) else 1
    steepest = steepest_wavenumbers(axis.f, step, settings)
    resample = Resampler(steepest, HALF_RANGE, settings.solver, wider)
    moveout = 2j * np.pi * steepest[:, None] * MIDDLE
    for index, shot in enumerate(shots):
        own = np.flatnonzero(side & (records.shot == shot))
        own = own[np.argsort(offset[own])]
        first, last = np.ceil(offset[own[0]] / step - 0.3), np.floor(offset[own[-1]] / step + 0.3)
        wanted = np.arange(int(first), int(last) + 1)
        if len(wanted):
            spectra = axis.forward(records.data[own]) * np.exp(moveout * offset[own])
            spectra, sure[wanted, index] = resample(spectra, offset[own], wanted * step)
            traces[wanted, index] = axis.back(spectra * np.exp(-moveout * wanted * step))
    return records.shots[shots], traces, sure


def _dips_backwards(
    records: Records, side: np.ndarray, axis: DampedAxis, settings: Settings
) -> bool:
    """Whether waves come earlier at longer offsets, as steep dips and diffractions make them."""
    power = np.zeros(2)
    for shot in spread(np.bincount(records.shot, side) > len(STEEP), SAMPLED_SHOTS):
        own = np.flatnonzero(side & (records.shot == shot))
        offsets = np.abs(records.offset[own])
        spacing, length = np.median(np.diff(np.sort(offsets))), np.ptp(offsets)
        # The cable must resolve these slownesses, and no real wave may alias onto them.
        k = axis.f / settings.velocity
        used = (k * length > len(STEEP)) & (k * spacing * (1 - IMPOSSIBLE[0]) < 1)
        taper = np.sin(np.pi * (offsets - offsets.min()) / length) ** 2
        spectra = axis.forward(records.data[own])[used] * taper
        phase = 2 * np.pi * np.multiply.outer([STEEP, IMPOSSIBLE], np.outer(k[used], offsets))
        power += np.sum(np.abs(np.sum(np.exp(1j * phase) * spectra, axis=3)) ** 2, axis=(1, 2))
    return bool(power[0] > ABOVE_NOISE * power[1])
