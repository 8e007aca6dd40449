"""The time at which a survey's wavelet peaks."""

import numpy as np

from marchops.checks.timing import survey_timing
from marchops.data import Model, Survey

VELOCITY_MISMATCH = 0.015  # About what smoothing does to a model's surface velocity.


def wavelet_delay(survey: Survey, model: Model) -> float:
    """How long after t = 0 the survey's wavelet peaks, in seconds; 0 where the data cannot say.

    Under a uniform top layer the first reflection is a hyperbola whose asymptotes meet at that
    time. The estimate counts only if shots and ranges of offset agree on a delay of less than a
    period, and if the hyperbola has the model's surface velocity.

    Parameters
    ----------
    survey : Survey
    model : Model

    Returns
    -------
    float
    """
    found = survey_timing(survey)
    slowness = np.median(
        model.along(survey).slowness(survey.stations.points, np.full(2, np.mean(survey.depth)))
    )
    uniform = abs(found.slowness / slowness - 1) < VELOCITY_MISMATCH
    return found.delay if uniform and abs(found.delay) < found.period else 0.0
