"""The events of a noisy prediction, apart from its background.

Noise in R predicts false multiples everywhere. They are harmless while the prediction is weak, but
not where it has to be raised far beyond what any scale of R would give.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

# Deviations over which the power is averaged: in traces; and in periods, for the local power and
# for that of the background.
TRACES, LOCAL, BACKGROUND = 1.5, 0.6, 6.0
STANDS_OUT = 1.5  # Times the background's power, from which an event begins.
FLOOR = 0.01  # Of the background's power, below which a residual gets no more weight.
ROUNDS = 5


def events_of(model: np.ndarray, period: float, adjacent: bool) -> np.ndarray:
    """Of (gather, trace, time) traces whose ``period`` is in samples.

    The gathers are averaged over too, if they are ``adjacent``.
    """
    power = (model / (np.abs(model).max() or 1)) ** 2
    power = gaussian_filter(power, (TRACES * adjacent, TRACES, LOCAL * period)) + 1e-20
    background = gaussian_filter1d(power, BACKGROUND * period)
    return np.asarray(model * (1 - STANDS_OUT * background / power).clip(0))


def fitted_by_events(data: np.ndarray, model: np.ndarray, period: float) -> np.ndarray:
    """The model's events and its background, each times the factor that fits the data best."""
    if not (data.any() and model.any()):
        return model
    size, events = np.abs(data).max(), events_of(model, period, adjacent=True)
    parts = np.array([events, model - events]) * data.any(axis=2, keepdims=True) / size
    factors = np.ones(2, parts.dtype)
    for _ in range(ROUNDS):
        power = gaussian_filter1d((data / size - np.tensordot(factors, parts, 1)) ** 2, period)
        power += FLOOR * gaussian_filter1d(power, BACKGROUND * period) + 1e-4 * FLOOR * power.mean()
        weighted = (parts / power).reshape(2, -1)
        normal = weighted @ parts.reshape(2, -1).T, weighted @ (data / size).ravel()
        factors = np.linalg.lstsq(*normal)[0].clip(0)
    return np.asarray(size * np.tensordot(factors, parts, 1))
