"""The time and frequency axes that the steps share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from marchops.core.errors import InputError
from marchops.data import Records
from marchops.geometry import fall
from marchops.geometry.line import spread
from marchops.operators import Band
from marchops.operators.damped import DampedAxis
from marchops.operators.wavelets import low_pass

FLANKS = 0.4, 0.05  # Of the band's two edges, as shares of each.
TOP = 1 + 2 * FLANKS[1]  # Times the upper edge, where its flank has ended.
EDGE_LEVEL = 0.15  # Of the spectrum's peak, where the band ends.
ABOVE_NOISE = 3  # Times the noise, which is where the band must have begun and ended.
WIDEST = 20  # The upper edge over the lower: a little over four octaves, as an air gun has.
RINGING = 4  # Periods of the upper edge, for which a wavelet in the band rings on each side.
SAMPLED_SHOTS = 32  # From which anything about the whole line is told.
SAMPLED_TRACES = 2000  # From which a spectrum is taken.
OFFSET_CLASSES = 500  # Up to the longest offset. Traces in one of them count as at one offset.
FAINTEST = 0.05  # Of the signal's peak. Below about this, the signature's damping takes over.
CLEAR = 0.5  # The least share of the signal in the power, within the band.
QUIETEST, LEAST_WINDOW = 0.1, 16  # The share of windows that hold only noise; their least length.


def time_axis(
    samples: int, dt: float, high: float, padding: float, fading: float = 0
) -> DampedAxis:
    """``padding`` is in trace lengths, and the last sample is weighted by exp(−``fading``)."""
    nfft = fft.next_fast_len(int((1 + padding) * samples), real=True)
    band = Band.between(0, TOP * high, dt=dt, nfft=nfft)
    return DampedAxis(band, samples, fading / (samples * dt))


def passband(f: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """1 in the band and ½ at its edges. It is analytic, so ``f`` may be complex."""
    low, high = (low_pass(f, edge, share * edge) for edge, share in zip(band, FLANKS, strict=True))
    return high - low


def ending(t: np.ndarray, high: float) -> np.ndarray:
    """Weights that let traces end softly, so that filters do not ring from the cut."""
    return fall(t, t[-1] - RINGING / high, t[-1]).astype(np.float32)


def damped_inverse(values: np.ndarray, damping: float) -> np.ndarray:
    """1 / values, but bounded where they fall below ``damping``, and unbiased well above it."""
    power = np.abs(values) ** 2
    return np.conj(values) * -np.expm1(-power / damping**2) / np.maximum(power, 1e-30 * damping**2)


def some_shots(records: Records) -> np.ndarray:
    """Live ones, spread along the line."""
    return spread(np.bincount(records.shot, records.live) > 0, SAMPLED_SHOTS)


def measure_band(records: Records) -> tuple[tuple[float, float], float]:
    """Where the records hold signal, in hertz, and their noise as a share of the peak."""
    traces = records.data[spread(records.live, SAMPLED_TRACES)].astype(float)
    traces -= traces.mean(axis=1, keepdims=True)
    t, f = records.t, fft.rfftfreq(len(records.t), records.dt)
    power = np.mean(np.abs(fft.rfft(traces * fall(t, 0.8 * t[-1], t[-1]))) ** 2, axis=0)
    middle = np.searchsorted(np.cumsum(power), power.sum() / 2)
    amplitude = np.sqrt(gaussian_filter1d(power, max(0.02 * middle, 1)))
    peak = np.sqrt(gaussian_filter1d(power, max(0.15 * middle, 1)).max())
    # If the signal reaches the Nyquist frequency, this is only an upper limit.
    noise = min(float(amplitude[middle:].min() / peak), EDGE_LEVEL / ABOVE_NOISE)
    # Short records have no quiet times, and a rough earth differs from shot to shot.
    share = np.maximum(_share_over_quiet(traces, f * records.dt), _share_in_common(records))
    if not (clear := share >= min(CLEAR, share.max()))[1:].any():
        clear[:] = True
    signal = amplitude * np.sqrt(share) * clear
    strong = signal >= EDGE_LEVEL * min(peak, signal.max())
    high = min(f[strong][-1], 0.5 / records.dt / TOP)
    faint = clear & (amplitude >= ABOVE_NOISE * noise * peak)
    # Noise of another colour says nothing of the low frequencies.
    faint |= (share >= 1 - ABOVE_NOISE**-2) & (signal >= FAINTEST * signal.max())
    low = max(f[strong | faint][0], high / WIDEST)
    return (float(low), float(high)), noise


def _share_in_common(records: Records) -> np.ndarray:
    """Of the power at each frequency, what neighbouring traces at one offset have in common."""
    live = np.flatnonzero(records.live)
    offsets = np.rint(records.offset[live] / (np.abs(records.offset).max() or 1) * OFFSET_CLASSES)
    order = live[np.lexsort((records.source_x[live], offsets))]
    first = spread(np.arange(len(order)) < max(len(order) - 1, 1), SAMPLED_TRACES // 2)
    pairs = records.data[order[np.stack([first, (first + 1) % len(order)])]].astype(float)
    one, other = fft.rfft(pairs * np.hanning(len(records.t)) ** 0.5)
    shared, power = np.mean((one * other.conj()).real, axis=0), np.mean(np.abs(one) ** 2, axis=0)
    return (gaussian_filter1d(shared, 1) / gaussian_filter1d(power, 1).clip(1e-300)).clip(0, 1)


def _share_over_quiet(traces: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Of the power at these cycles a sample. Noise of any colour is what the quiet times hold."""
    if (length := traces.shape[1] // 4) < LEAST_WINDOW:
        return np.ones(len(cycles))
    windows = sliding_window_view(traces, length, axis=1)[:, :: length // 2].reshape(-1, length)
    windows = windows[np.ptp(windows[:, : length // 4], axis=1) > 0]  # The others are muted.
    if not len(windows):
        return np.ones(len(cycles))
    power = np.abs(fft.rfft(windows * np.hanning(length))) ** 2
    # The power of noise alone is distributed exponentially.
    noise = np.quantile(power, QUIETEST, axis=0) / -np.log1p(-QUIETEST)
    share = 1 - noise / power.mean(axis=0).clip(1e-300)
    share[[0, -1]] = share[[1, -2]]  # The real values at the two ends are distributed otherwise.
    return np.interp(cycles, fft.rfftfreq(length), gaussian_filter1d(share.clip(0), 0.7))


def as_band(band: tuple[float, float], dt: float) -> tuple[float, float]:
    if np.shape(band) != (2,) or not 0 < band[0] < band[1] <= 0.5 / dt:
        raise InputError(f"band is {band}: give (low, high) above 0 and up to {0.5 / dt:g} Hz.")
    return float(band[0]), float(band[1])
