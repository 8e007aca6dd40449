"""One-way waves through the slabs of a model."""

from collections.abc import Iterator

import numpy as np

from marchops.geometry.margins import Padded
from marchops.operators import Extrapolation, Mask


def through_slabs(
    waves: np.ndarray,
    padded: Padded,
    f: np.ndarray,
    dz: float,
    slowness: np.ndarray,
    *,
    back: bool = False,
) -> Iterator[np.ndarray]:
    """(frequency, gather, point) waves after each row of ``slowness``: later, or earlier."""
    own, margins = padded.own, Mask(waves.shape, padded.loss(dz), axis=2)
    for row in slowness:
        slab = margins @ Extrapolation(waves.shape, f, own, dz, 1 / row, axis=2)
        yield (waves := (slab.H if back else slab) @ waves)
