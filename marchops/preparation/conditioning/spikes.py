"""Single wild samples: they lie outside the band, and the neighbouring traces lack them."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import convolve1d, maximum_filter1d

from marchops.data import Edit
from marchops.preparation.conditioning.table import Table, blocks

ORDER = 8  # Samples on each side from which one is predicted.
WHITE = 1e-3  # Of the power, added at all frequencies. It keeps the predictor from ringing.
BLOCK = 16  # Samples. An event moves by less than this from one trace to the next.
OUTLYING = 6  # Times the largest error of prediction nearby, which noise reaches once in 10⁸.
LONGEST = 6  # Samples of one spike. A longer burst makes its trace noisy.


def find_spikes(table: Table) -> list[Edit]:
    predictor = _predictor(table)
    peaks = blocks(_errors(table.data, predictor), BLOCK).max(axis=2)
    # A smaller spike does no more harm than the noise does.
    least = np.median(np.std(table.data[table.sample()], axis=1))
    rows = np.flatnonzero(table.live & (peaks.max(axis=1) > least))
    nearby = maximum_filter1d(peaks, 3, axis=1)
    usual = np.fmax(
        *(table.median_around(nearby, each[rows]) for each in (table.in_shot, table.at_offset))
    )
    usual = np.maximum(usual, np.median(peaks[rows], axis=1, keepdims=True))
    limits = np.maximum(OUTLYING * usual, least)
    found = []
    for row, limit in zip(rows, limits, strict=True):
        if np.any(peaks[row] > limit):
            samples = _wild_samples(table.data[row], predictor, np.repeat(limit, BLOCK))
            found += [(row, sample) for sample in sorted(samples)]
    rows, samples = np.array(found, int).reshape(-1, 2).T
    return table.edit("spikes", rows, values=samples * table.dt)


def remove_spikes(table: Table, edit: Edit) -> None:
    (rows, entries), predictor = table.rows(edit), _predictor(table)
    samples = np.rint(np.array(edit.values)[entries] / table.dt).astype(int)
    for row in np.unique(rows):
        own = np.unique(samples[rows == row].clip(0, len(table.t) - 1))
        table.data[row] = _interpolated(table.data[row], own, predictor)


def _predictor(table: Table) -> np.ndarray:
    """The filter that leaves, of each sample, what those around it do not predict."""
    traces = table.data[table.sample()].astype(float)
    taper = np.hanning(traces.shape[1] + 2)[1:-1] ** 0.5
    power = np.median(np.abs(fft.rfft(traces * taper, 2 * len(taper) + 2 * ORDER)) ** 2, axis=0)
    lags = fft.irfft(power + WHITE * power.mean() + 1e-300)[: ORDER + 1]
    forward = np.append(1, -solve_toeplitz(lags[:-1] / lags[0], lags[1:] / lags[0]))
    return np.correlate(forward, forward, "full") / (forward @ forward)


def _errors(traces: np.ndarray, predictor: np.ndarray) -> np.ndarray:
    """Their sizes. Those at the ends count for less, where any slope makes a kink."""
    errors = np.abs(convolve1d(traces, predictor.astype(traces.dtype), mode="mirror"))
    errors[..., [0, 1, -2, -1]] /= OUTLYING
    return errors


def _wild_samples(trace: np.ndarray, predictor: np.ndarray, limits: np.ndarray) -> list[int]:
    """The worst in turn, until the errors are within their limits."""
    samples: list[int] = []
    mended, limits = trace.astype(float), np.nan_to_num(limits[: len(trace)], nan=np.inf)
    while len(samples) < LONGEST * (1 + len(trace) // 256):
        errors = _errors(mended, predictor)
        near = np.convolve(np.isin(np.arange(len(trace)), samples), np.ones(5), "same") > 0
        # Beside a spike, what is left of it is wild long before it reaches the limit.
        wild = errors > np.where(near, limits / 3, limits)
        if not wild.any():
            return samples
        samples.append(int(np.argmax(errors * wild)))
        mended = _interpolated(trace, np.array(samples), predictor)
    return []


def _interpolated(trace: np.ndarray, samples: np.ndarray, predictor: np.ndarray) -> np.ndarray:
    """With the values at ``samples`` that the others predict."""
    units = np.zeros((len(samples), len(trace)))
    units[np.arange(len(samples)), samples] = 1
    mended = trace.astype(float)
    mended[samples] = 0
    effects, errors = (convolve1d(each, predictor, mode="mirror") for each in (units, mended))
    mended[samples] = -np.linalg.lstsq(effects[:, samples].T, errors[samples])[0]
    return mended
