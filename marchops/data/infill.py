"""A quick first guess at the dead traces."""

import numpy as np

from marchops.core.arrays import Array, moved_to, namespace, pick, reshape, set_at, swapaxes, times
from marchops.geometry import Layout, Periodic


def first_guess(spectra: Array, live: np.ndarray, stations: Layout, grid: Periodic) -> Array:
    """(frequency, receiver, source) spectra, filled by reciprocity and along common offsets.

    They come back on ``grid``. Neighbours at one offset are nearly alike even where a shot gather
    is aliased, so this also resolves regular decimation.
    """
    xp = namespace(spectra)
    mirrored = xp.where(moved_to(spectra, live), spectra, swapaxes(spectra))
    spectra = grid.embed(mirrored, stations, 1, 2)
    known, k = grid.embed(live | live.T, stations, 0, 1), grid.k.T.astype(np.float32)
    midpoint = sum((2 * np.pi * ((each[:, None] + each + 0.5) % 1 - 0.5)) ** 2 for each in k)
    # The nearest neighbours rule, and a faint long tail bridges the wide gaps.
    blur = np.exp(-midpoint / 2) + 0.02 / (1 + 16 * midpoint)
    weight = grid.ifft(grid.fft(known.astype(np.float32), 0, 1) * blur, 0, 1).real
    blurred = grid.ifft(times(grid.fft(spectra, 1, 2), blur), 1, 2, overwrite_x=True)
    return filled_in(spectra, times(blurred, 1 / (weight + 2e-3)), known, grid)


def filled_in(spectra: Array, guess: Array, known: np.ndarray, grid: Periodic) -> Array:
    """The ``known`` traces of the spectra, and elsewhere those of a guess.

    Offsets that an axis has nowhere are interpolated linearly, at one midpoint.
    """
    whole = namespace(spectra).where(moved_to(spectra, known), spectra, guess)
    traces = reshape(whole, (whole.shape[0], -1))
    receivers, sources = np.nonzero(known)
    for unit, along in zip(np.eye(len(grid.shape), dtype=int), grid.places.T, strict=True):
        seen = np.flatnonzero(np.bincount(np.abs(along[receivers] - along[sources])))
        traces = _bridged(traces, np.union1d(seen, -seen), grid, unit)
    return reshape(traces, whole.shape)


def _bridged(traces: Array, seen: np.ndarray, grid: Periodic, unit: np.ndarray) -> Array:
    """Of (frequency, receiver × source) spectra, which may be overwritten."""
    along, count = grid.places @ unit, len(grid)
    for offset in np.setdiff1d(np.arange(seen[0], seen[-1]), seen):
        low, high = seen[seen < offset][-1], seen[seen > offset][0]
        share, total = (offset - low) / (high - low), 0
        pairs = np.array(np.nonzero((along[:, None] - along - offset) % (grid.shape @ unit) == 0))
        for known, part in ((low, 1 - share), (high, share)):
            moves = (offset - known) // 2 + np.array([known - offset, 0])
            receivers, sources = grid.flat(grid.places[pairs] + moves[:, None, None] * unit)
            total = total + float(part) * pick(traces, receivers * count + sources, 1)
        traces = set_at(traces, pairs[0] * count + pairs[1], total, 1)
    return traces
