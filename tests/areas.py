"""Small areal surveys, and the same on a map."""

from functools import cache

import numpy as np

import marchops as mo
from marchops.modelling import example_area

DEPTH = 300.0


@cache
def area(side=13, samples=72):
    return example_area(side, samples)


def direct_of(survey, **focal):
    medium = area()[0]
    return medium.direct_arrival(survey.x, 0.008, 72, (5, 30), depth=DEPTH, y=survey.y, **focal)


def on_map(x, y, degrees):
    turned = (x + 1j * y) * np.exp(1j * np.radians(degrees)) + (512_000 + 6_400_000j)
    return turned.real, turned.imag


def shuffled(survey, degrees=0.0, seed=0):
    """In another order, and at a bearing far from the map's origin."""
    order = np.random.default_rng(seed).permutation(len(survey.x))
    x, y = on_map(survey.x[order], survey.y[order], degrees)
    return mo.Survey(survey.data[order][:, order], survey.dt, x, y=y), order
