"""How one trace differs from another: in sign, in strength and in time."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from marchops.core.spans import TRACES_AT_ONCE
from marchops.preparation.conditioning.table import Table

WINDOWS = 3  # They overlap by half. A station's fault shows in all, and the earth's detail in one.
ALIKE = 0.6  # The correlation from which two windows hold the same events.
EXACT = 0.02  # The unexplained share of the energy below which a pair counts no more for it.
FAINT = 1e-3  # Of a pair's loudest window. Weaker ones hold rounding errors and ringing.


@dataclass(frozen=True)
class Comparison:
    """The second trace of each pair against the first, as (pair, window) arrays.

    Attributes
    ----------
    gain : array
        The logarithm of the ratio of their amplitudes.
    delay : array
        In seconds.
    weight : array
        0 where the two are unlike, and otherwise the ratio of what they share to what they do not.
    period : float
        The mean one of what they share, in seconds.
    """

    first: np.ndarray
    second: np.ndarray
    sign: np.ndarray
    gain: np.ndarray
    delay: np.ndarray
    weight: np.ndarray
    period: float

    @classmethod
    def of(cls, table: Table, first: np.ndarray, second: np.ndarray) -> "Comparison":
        parts = np.array_split(np.stack([first, second]), len(first) // TRACES_AT_ONCE + 1, axis=1)
        size = float(np.abs(table.data[table.sample()]).max())
        found = [_compared(table.data[pairs] / size) for pairs in parts]
        sign, gain, delay, weight, cycles = map(np.concatenate, zip(*found, strict=True))
        period = table.dt / np.median(cycles[weight > 0]) if weight.any() else np.inf
        return cls(first, second, sign, gain, delay * table.dt, weight, float(period))


def weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Along the last axis. It is 0 where nothing has any weight."""
    order = np.argsort(values, axis=-1)
    values, weights = (np.take_along_axis(each, order, -1) for each in (values, weights))
    summed = np.cumsum(weights, axis=-1)
    middle = np.argmax(summed >= summed[..., -1:] / 2, axis=-1)[..., None]
    return np.take_along_axis(values, middle, -1)[..., 0] * (summed[..., -1] > 0)


def _line_up(pairs: np.ndarray, least: int) -> np.ndarray:
    """Take out of each second trace a delay that is too long for the windows, and return those."""
    samples = pairs.shape[2]
    nfft = fft.next_fast_len(3 * samples // 2, real=True)
    one, other = fft.rfft(pairs.astype(np.float32, copy=False), nfft)
    alike = np.abs(fft.irfft(other * one.conj(), nfft))
    lags = (alike.argmax(axis=1) + nfft // 2) % nfft - nfft // 2
    sure = alike.max(axis=1) > ALIKE * np.linalg.norm(pairs, axis=2).prod(axis=0)
    lags *= sure & (np.abs(lags) > least)
    for pair in np.flatnonzero(lags):
        pairs[1, pair] = np.roll(np.pad(pairs[1, pair], (0, samples)), -lags[pair])[:samples]
    return lags


def _compared(pairs: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of (2, pair, time) traces. The last result is the mean frequency, in cycles a sample."""
    length = max(2 * pairs.shape[2] // (WINDOWS + 1), 2)
    gross = _line_up(pairs, length // 8)
    starts = np.linspace(0, pairs.shape[2] - length, WINDOWS).astype(int)
    tapers = np.tile(tukey(length, 0.5).astype(np.float32), (WINDOWS, 1))
    tapers[0, : length // 2] = 1  # The direct wave comes at once, and tells most.
    cut = pairs[..., starts[:, None] + np.arange(length)].astype(np.float32) * tapers
    energies = np.einsum("spwt,spwt->spw", cut, cut).astype(float) + 1e-300
    nfft = 2 * fft.next_fast_len(5 * length // 8 + 1, real=True)
    one, other = fft.rfft(cut, nfft)
    cross = other * one.conj()
    # At four samples a period or more, three of them give the peak of a cosine.
    lags = (
        2 * np.roll(fft.irfft(cross, 2 * nfft), reach := length // 2 + 1, -1)[..., : 2 * reach + 1]
    )
    top = np.abs(lags[..., 1:-1]).argmax(axis=-1)[..., None] + 1
    before, at, after = (np.take_along_axis(lags, top + i, -1)[..., 0] for i in (-1, 0, 1))
    at = np.where(at == 0, np.float32(1e-30), at)
    turn = np.arccos(((before + after) / (2 * at)).clip(-0.999, 0.999999))
    phase = np.arctan((after - before) / (2 * at * np.sin(turn)))
    alike = (np.abs(at) / np.cos(phase) / np.sqrt(energies[0]) / np.sqrt(energies[1])).clip(max=1)
    heard = np.all(energies > FAINT * energies.max(axis=2, keepdims=True), axis=0)
    weight = np.where(heard & (alike > ALIKE), alike**2 / (1 - alike**2 + EXACT), 0)
    delay = (top[..., 0] - reach + phase / turn) / 2 + gross[:, None]
    return np.sign(at), np.log(energies[1] / energies[0]) / 2, delay, weight, turn / np.pi
