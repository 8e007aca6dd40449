"""A quick first guess at the dead traces."""

import numpy as np
from scipy import fft


def first_guess(spectra: np.ndarray, live: np.ndarray, size: int) -> np.ndarray:
    """(frequency, receiver, source) spectra, filled by reciprocity and along common offsets.

    They come back padded to ``size`` stations. Neighbours at one offset are nearly alike even
    where a shot gather is aliased, so this also resolves regular decimation.
    """
    padding = (0, size - len(live))
    live = np.pad(live, padding)
    spectra = np.pad(spectra, ((0, 0), padding, padding))
    spectra, known = np.where(live, spectra, spectra.swapaxes(1, 2)), live | live.T
    k = fft.fftfreq(size)
    midpoint = 2 * np.pi * ((k[:, None] + k + 0.5) % 1 - 0.5)
    # The nearest neighbours rule, and a faint long tail bridges the wide gaps.
    blur = (np.exp(-(midpoint**2) / 2) + 0.02 / (1 + (4 * midpoint) ** 2)).astype(np.float32)
    weight = fft.ifft2(fft.fft2(known.astype(np.float32)) * blur).real
    guess = np.where(known, spectra, fft.ifft2(fft.fft2(spectra) * blur) / (weight + 2e-3))
    return _bridge_offsets(guess, np.unique(np.subtract(*np.nonzero(known))))


def _bridge_offsets(guess: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Interpolate linearly, at one midpoint, across the offsets that are recorded nowhere."""
    size = guess.shape[1]
    for offset in np.setdiff1d(np.arange(seen[0], seen[-1]), seen):
        low, high = seen[seen < offset][-1], seen[seen > offset][0]
        share, source = (offset - low) / (high - low), np.arange(size)
        total = 0
        for known, part in ((low, 1 - share), (high, share)):
            moved = source + (offset - known) // 2
            total += float(part) * guess[:, (moved + known) % size, moved % size]
        guess[:, (source + offset) % size, source] = total
    return guess
