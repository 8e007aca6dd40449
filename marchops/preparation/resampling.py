"""Interpolation of waves between any positions."""

import numpy as np
from scipy.special import j1

from marchops.operators import MDC
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike

RANGES = 4  # Of frequency, each with one matrix. Lower ones let fewer wavenumbers through.
NOISE = 1e-3  # As a share of the power. It bounds the gain of the interpolator.
FAINT = 0.15  # The share of the power in the wider range.
UNSURE = 0.1  # The share of a trace's power that its neighbours may leave unexplained.


def interpolator(
    known: np.ndarray, wanted: np.ndarray, wavenumber: float, solver: SolverLike, wider: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The (wanted, known) matrix of least error, and where it is sure.

    It assumes plane waves from all angles, up to ``wavenumber`` in radians a metre, and faint
    ones up to ``wider`` times that, as far as the known positions do not alias them.
    """
    if wider > 1:
        nyquist = np.pi / np.median(np.diff(np.sort(known)))
        wider = float(np.clip(nyquist / wavenumber, 1, wider))

    def covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        phase = np.maximum(wavenumber * np.abs(a[:, None] - b), 1e-9)
        return 2 * ((1 - FAINT) * j1(phase) + FAINT * j1(wider * phase) / wider) / phase

    own, cross = covariance(known, known) + NOISE * np.eye(len(known)), covariance(known, wanted)
    weights = Inverse(MDC(own[None], len(wanted)), solver, name="interpolation") @ cross[None]
    return weights[0].T.astype(np.float32), 1 - np.sum(weights[0] * cross, axis=0) < UNSURE


class Resampler:
    """Takes (frequency, trace) spectra to other positions. Equal layouts share their matrices."""

    def __init__(
        self, f: np.ndarray, slowness: float, solver: SolverLike, wider: float = 1
    ) -> None:
        self.parts = np.array_split(np.arange(len(f)), RANGES)
        self.wavenumbers = [2 * np.pi * f[part[-1]] * slowness for part in self.parts]
        self.wider = wider
        self.solver, self.layout, self.found = solver, b"", list[tuple[np.ndarray, np.ndarray]]()

    def __call__(
        self, spectra: np.ndarray, known: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Also says where the result is sure, up to the middle of the band."""
        if (layout := np.concatenate([known, [np.nan], wanted]).round(1).tobytes()) != self.layout:
            self.found = [
                interpolator(known, wanted, k, self.solver, self.wider) for k in self.wavenumbers
            ]
            self.layout = layout
        pairs = zip(self.parts, self.found, strict=True)
        resampled = np.concatenate([spectra[part] @ matrix.T for part, (matrix, _) in pairs])
        return resampled, self.found[RANGES // 2 - 1][1]
