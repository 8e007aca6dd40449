"""2-D models for the situations that the paper studies. Each has its target below 750 m."""

from collections.abc import Sequence

import numpy as np

from marchops.core.errors import require_number
from marchops.data import Model

DEPTH = 1250.0
SUBCELLS = 8  # Averaged in each cell, so that a dipping interface is no staircase.

Horizon = tuple[np.ndarray | float, float, float]
"""Depth at each position, and the velocity and density below it."""


def shallow_contrast_model(width: float = 2400.0, cell: float = 10.0) -> Model:
    """A strong contrast at 200 m, over an anticline, as the paper's first example needs.

    Parameters
    ----------
    width : float
        The model spans ±width / 2, in metres.
    cell : float
        The grid's spacing, in metres.

    Returns
    -------
    Model

    Examples
    --------
    >>> shallow_contrast_model()
    Model(x -1200 to 1200 m, z 0 to 1250 m, 241 × 126 cells, 1900 to 2700 m/s)
    """
    x = _positions(width, cell)
    overburden = [
        (200, 2050, 3400),
        (450 - 70 * _bump(x, 500), 2150, 1500),
        (600 + 0.03 * x.clip(-1500, 1500), 2300, 2600),
    ]
    return _stacked(x, cell, (1900, 1100), overburden)


def deep_contrast_model(width: float = 2400.0, cell: float = 10.0) -> Model:
    """A weak first reflector, over a syncline with strong contrasts.

    Parameters
    ----------
    width, cell
        As in :func:`shallow_contrast_model`.

    Returns
    -------
    Model
    """
    x = _positions(width, cell)
    overburden = [
        (200, 1950, 1650),
        (370, 2050, 3300),
        (500 + 90 * _bump(x, 500), 2300, 1400),
    ]
    return _stacked(x, cell, (1900, 1600), overburden)


def lens_model(width: float = 2400.0, cell: float = 10.0) -> Model:
    """A slow lens in the overburden, which focuses the direct arrival.

    Parameters
    ----------
    width, cell
        As in :func:`shallow_contrast_model`.

    Returns
    -------
    Model
    """
    x = _positions(width, cell)
    half = 90 * _bump(x + 100, 300)
    overburden = [
        (200, 2200, 2900),
        (400 - half, 1850, 2500),
        (400 + half, 2200, 2900),
        (600, 2300, 1500),
    ]
    return _stacked(x, cell, (1900, 1200), overburden)


def _positions(width: float, cell: float) -> np.ndarray:
    half = int(np.ceil(require_number("width", width) / 2 / require_number("cell", cell)))
    return cell * np.arange(-half, half + 1.0)


def _bump(x: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-((x / width) ** 2))


def _stacked(
    x: np.ndarray, cell: float, top: tuple[float, float], overburden: Sequence[Horizon]
) -> Model:
    """The overburden over the target. Cells hold averages, so interfaces do not step."""
    below = overburden[-1][2]
    target: list[Horizon] = [
        (860, 2400, 1.2 * below),
        (990 + 25 * np.tanh(x / 150), 2550, below),
        (1140, 2700, 1.15 * below),
    ]
    z = np.arange(0, DEPTH + cell / 2, cell)
    fine = z[:, None] + cell * ((np.arange(SUBCELLS) + 0.5) / SUBCELLS - 0.5)
    velocity, density = (np.full((len(x), *fine.shape), float(value)) for value in top)
    for depth, speed, weight in (*overburden, *target):
        under = fine >= np.broadcast_to(depth, x.shape)[:, None, None]
        velocity[under], density[under] = speed, weight
    return Model(1 / np.mean(1 / velocity, axis=2), x, z, np.exp(np.log(density).mean(axis=2)))
