"""Swell: slow noise that differs from shot to shot, where the earth's slow response does not."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import dpss

from marchops.core.errors import InputError
from marchops.data import Edit
from marchops.preparation.conditioning.table import LAGS, Table

HIGHEST = 0.6  # Of the signal's middle frequency. Above it, noise is not taken for swell.
OUTSTANDING = 8  # Times the power by which neighbours differ at higher frequencies.
INCOHERENT = 0.3  # The least share of the power, at the swell's peak, by which they differ.
HARMLESS = 1e-3  # Of the signal's peak power.
ENDED = 1.5  # Times that power at higher frequencies, where the swell counts as ended.
TAIL = 1.4  # It is followed this much further, since what is weak there is hardly changed.
SURE = 4  # Standard errors by which neighbours must agree for that to count as signal.
PARTS, STEADY = 8, 3  # In those parts of a trace, the swell's power stays within this factor.
SPARE = 6  # Sequences beyond 2 W T, with which any wave below W is fitted to a thousandth.
LOUD = 3  # Times the usual power of a prediction's error.
UNLIKE = 0.005  # The share of the signal's power by which the next shot's differs, at least.


def find_swell(table: Table) -> list[Edit]:
    if not (frequency := _highest_frequency(table)):
        return []
    rows = np.flatnonzero(_Model(table, frequency).loud)
    return table.edit("swell", rows, frequency=frequency)


def remove_swell(table: Table, edit: Edit) -> None:
    if not edit.frequency or edit.frequency * table.dt > 0.25:
        raise InputError(f"Swell cannot reach {edit.frequency:g} Hz: give under half of Nyquist's.")
    model, rows = _Model(table, edit.frequency), table.rows(edit)[0]
    table.data[rows] -= (model.swell(rows) @ model.basis).astype(table.data.dtype)
    # The swell may have hidden a bias from the part that looks for one.
    table.data[table.live] -= model.means[table.live, None].astype(table.data.dtype)


class _Model:
    """The slow part of each trace, as signal that its neighbours share plus swell of its own.

    Slepian sequences span every slow wave up to the very ends of a trace, which a filter does not.
    They are turned so that the swell's coefficients are independent.
    """

    def __init__(self, table: Table, frequency: float) -> None:
        samples, self.live = len(table.t), table.live
        half = frequency * samples * table.dt
        basis = dpss(samples, max(half, 0.5), min(int(2 * half) + SPARE, samples), norm=2)
        self.means = table.data @ (taper := np.hanning(samples)) / taper.sum()
        slow = table.data @ basis.T.astype(table.data.dtype) - np.outer(self.means, basis.sum(1))
        self.neighbours = table.at_offset
        self.usable = (self.neighbours >= 0) & self.live[self.neighbours]
        paired = self.usable[:, 1] & self.live
        here, there = slow[paired], slow[self.neighbours[paired, 1]]
        self.shape, turn = np.linalg.eigh((here - there).T @ (here - there) / max(2 * len(here), 1))
        self.shape = self.shape.clip(1e-12 * self.shape.max() + 1e-300)
        self.basis, self.slow = turn.T @ basis, slow @ turn
        self.signal = self._shared(here @ turn, there @ turn) + 1e-6 * self.shape
        # Each trace's swell, in units of the mean, starts as its whole slow energy.
        self.level = self._size(self.slow)
        for _ in range(3):
            predicted, variance = self._prediction(np.arange(len(slow)))
            self.error = self._size(self.slow - predicted)
            self.level = np.maximum(self.error - self._size(np.sqrt(variance)), self.error / LOUD)

    @property
    def loud(self) -> np.ndarray:
        """Where the swell exceeds both the quietest traces' and what shots differ by anyway."""
        quietest = np.quantile(self.error[self.live], 0.25)
        everywhere = quietest > 1 / LOUD**2
        return self.live & (everywhere | (self.error > LOUD * quietest))

    def swell(self, rows: np.ndarray) -> np.ndarray:
        """Wiener's estimate of its coefficients."""
        predicted, variance = self._prediction(rows)
        own = self.level[rows, None] * self.shape
        return (self.slow[rows] - predicted) * own / (own + variance)

    def _prediction(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The signal as the neighbours tell it, each by how quiet it is; and its variance."""
        total, precision = 0.0, np.tile(1 / self.signal, (len(rows), 1))
        for lag, others, usable in zip(
            LAGS, self.neighbours[rows].T, self.usable[rows].T, strict=True
        ):
            variance = self.level[others, None] * self.shape + UNLIKE * lag**2 * self.signal
            weight = usable[:, None] / variance
            total, precision = total + weight * self.slow[others], precision + weight
        return total / precision, 1 / precision

    def _shared(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        """The power that pairs of neighbours share beyond doubt, from the quieter half of them."""
        if not len(here):
            return np.zeros(len(self.shape))
        louder = np.maximum(self._size(here), self._size(there))
        shared = (here * there)[louder <= np.median(louder)]
        doubt = SURE * shared.std(axis=0) / np.sqrt(len(shared))
        return np.maximum(shared.mean(axis=0) - doubt, 0)

    def _size(self, coefficients: np.ndarray) -> np.ndarray:
        return np.sum(coefficients**2 * self.shape, axis=1) / np.sum(self.shape**2)


def _highest_frequency(table: Table) -> float | None:
    """Of the swell, if there is any."""
    rows = table.sample(table.at_offset[:, :2].min(axis=1) >= 0)
    if len(rows) < SURE**3:
        return None
    taper = np.hanning(len(table.t)) ** 0.5
    traces = table.data[[rows, *table.at_offset[rows, :2].T]]
    traces = traces - traces.mean(axis=2, keepdims=True)
    own, before, after = fft.rfft(traces * (taper / np.abs(traces).max()).astype(np.float32))
    f, beside = fft.rfftfreq(len(table.t), table.dt), (before + after) / 2

    def mean(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(values.mean(axis=0, dtype=float), 1)

    total, apart = mean(np.abs(own) ** 2), mean(np.abs(own - beside) ** 2) / 1.5
    shared = (own * beside.conj()).real
    signal = (mean(shared) - 2 * SURE * shared.std(axis=0) / np.sqrt(len(rows))).clip(0)
    signal[apart > total / 2] = 0
    middle = int(np.searchsorted(np.cumsum(signal), signal.sum() / 2))
    if (end := int(HIGHEST * middle)) < 2:
        return None
    peak = int(apart[:end].argmax())
    floor = apart[peak : middle + 1].min()
    if apart[peak] < max(OUTSTANDING * floor, INCOHERENT * total[peak], HARMLESS * signal.max()):
        return None
    ended = apart[peak:] <= max(ENDED * floor, HARMLESS * apart[peak] / 10)
    top = min(round(TAIL * (peak + ended.argmax())), end)
    # Where reflections are aliased they differ too, but only at their own times.
    slow = fft.irfft((own - beside)[:, : top + 1], len(taper))
    inner = [part.mean() for part in np.array_split(np.mean(slow**2, axis=0), PARTS)[1:-1]]
    return float(f[top]) if max(inner) < STEADY * np.median(inner) else None
