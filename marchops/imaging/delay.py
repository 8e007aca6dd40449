"""The time at which a survey's wavelet peaks."""

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from marchops.data import Model, Survey
from marchops.data.spectrum import live_gathers, spread
from marchops.operators import Band
from marchops.schemes.settings import choose_wavelet

UPSAMPLING = 32
# Times the reflection's vertical path. Nearer offsets cannot tell a delay from depth, and
# further ones meet other events.
OFFSETS = (1.2, 1.6, 2.0)
MISFIT = 0.01  # The most that picks may miss a hyperbola, in periods of the wavelet.
VELOCITY_MISMATCH = 0.015


def wavelet_delay(survey: Survey, model: Model) -> float:
    """How long after t = 0 the survey's wavelet peaks, in seconds; 0 where the data cannot say.

    Under a uniform top layer the first reflection is a hyperbola whose asymptotes meet at that
    time. The estimate counts only if most shots follow a hyperbola closely, at the model's
    surface velocity, and if shots and ranges of offset agree on a delay of less than a period.
    """
    pulse = choose_wavelet(survey, None, None, None)
    nfft = 2 * fft.next_fast_len(len(survey.t), real=True)
    f = Band.between(0, pulse.high, dt=survey.dt, nfft=nfft).f
    shots, period = spread(survey.live_sources), 1 / pulse.peak
    velocities = 1 / model.slowness(survey.source_x[shots], np.full(2, survey.depth))[0]
    delays = []
    for shot, gather, velocity in zip(shots, live_gathers(survey, shots), velocities, strict=True):
        live = survey.live_traces[shot]
        spectra = fft.rfft(gather[live].astype(float), nfft)[:, : len(f)] * pulse.spectrum(f)
        envelopes = np.abs(fft.ifft(spectra, UPSAMPLING * nfft))[:, : UPSAMPLING * nfft // 2]
        offsets = survey.x[live] - survey.source_x[shot]
        step = survey.dt / UPSAMPLING
        delays.append(
            [_fit(envelopes, step, offsets, reach, velocity, period) for reach in OFFSETS]
        )
    if np.isnan(delays).mean(axis=0).max() > 0.5:
        return 0.0
    by_reach = np.nanmedian(delays, axis=0)
    delay, by_shot = np.median(by_reach), np.nanquantile(delays, (0.25, 0.75))
    doubt = max(3 * np.ptp(by_reach), 3 * np.ptp(by_shot), 0.05 * period)
    # Claim only the part of the delay that exceeds the fits' disagreement.
    certain = delay - np.sign(delay) * np.ptp(by_reach)
    return float(certain) if doubt < abs(delay) < period else 0.0


def _fit(
    envelopes: np.ndarray,
    dt: float,
    offsets: np.ndarray,
    reach: float,
    velocity: float,
    period: float,
) -> float:
    nearest = envelopes[np.abs(offsets).argmin()]
    onset, width = int(np.argmax(nearest > 0.2 * nearest.max())), int(period / dt)
    t0 = (onset + nearest[onset : onset + width].argmax()) * dt
    used = np.abs(offsets) <= reach * velocity * t0
    offsets, envelopes = offsets[used], envelopes[used]
    if len(offsets) < 8 or np.abs(offsets).max() < 0.8 * reach * velocity * t0:
        return np.nan
    expected = (np.hypot(t0, offsets / velocity) / dt).astype(int)
    near = (expected[:, None] + np.arange(-width // 2, width // 2)).clip(0, envelopes.shape[1] - 1)
    picks = near[np.arange(len(near)), np.take_along_axis(envelopes, near, 1).argmax(1)] * dt

    def misses(parameters: np.ndarray) -> np.ndarray:
        delay, apex, slowness, shift = parameters
        return (delay + np.hypot(apex, offsets / velocity * slowness - shift) - picks) / period

    found = least_squares(misses, [0, t0, 1, 0])
    convincing = np.std(found.fun) < MISFIT and abs(found.x[2] - 1) < VELOCITY_MISMATCH
    return float(found.x[0]) if convincing else np.nan
