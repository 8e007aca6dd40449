"""A quick first guess at the dead traces."""

import numpy as np

from marchops.geometry import Layout, Periodic


def first_guess(
    spectra: np.ndarray, live: np.ndarray, stations: Layout, grid: Periodic
) -> np.ndarray:
    """(frequency, receiver, source) spectra, filled by reciprocity and along common offsets.

    They come back on ``grid``. Neighbours at one offset are nearly alike even where a shot gather
    is aliased, so this also resolves regular decimation.
    """
    spectra = grid.embed(np.where(live, spectra, spectra.swapaxes(1, 2)), stations, 1, 2)
    known, k = grid.embed(live | live.T, stations, 0, 1), grid.k.T.astype(np.float32)
    midpoint = sum((2 * np.pi * ((each[:, None] + each + 0.5) % 1 - 0.5)) ** 2 for each in k)
    # The nearest neighbours rule, and a faint long tail bridges the wide gaps.
    blur = np.exp(-midpoint / 2) + 0.02 / (1 + 16 * midpoint)
    weight = grid.ifft(grid.fft(known.astype(np.float32), 0, 1) * blur, 0, 1).real
    guess = grid.ifft(grid.fft(spectra, 1, 2) * blur, 1, 2, overwrite_x=True) / (weight + 2e-3)
    np.copyto(guess, spectra, where=known)
    bridge_offsets(guess, known, grid)
    return guess


def bridge_offsets(guess: np.ndarray, known: np.ndarray, grid: Periodic) -> None:
    """Interpolate linearly, at one midpoint, across the offsets that an axis has nowhere."""
    receivers, sources = np.nonzero(known)
    for unit, along in zip(np.eye(len(grid.shape), dtype=int), grid.places.T, strict=True):
        seen = np.flatnonzero(np.bincount(np.abs(along[receivers] - along[sources])))
        _bridge_along(guess, np.union1d(seen, -seen), grid, unit)


def _bridge_along(guess: np.ndarray, seen: np.ndarray, grid: Periodic, unit: np.ndarray) -> None:
    along = grid.places @ unit
    for offset in np.setdiff1d(np.arange(seen[0], seen[-1]), seen):
        low, high = seen[seen < offset][-1], seen[seen > offset][0]
        share, total = (offset - low) / (high - low), 0
        pairs = np.array(np.nonzero((along[:, None] - along - offset) % (grid.shape @ unit) == 0))
        for known, part in ((low, 1 - share), (high, share)):
            moves = (offset - known) // 2 + np.array([known - offset, 0])
            receivers, sources = grid.flat(grid.places[pairs] + moves[:, None, None] * unit)
            total += float(part) * guess[:, receivers, sources]
        guess[:, pairs[0], pairs[1]] = total
