"""A long line or a large area, cut into pieces that overlap."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from marchops.geometry.taper import fall


@dataclass(frozen=True)
class Piece:
    """The stretch that it answers for is its core. Around that lies a halo, which it only reads.

    All places are (point, axis), in metres.

    Attributes
    ----------
    low, high : array, (axis,)
        The edges of the core. They are infinite where no other piece follows.
    halo : (float, float)
        Its widths before and after the core.
    blend : float
        How far to each side of an edge two pieces share the result.
    """

    low: np.ndarray
    high: np.ndarray
    halo: tuple[float, float] = (0.0, 0.0)
    blend: float = 0.0

    def holds(self, places: np.ndarray) -> np.ndarray:
        inside = (places >= self.low - self.halo[0]) & (places <= self.high + self.halo[1])
        return np.asarray(inside.all(axis=-1))

    def owns(self, places: np.ndarray) -> np.ndarray:
        """Exactly one piece owns each place."""
        return np.asarray(((places >= self.low) & (places < self.high)).all(axis=-1))

    def shares(self, places: np.ndarray) -> np.ndarray:
        """Those of all pieces add up to 1 at each place."""
        if not self.blend:
            return self.owns(places).astype(np.float32)
        before = (fall(places - edge, -self.blend, self.blend) for edge in (self.high, self.low))
        return np.subtract(*before).prod(axis=-1).astype(np.float32)


def cut(
    ends: np.ndarray, counts: tuple[int, ...], halo: tuple[float, float], blend: float
) -> list[Piece]:
    """So many on each axis, between (2, axis) ``ends``. With their halos all are of one size."""
    cores = []
    for first, last, count in zip(*ends, counts, strict=True):
        edges = np.linspace(first + halo[0], last - halo[1], count + 1)
        cores.append(list(pairwise([-np.inf, *edges[1:-1], np.inf])))
    bounds = (np.transpose(core) for core in product(*cores))
    return [Piece(low, high, halo, blend) for low, high in bounds]
