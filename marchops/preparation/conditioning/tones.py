"""Bias and hum: one frequency, as strong at the end of a trace as at its start."""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from marchops.data import Edit
from marchops.geometry.line import spread
from marchops.preparation.conditioning.table import Table, blocks

OUTSTANDING = 4  # Times the amplitude of the frequencies beside it, which chance gives once in 10⁴.
BESIDE = np.array([3, 4, 5, 6])  # Those frequencies, in cycles a trace. The taper blurs two.
HARMLESS = 0.01  # Of the data's root mean square.
STEADY = 1.5  # The factor within which hum has one power in both of the last two quarters.
PARTS = 8  # Of a trace, in each of which hum must be found again.
ROUNDS, QUIETEST = 5, 0.15  # Of the weights for hum, and the share of a trace that they single out.
FOR_FREQUENCY = 100  # Traces on which the hum's frequency is refined.
MOST_TONES = 8  # The mains' frequency and its harmonics.


def find_bias(table: Table) -> list[Edit]:
    return table.edit("bias", _with_tone(table, 0.0))


def find_hum(table: Table) -> list[Edit]:
    edits = []
    for frequency in _steady_frequencies(table):
        if _throughout(table, frequency) and (rows := _with_tone(table, frequency)).size:
            edits += table.edit("hum", rows, frequency=_refined(table, rows, frequency))
    return edits


def remove_tone(table: Table, edit: Edit) -> None:
    rows = table.rows(edit)[0]
    table.data[rows] = _without_tone(table, rows, edit.frequency or 0)


def _without_tone(table: Table, rows: np.ndarray, frequency: float) -> np.ndarray:
    """By least squares, in which the quiet parts of each trace count most."""
    phase = 2 * np.pi * frequency * table.t
    basis = np.stack([np.cos(phase), np.sin(phase)], axis=1).astype(table.data.dtype)
    products = (basis[:, :, None] * basis[:, None]).reshape(-1, 4)
    traces, recorded = table.data[rows], table.unmuted(rows)
    weights = _taper(table) * recorded
    # Hum may share its frequency with the signal, and then only the quietest times tell it.
    for number in range(ROUNDS if frequency else 2):
        if number:
            quiet = (
                _quietness(traces, QUIETEST) if frequency else _quietness(traces) * _taper(table)
            )
            weights = quiet * recorded
        normal = (weights @ products).reshape(-1, 2, 2)
        amplitudes = np.linalg.pinv(normal, 1e-6) @ ((traces * weights) @ basis)[..., None]
        traces -= amplitudes[..., 0] @ basis.T * recorded
    return traces


def _refined(table: Table, rows: np.ndarray, frequency: float) -> float:
    """The frequency nearby that leaves the quiet times quietest."""
    rows, length = rows[spread(np.ones(len(rows), bool), FOR_FREQUENCY)], table.t[-1]
    size = np.abs(table.data[rows]).max()

    def left(cycles: float) -> float:
        traces = _without_tone(table, rows, frequency + cycles / length)
        return float(np.mean(np.sqrt(np.abs(traces) / size)))

    found = minimize_scalar(left, bounds=(-0.25, 0.25), options={"xatol": 1e-3})
    return frequency + float(found.x) / length


def _with_tone(table: Table, frequency: float) -> np.ndarray:
    """The traces in which it stands out, or all if it does so in their mean power."""
    beside = np.abs(frequency + np.append(BESIDE, -BESIDE) / (len(table.t) * table.dt))
    phases = 2 * np.pi * np.outer(table.t, np.append(frequency, beside))
    waves = np.exp(1j * phases).astype(np.complex64).view(np.float32)
    rows = np.flatnonzero(table.live)
    traces = table.data[rows]
    weights = _taper(table) * table.unmuted(rows) * (_quietness(traces) if frequency else 1)
    parts = (traces * (weights / weights.sum(axis=-1, keepdims=True))) @ waves
    power = np.abs(np.ascontiguousarray(parts, float).view(complex)) ** 2
    own, chance = power[:, 0], power[:, 1:].mean(axis=1)
    chance = np.maximum(chance, np.median(chance))
    least = (HARMLESS * np.std(table.data[table.sample()], dtype=float)) ** 2
    if np.median(own) > max(OUTSTANDING * np.median(chance), least):
        return rows
    # Among thousands of traces, chance alone reaches further.
    return rows[own > np.maximum(4 * OUTSTANDING**2 * chance, least)]


def _steady_frequencies(table: Table) -> list[float]:
    """The narrow peaks of the spectrum that do not fade with time, as reverberations do."""
    traces, samples = table.data[table.sample()].astype(float), len(table.t)
    if samples < 16 * BESIDE[-1]:
        return []
    nfft = fft.next_fast_len(samples // 2, real=True)

    def power(part: np.ndarray) -> np.ndarray:
        tapered = (part * np.hanning(part.shape[1])).astype(np.float32)
        return np.mean(np.abs(fft.rfft(tapered, nfft)) ** 2, axis=0, dtype=float)

    traces /= traces.std()
    late, quarter = traces[:, samples // 2 :], samples // 4
    whole, third, fourth = map(power, (late, late[:, :quarter], late[:, -quarter:]))
    around = median_filter(whole, 2 * BESIDE[-1] + 1, mode="mirror")
    peaks = find_peaks(whole, OUTSTANDING * around, distance=3)[0]
    found = []
    for peak in peaks[np.argsort(-whole[peaks])]:
        excess = [each[peak] - np.median(each[_near(peak, len(each))]) for each in (third, fourth)]
        # Lower ones are swell, and cannot be told apart within half of a trace.
        if peak > BESIDE[-1] and 0 < max(excess) < STEADY * min(excess):
            before, at, after = np.log(whole[peak - 1 : peak + 2])
            found.append((peak + (after - before) / (4 * at - 2 * (before + after))) / nfft)
    return [float(each / table.dt) for each in found[:MOST_TONES]]


def _throughout(table: Table, frequency: float) -> bool:
    """Whether a tone of the traces' late halves is in all their parts, also before any arrival."""
    rows, samples = table.sample(), len(table.t)
    turned = table.data[rows] * np.exp(-2j * np.pi * frequency * table.t)
    late = np.average(turned[:, samples // 2 :], 1, np.hanning(samples - samples // 2))
    loud = np.abs(late) >= np.abs(late).max() / OUTSTANDING
    length = samples // PARTS
    parts = np.average(blocks(turned[loud], length)[:, :PARTS], 2, np.hanning(length + 2)[1:-1])
    whole = blocks(table.unmuted(rows[loud]), length)[:, :PARTS].all(axis=2)
    shares = np.ma.median(np.ma.array((parts / late[loud, None]).real, mask=~whole), axis=0)
    return bool(np.all(np.abs(shares.compressed() - 1) < 1 - 1 / STEADY))


def _near(peak: int, count: int) -> slice:
    reach = 2 * BESIDE[-1]
    return slice(max(peak - reach, 0), min(peak + reach, count))


def _taper(table: Table) -> np.ndarray:
    return np.hanning(len(table.t) + 2)[1:-1].astype(table.data.dtype)


def _quietness(traces: np.ndarray, share: float = 0.5) -> np.ndarray:
    """One over the local power, but about even within the trace's quietest ``share``."""
    unit = traces / np.abs(traces).max(axis=1, keepdims=True).clip(1e-30)
    power = uniform_filter1d(unit**2, int(share * traces.shape[1] / 4) + 1, axis=1).clip(0)
    floor = np.quantile(power[:, :: power.shape[1] // 16 + 1], share, axis=1, keepdims=True)
    return 1 / (power + floor + 1e-12)
