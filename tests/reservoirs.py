"""A layered earth with a reservoir, whose responses with and without the rest are exact."""

import numpy as np

from marchops.modelling import Layered

DEPTHS = [120, 250, 450, 600, 820]
DENSITY = [1000, 2300, 1200, 2200, 1300, 2400]
SPEED, DT, SAMPLES = 2000.0, 0.008, 136
TOP, ABOVE, BELOW, BOTTOM = 0.35, 0.45, 0.6, 0.71
LINE = np.arange(-600, 601, 20.0)


def earth(shift=0.0, overburden=0.0, contrast=1.0):
    """The two-way times across the reservoir, and across the layer above it, grow by these."""
    velocity = np.full(6, SPEED)
    velocity[3] = 300 / (0.15 + shift)
    velocity[2] = 400 / (0.2 + overburden)
    density = np.array(DENSITY, float) * SPEED / velocity
    density[4:] *= contrast
    return Layered(DEPTHS, velocity, density)


def survey(x=LINE, y=None, dt=DT, **changes):
    return earth(**changes).survey(x, dt, round(SAMPLES * DT / dt), y=y)


def alone(first, last, x=LINE, y=None):
    """With only the reflectors from the first to the last."""
    density = DENSITY[first : last + 2]
    kept = Layered(DEPTHS[first : last + 1], [SPEED] * len(density), density)
    return kept.survey(x, DT, SAMPLES, y=y)
