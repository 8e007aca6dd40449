"""The wave that goes straight through the water, and what it tells of the source."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar
from scipy.signal import hilbert
from scipy.special import hankel2, j0, y0

from marchops.core.errors import warn
from marchops.core.spans import TRACES_AT_ONCE
from marchops.data import Records, Signature
from marchops.data.first_breaks import LATEST_FIRING, bell, first_peaks
from marchops.data.records import WATER_VELOCITIES
from marchops.geometry import fall
from marchops.preparation.bubble import with_later_bubbles
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, damped_inverse, some_shots, time_axis

CHANNELS = 12  # The nearest of each shot, which are searched for the direct wave.
VELOCITIES = np.linspace(*WATER_VELOCITIES, 21)
SLOWEST_BUBBLE = 0.2  # In seconds. A signature that has no bubble pulse by then has none at all.
UNEXPLAINED = 0.25  # The share of the first pulse's energy that a direct wave may leave.
MATCHING = 0.3  # The relative misfit up to which a given signature is that of the direct wave.


@dataclass(frozen=True)
class DirectWave:
    """The findings of :func:`find_direct_wave`.

    Parameters
    ----------
    signature : Signature
        At the scale of the records.
    water_velocity : float
    clear : float
        The time up to which the signature is known, in seconds. Reflections hide the rest, unless
        it was given, or its first bubble pulses show how it goes on.
    """

    signature: Signature
    water_velocity: float
    clear: float


def water_response(records: Records, f: np.ndarray, settings: Settings) -> np.ndarray:
    """(frequency, trace) pressure of an impulsive source and its mirror image, in water alone."""
    places = np.stack([np.abs(records.offset), records.source_depth, records.receiver_depth])
    (offset, source, receiver), index = np.unique(places.round(2), axis=1, return_inverse=True)
    k = 2 * np.pi * np.where(f == 0, 1e-3, f)[:, None] / settings.velocity

    def green(height: np.ndarray) -> np.ndarray:
        distance = np.hypot(offset, height).clip(1)  # A gun array is no smaller.
        if settings.spreading == "point":
            return np.exp(-1j * k * distance) / (4 * np.pi * distance)
        phase = k * distance  # The real Bessel functions are ten times as fast.
        return (hankel2(0, phase) if np.iscomplexobj(phase) else j0(phase) - 1j * y0(phase)) / 4j

    return (green(receiver - source) - green(receiver + source))[:, index.ravel()]


def find_direct_wave(
    records: Records, settings: Settings, signature: Signature | None = None
) -> DirectWave | None:
    """The water's velocity and the signature, from the nearest channels of a streamer.

    Parameters
    ----------
    records : Records
    settings : Settings
    signature : Signature, optional
        If it is known, only its scale and its delay are fitted.

    Returns
    -------
    DirectWave or None
        None if the direct wave is muted.

    Notes
    -----
    Each trace is divided by its response in water alone. That leaves the signature, up to the time
    when the sea floor's reflection arrives.
    """
    settings = settings.resolved(records)
    near, period = nearest_traces(records, CHANNELS), 1 / settings.band[1]
    axis = time_axis(len(near.t), near.dt, settings.band[1], padding=1)
    spectra, distance = axis.forward(near.data), np.abs(near.offset)
    lead = round(2 * RINGING * period / near.dt) * near.dt
    t, smooth = axis.t - lead, spectra * bell(axis.f, settings.band[1])[:, None]
    # What came before t = 0 was not recorded, and the cut spoils what follows it.
    recorded = 1 - fall(t + distance[:, None] / settings.velocity, 0, period)

    def divided(spectra: np.ndarray, velocity: float) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's (trace, time) estimate of the signature, and the energy behind it."""
        model = water_response(near, axis.f, replace(settings, water_velocity=velocity))
        size = np.abs(model).max(axis=0)
        ratio = spectra * damped_inverse(model / size, 0.05) / size
        return axis.back(ratio * np.exp(-1j * axis.omega * lead)), size**2

    def stacked(spectra: np.ndarray, velocity: float, ends: np.ndarray) -> tuple[np.ndarray, float]:
        """The mean of those estimates up to their ``ends``, and the share that it leaves."""
        traces, energy = divided(spectra, velocity)
        weights = np.array([fall(t, end - period, end + period) for end in ends]) * energy[:, None]
        weights *= recorded
        mean = np.sum(weights * traces, axis=0) / (weights.sum(axis=0) + 0.02 * energy.max())
        return mean, np.sum(weights * (traces - mean) ** 2) / (
            np.sum(weights * traces**2) or np.nan
        )

    nearest = distance <= np.quantile(distance, 1 / CHANNELS)
    first = np.median(_envelopes(divided(smooth, settings.velocity)[0][nearest]), axis=0)
    onset = t[first_peaks(first[t < (LATEST_FIRING + RINGING) * period], near.dt, 1 / period)]
    if not -RINGING < onset / period < LATEST_FIRING:
        return None
    depth = min(
        sea_floor(near, settings, delay=onset, direct=True)[0], settings.water_depth or np.inf
    )
    ends = (np.hypot(distance, 2 * depth) - distance) / settings.velocity + onset - 3 * period
    pulse = np.minimum(ends + period, onset + 2 * period)

    def unexplained(velocity: float) -> float:
        return float(np.nan_to_num(stacked(smooth, velocity, pulse)[1], nan=1))

    if (velocity := settings.water_velocity) is None:
        best = min(VELOCITIES[::2], key=unexplained)
        found = minimize_scalar(unexplained, bounds=(best - 20, best + 20), options={"xatol": 0.1})
        velocity = round(float(found.x), 1)
    if unexplained(velocity) > UNEXPLAINED:
        return None
    ends = np.maximum(ends, pulse)
    kept = t < ends.max() + period
    measured = Signature(stacked(spectra, velocity, ends)[0][kept], near.dt, t[0])
    clear = float(ends.max() - period)
    if signature is not None:
        gate = fall(t[kept], clear - period, clear + period)
        return DirectWave(_fitted(signature, measured, gate, settings), velocity, np.inf)
    if whole := with_later_bubbles(measured, clear, settings):
        return DirectWave(whole, velocity, np.inf)
    return DirectWave(measured, velocity, np.inf if clear - onset > SLOWEST_BUBBLE else clear)


def remove_direct_wave(records: Records, signature: Signature, settings: Settings) -> Records:
    """Subtract the direct wave and its ghost.

    Parameters
    ----------
    records : Records
    signature : Signature
        At the scale of the records.
    settings : Settings

    Returns
    -------
    Records
    """
    settings = settings.resolved(records)
    latest = np.abs(records.offset).max() / settings.velocity + signature.t[-1]
    padding = max(latest / records.t[-1], 1)
    axis = time_axis(len(records.t), records.dt, 0.5 / records.dt, padding)
    wavelet, data = signature.spectrum(axis.f)[:, None], records.data.astype(np.float32)
    live = np.flatnonzero(records.live)
    for part in np.array_split(live, len(live) // TRACES_AT_ONCE + 1):
        data[part] -= axis.back(wavelet * water_response(records.select(part), axis.f, settings))
    return replace(records, data=data)


def sea_floor(
    near: Records,
    settings: Settings,
    signature: Signature | None = None,
    delay: float = 0.0,
    direct: bool = False,
) -> tuple[float, float]:
    """Its least and its greatest depth, by the first event on the shots' nearest channels.

    Without a signature the wavelet peaks at ``delay``. ``direct`` says that the direct wave is
    still there.
    """
    axis = time_axis(len(near.t), near.dt, settings.band[1], padding=1)
    gain = bell(axis.f, settings.band[1]) * np.exp(2j * np.pi * axis.f * delay)
    if signature is not None:
        wavelet = signature.spectrum(axis.f)
        gain = gain * damped_inverse(wavelet / np.abs(wavelet).max(), 0.2)
    envelopes = _envelopes(axis.back(axis.forward(near.data) * gain[:, None]))
    across = np.abs(near.offset)[:, None] / settings.velocity
    envelopes *= near.t > across + direct * 2 / settings.band[1]
    flat = np.array(
        [np.interp(np.hypot(near.t, a), near.t, e) for a, e in zip(across, envelopes, strict=True)]
    )
    peaks = [
        first_peaks(np.median(flat[near.shot == shot], axis=0), near.dt, settings.band[1])
        for shot in np.unique(near.shot)
    ]
    shallow, deep = np.quantile(peaks, (0.1, 0.9)).clip(1) * near.dt * settings.velocity / 2
    return float(shallow), float(deep)


def nearest_traces(records: Records, channels: int) -> Records:
    """The live traces nearest to each of some shots, spread along the line."""
    distance, chosen = np.where(records.live, np.abs(records.offset), np.inf), []
    for shot in some_shots(records):
        own = np.flatnonzero((records.shot == shot) & records.live)
        chosen += list(own[np.argsort(distance[own])][:channels])
    return records.select(np.array(chosen))


def _envelopes(traces: np.ndarray) -> np.ndarray:
    """Padded, so that a trace's end does not show at its start."""
    return np.abs(hilbert(traces, 2 * traces.shape[1]))[:, : traces.shape[1]]


def _fitted(
    given: Signature, measured: Signature, gate: np.ndarray, settings: Settings
) -> Signature:
    """``given``, with the scale and the delay that make it ``measured`` within the gate."""
    size = fft.next_fast_len(2 * (len(given.data) + len(measured.data)), real=True)
    f = fft.rfftfreq(size, given.dt)
    # The reflections ring ahead of themselves at the band's edges.
    inner = np.sqrt(bell(f, settings.band[1]))
    target = fft.irfft(fft.rfft(measured.data, size) * inner, size)[: len(gate)] * gate
    spectrum = given.spectrum(f) * inner * np.exp(2j * np.pi * f * measured.t0)
    cross = fft.irfft(fft.rfft(target, size) * spectrum.conj(), 8 * size)
    start = ((np.abs(cross).argmax() + 4 * size) % (8 * size) - 4 * size) * given.dt / 8

    def fit(delay: float) -> tuple[float, float]:
        trace = fft.irfft(spectrum * np.exp(-2j * np.pi * f * delay), size)[: len(gate)] * gate
        scale = trace @ target / (trace @ trace)
        return float(np.linalg.norm(scale * trace - target) / np.linalg.norm(target)), scale

    bounds, exact = (start - given.dt / 4, start + given.dt / 4), {"xatol": 1e-3 * given.dt}
    delay = float(minimize_scalar(lambda each: fit(each)[0], bounds=bounds, options=exact).x)
    misfit, scale = fit(delay)
    if misfit > MATCHING:
        warn(
            f"The given signature misses the direct wave by {misfit:.0%}. Check that it holds no "
            f"ghost and that spreading={settings.spreading!r} is right, or leave it out."
        )
    return Signature(scale * given.data, given.dt, given.t0 + delay)
