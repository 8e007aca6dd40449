"""What the overburden takes from a doubly focused response, at each dip."""

from dataclasses import dataclass

import numpy as np

from marchops.core.errors import warn
from marchops.data import Wavefields
from marchops.geometry import Layout
from marchops.geometry.dips import cosine_slownesses, cosines
from marchops.kernels.blocks import Array, fill, take
from marchops.operators.wavelets import by_energy

LEAST_FLUX = 0.05  # Of f1⁺, that passes the overburden. Less is within the error of f1⁻.
GENTLE = 0.6  # The share of the steepest dip up to which beams from the middle stay on the line.
SHARES = np.linspace(0.3, 0.9, 16)  # Of the wavelet's energy. Lower frequencies blur the dips.


@dataclass(frozen=True)
class Flux:
    """f1⁺ᵀ G⁺ for a beam, ``vertical`` · (1 + ``growth`` · (dip / ``steepest``)²).

    That is the energy that f1⁺ brings to the focal level, less what f1⁻ takes back. It holds the
    transmission loss and the direct arrival's radiation pattern, in units of the wavelet squared.
    """

    points: Layout
    steepest: float
    vertical: float
    growth: float

    @classmethod
    def of(cls, fields: Wavefields, steepest: float) -> "Flux":
        points, size = fields.points, np.abs(fields.wavelet) * fields.band.weights
        some, steepest = by_energy(size, SHARES), steepest or 1.0  # A 1-D medium has no dips.
        dips = cosine_slownesses(fields.band.f[some], points) / steepest
        gentle = (dips < GENTLE).any(axis=0)
        beams = (cosines(points, fields.spectra["f1_plus"].dtype)[gentle] * points.bell()).T
        beams /= np.linalg.norm(beams, axis=0)
        used = dips[:, gentle] < GENTLE

        def energy(name: str) -> np.ndarray:
            sent = take(fields.spectra[name], some) @ beams / size[some, None, None]
            return np.linalg.norm(sent, axis=1)[used] ** 2

        down, terms = energy("f1_plus"), np.vander(dips[:, gentle][used] ** 2, 2)
        growth, vertical = np.linalg.lstsq(terms, down - energy("f1_minus"))[0]
        if vertical < (least := LEAST_FLUX * down.mean()):
            warn("Next to nothing passes the overburden, so the scale is arbitrary: check R's.")
            return cls(points, steepest, float(least), 0.0)
        # A fall is the ends of the line, which no gain brings back.
        return cls(points, steepest, float(vertical), max(float(growth / vertical), 0.0))

    def removed(self, D: Array, f: np.ndarray, spectrum: np.ndarray) -> Array:
        """A (frequency, focal, focal) response divided by it, and by a ``spectrum``."""
        return fill(self._divide, D, f, self.vertical * spectrum, shape=D.shape, dtype=D.dtype)

    def _divide(self, out: np.ndarray, D: np.ndarray, f: np.ndarray, weights: np.ndarray) -> None:
        dips = (cosine_slownesses(f, self.points) / self.steepest).clip(max=1)
        gain, C = (1 + self.growth * dips**2) ** -0.5, cosines(self.points, D.dtype)
        both = gain[:, :, None] * gain[:, None] / weights[:, None, None]
        out[...] = C.T @ (C @ D @ C.T * both.astype(D.dtype)) @ C
