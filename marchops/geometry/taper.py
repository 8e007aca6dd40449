"""The usual taper: a squared cosine."""

import numpy as np
from numpy.typing import ArrayLike


def fall(value: ArrayLike, start: float, stop: float) -> np.ndarray:
    """1 up to ``start``, 0 from ``stop``, and a squared cosine between."""
    share = np.clip((np.asarray(value) - start) / max(stop - start, 1e-30), 0, 1)
    return (1 + np.cos(np.pi * share)) / 2
