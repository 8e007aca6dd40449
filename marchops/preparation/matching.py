"""The signature and the scale that make the surface multiples cancel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from marchops.data import Signature, Survey
from marchops.data.devices import in_numpy
from marchops.operators import MDC
from marchops.operators.damped import DampedAxis
from marchops.preparation import banded
from marchops.preparation.ghosts import CABLE_TAPER
from marchops.preparation.multiples import axis_of, kernel, piece_length, without_surface
from marchops.preparation.settings import Settings, require_resolved
from marchops.preparation.signature import inverse_of
from marchops.preparation.spectra import RINGING, TOP, damped_inverse, passband, time_axis
from marchops.solvers import Inverse
from marchops.solvers.scale import largest_singular_values

LONGEST = 0.4  # In seconds. The inverse of an air gun's signature lasts two or three bubbles.
SHOTS, ROUNDS, REWEIGHTINGS = 12, 14, 5
GROWING = 4  # Rounds in which the filter of an unknown signature reaches its length.
SHARPENING = 6  # Rounds in which an unknown signature is divided out anew.
SETTLED = 5e-4  # The relative fall of the norm at which the rounds end.
QUIET = 0.05  # Of the root mean square: weaker samples count as noise, by their squares.
STIFFNESS = 1e-3  # Holds long lags, and frequencies without signal, at their start.
SCALES = np.linspace(0.5, 1.5, 21)
ORDERS = 8  # Of multiples, in the series for those scales.


@dataclass(frozen=True)
class Match:
    """The findings of :func:`match_multiples`.

    Parameters
    ----------
    signature : Signature
    change : float
        By what share its first pulse differs from that of the one that the survey was divided by.
    scales, norms : array
        Factors on the survey's scale, and the L1 norm that each leaves, relative to that at 1.
    doubt : float
        By what share the near and the far offsets, each alone, would have it otherwise.
    """

    signature: Signature
    change: float
    scales: np.ndarray
    norms: np.ndarray
    doubt: float

    @property
    def contrast(self) -> float:
        """By what share the norm rises if the scale is wrong by half."""
        return float(min(self.norms[0], self.norms[-1]) - 1)


@in_numpy
def match_multiples(
    survey: Survey,
    signature: Signature,
    settings: Settings,
    known: float = np.inf,
    scaled: bool = True,
) -> Match:
    """Correct a signature, so that removing the surface multiples leaves the least L1 norm.

    Parameters
    ----------
    survey : Survey
        Deghosted, and divided by ``signature``. A piece in mid-line is used.
    signature : Signature
    settings : Settings
        Resolved.
    known : float
        Up to this time, in seconds, the signature needs only a gain and a delay. With 0 nothing is
        known of it.
    scaled : bool
        Whether its scale and polarity are nearly right.

    Returns
    -------
    Match

    Notes
    -----
    The unknown is a short filter a. The multiples of P (I − a P)⁻¹ change by its own square for a
    change in a, which gives Gauss-Newton steps; each is a reweighted least-squares solve.
    """
    require_resolved(settings, *() if known else ["water_depth"])
    axis, reach, high = axis_of(survey, settings), banded.reach_of(survey), settings.band[1]
    length = min(piece_length(reach), len(survey.x))
    first = (len(survey.x) - length) // 2
    P = kernel(survey, slice(first, first + length), axis)
    whiten = np.ones_like if scaled else _whitening(P, axis, settings, flatten=not known)
    P *= whiten(axis.f).astype(np.float32)[:, None, None]
    shots, used = _sample(length, reach)
    lags = _lags(survey.dt, known, settings)
    delays = np.exp(-1j * axis.omega * lags * survey.dt)
    taps = start = 1.0 * (lags == 0) * scaled
    inner = _inner(axis.f, settings)
    kept = axis.t < axis.t[-1] - 2 * RINGING / high

    def traces(spectra: np.ndarray, gain: np.ndarray) -> np.ndarray:
        return axis.back(spectra[:, used] * (inner * gain)[:, None])

    gain, best, step = np.ones(len(axis.f)), np.inf, 0 * taps
    for number in range(ROUNDS):
        a = (delays @ taps).astype(np.complex64)
        inverse = without_surface(a[:, None, None] * P, settings, len(shots))
        R = inverse @ P[..., shots]
        if not scaled and 0 < number <= SHARPENING:  # The norm tells most if the events are sharp.
            gain, best = a, np.inf
        left = traces(R, gain)
        norm = float(np.abs(left[:, kept]).sum(dtype=float))
        if norm > (1 - SETTLED) * best:
            taps = taps - step * (norm > best)
            break
        slope = traces(inverse @ MDC(P, len(shots)) @ R, gain)
        # Far from the answer a long filter fits multiples to primaries, so it grows by degrees.
        free = np.abs(lags) <= (np.inf if scaled else (number + 1) / GROWING * lags[-1])
        fit = partial(_least_l1, kept=kept, lags=lags[free], dt=survey.dt, settings=settings)
        step, fitted = 0 * taps, (left, slope, (taps - start)[free])
        step[free] = fit(left, slope, moved=fitted[2])
        taps, best = taps + step, norm
    offsets = np.abs(np.arange(length)[:, None] - shots)[used]
    near, far = (
        fit(fitted[0][half], fitted[1][half], moved=fitted[2])
        for half in (offsets <= np.median(offsets), offsets > np.median(offsets))
    )
    apart, whole = (
        np.linalg.norm(inner * each) for each in (delays[:, free] @ (near - far), delays @ taps)
    )
    P *= (delays @ taps).astype(np.complex64)[:, None, None]
    R = MDC(without_surface(P, settings) @ P, len(shots))
    terms = [R.kernel[..., shots]]
    for _ in range(ORDERS):
        terms.append(R @ terms[-1])
    series = np.array([traces(term, np.ones(len(inner)))[:, kept] for term in terms])
    norms = np.array([np.abs(np.polyval(series[::-1], np.float32(s - 1))).sum() for s in SCALES])

    real = time_axis(len(survey.t), survey.dt, high, padding=1)
    a, inner = np.exp(-1j * real.omega * lags * survey.dt) @ taps, _inner(real.f, settings)
    change = float(abs(np.average(a, weights=inner) - 1))
    if scaled:  # The multiples say nothing beyond the band.
        spectrum = signature.spectrum(real.f) / (1 + inner * (a - 1))
    else:
        a /= np.maximum(np.abs(a) / np.average(np.abs(a), weights=inner), 1) ** (1 - inner)
        inverse = a * whiten(real.f) * inverse_of(signature, real.f, settings)
        usual = np.average(np.abs(inverse), weights=inner)
        spectrum = damped_inverse(inverse / usual, 0.1) / usual
        spectrum *= passband(real.f, (settings.band[0] / 2, 1.04 * high))
    lead = min(max(3 * RINGING / high, -signature.t0), real.t[-1] / 3) // survey.dt * survey.dt
    corrected = Signature(
        real.back(spectrum * np.exp(-2j * np.pi * real.f * lead)), survey.dt, -lead
    )
    return Match(
        corrected, change, SCALES, norms / norms[len(SCALES) // 2], float(apart / whole / 2)
    )


def _whitening(
    P: np.ndarray, axis: DampedAxis, settings: Settings, flatten: bool
) -> Callable[[np.ndarray], np.ndarray]:
    """A real gain, as a function of frequency, that brings the kernel to about 1."""
    power = np.mean(np.abs(P[:, :, :: max(len(P[0]) // 16, 1)]).astype(float) ** 2, axis=(1, 2))
    # The number of waves that propagate grows with the frequency.
    power /= (
        np.maximum(axis.f, settings.band[0]) * np.maximum(passband(axis.f, settings.band), 0.1) ** 2
    )
    level = np.sqrt(gaussian_filter1d(power, 0.05 * len(power))) if flatten else np.ones(len(power))
    gain = 1 / np.maximum(level, 0.1 * level.max())
    gain /= np.median(largest_singular_values(P[::8]) * gain[::8])
    return lambda f: np.interp(f, axis.f, gain)


def _sample(count: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Some shots, and the (receiver, shot) traces that lie clear of the ends of line and cable."""
    edge = min(reach // 5, count // 6)
    shots, receivers = np.linspace(edge, count - 1 - edge, SHOTS).astype(int), np.arange(count)
    near = np.abs(receivers[:, None] - shots) <= (1 - 1.5 * CABLE_TAPER) * reach
    return shots, near & ((receivers >= edge) & (receivers < count - edge))[:, None]


def _lags(dt: float, known: float, settings: Settings) -> np.ndarray:
    """In samples, as far apart as the band allows."""
    stride = max(int(1 / (2.5 * settings.band[1] * dt)), 1)
    # A lag that reached back by the water's period would move a multiple onto its primary.
    lead = 0.4 * 2 * (settings.water_depth or 0) / settings.velocity
    early = 0 if known else int(min(1.5 * RINGING / settings.band[1], lead) / dt / stride)
    lags = stride * np.arange(-max(early, 1), int(LONGEST / dt / stride) + 1)
    return lags[(lags <= stride) | (lags * dt >= known)]


def _least_l1(
    left: np.ndarray,
    slope: np.ndarray,
    *,
    kept: np.ndarray,
    lags: np.ndarray,
    moved: np.ndarray,
    dt: float,
    settings: Settings,
) -> np.ndarray:
    """The taps for which ``left`` plus their convolution with ``slope`` is least."""
    size = np.float32(np.abs(left).max())
    padded = np.pad(slope / size, ((0, 0), (lags[-1], -lags[0])))
    windows = sliding_window_view(padded, lags[-1] - lags[0] + 1, axis=1)
    times = np.flatnonzero(kept)[:: max(int(1 / (3 * settings.band[1] * dt)), 1)]
    A = windows[:, times[:, None], lags[-1] - lags].reshape(-1, len(lags))
    b, step = left[:, times].ravel() / size, np.zeros(len(lags))
    for _ in range(REWEIGHTINGS):
        energy = gaussian_filter1d((b + A @ step.astype(np.float32)) ** 2, 2)
        weighted = A.T / np.sqrt(energy + (QUIET * b.std()) ** 2)
        normal = (weighted @ A).astype(float)
        prior = STIFFNESS * normal.diagonal().mean() * (0.01 + (lags * dt / LONGEST) ** 2)
        solve = Inverse(MDC((normal + np.diag(prior))[None]), settings.solver, name="matching")
        step = -(solve @ (weighted @ b + prior * moved)[None, :, None]).ravel()
    return step


def _inner(f: np.ndarray, settings: Settings) -> np.ndarray:
    """The band without its flanks, in which the multiples are weaker than they would be."""
    return passband(f, (1.5 * settings.band[0], settings.band[1] / TOP)).clip(0)
