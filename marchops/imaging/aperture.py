"""How far sideways, and for how long, the waves that image a depth travel."""

from dataclasses import dataclass

import numpy as np

from marchops.data import Model
from marchops.operators.wavelets import PEAK

OBLIQUE = 1.25  # The time of the widest reflection that is imaged, over the vertical one.
RINGING = 10  # Periods of the band's end, that a wavelet and a taper take after that.
STEEPEST = 60.0  # Degrees, up to which a direct arrival is kept on a long line.
LAYERS = 50  # Into which the way down is cut. A smooth model needs no more.


@dataclass(frozen=True)
class Column:
    """The mean layers of a model between two depths."""

    dz: float
    slowness: np.ndarray

    @classmethod
    def of(cls, model: Model, top: float, bottom: float) -> "Column":
        logs = 1 / model.velocity.reshape(-1, len(model.z))
        edges = np.linspace(top, bottom, LAYERS + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        return cls(float(edges[1] - edges[0]), np.interp(middles, model.z, logs.mean(axis=0)))

    def sideways(self, degrees: float) -> float:
        """The furthest that a ray gets on its way up, from any depth, if it is never steeper."""
        slopes = np.sin(np.radians(degrees)) * np.minimum.accumulate(self.slowness)
        sines = np.tril(slopes[:, None] / self.slowness)
        return float(np.max(np.sum(sines / np.sqrt(1 - sines**2), axis=1)) * self.dz)

    def aperture(self, top: float) -> float:
        """How far around a focal point at its bottom the direct arrival counts."""
        return self.sideways(STEEPEST) + self.fresnel(top)

    def fresnel(self, top: float) -> float:
        """The radius around a ray that a wave needs, in a band that ends at ``top`` hertz."""
        return float(np.sqrt(np.sum(self.dz / self.slowness) / (PEAK * top) / 2))


def latest_time(model: Model, top: float, bottom: float) -> float:
    """The longest vertical two-way time between two depths, anywhere in the model."""
    within = (model.z >= top) & (model.z <= bottom)
    logs = 1 / (model.velocity[..., within] if within.any() else model.velocity)
    return float(2 * (bottom - top) * logs.mean(axis=-1).max())
