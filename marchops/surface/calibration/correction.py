"""From a survey to its reflection response by a calibration, and back."""

from functools import partial
from typing import Any

import numpy as np

from marchops.core.errors import quietly
from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.survey import each_trace_changed, through_filter, with_traces
from marchops.preparation.losses import compensate_losses, with_losses


def response_of(
    survey: Survey,
    calibration: Calibration,
    first: FirstReflection,
    compensation: dict[str, Any] | None = None,
) -> Survey:
    """R, with the limits of the ``compensation`` that another part of the line got, if given."""
    survey = without_losses(survey, calibration, first, compensation)
    return through_filter(survey, lambda f: 1 / calibration.amplitude(f))


def without_losses(
    survey: Survey,
    calibration: Calibration,
    first: FirstReflection,
    compensation: dict[str, Any] | None = None,
) -> Survey:
    """R convolved with the wavelet: without the gain, the drift and the losses."""
    survey = with_traces(survey, survey.data)
    survey.compensation = None  # Only the losses that are taken out here are put back.
    if calibration.gain or calibration.drift is not None:
        by_trace, by_time = _factors(calibration, first, slice(None), survey)
        survey = each_trace_changed(survey, partial(_times, 1 / by_time), 1 / by_trace)
    if np.all(np.isinf(quality := calibration.quality)):
        return survey
    if np.ndim(quality):
        quality = quality[np.arange(len(survey.t)).clip(max=len(quality) - 1)]
    limits: Any = {name: (compensation or {}).get(name) for name in ("reference", "max_gain")}
    with quietly():
        return compensate_losses(survey, quality, **limits)


def as_recorded(
    traces: np.ndarray,
    shots: np.ndarray,
    response: Survey,
    calibration: Calibration,
    first: FirstReflection,
) -> np.ndarray:
    """The reverse of :func:`without_losses`, for (shot, receiver, time) traces."""
    traces = np.asarray(with_losses(traces, shots, response, first))
    if calibration.gain or calibration.drift is not None:
        by_trace, by_time = _factors(calibration, first, shots, response)
        traces = _times(by_time, traces, by_trace)
    return traces


def _factors(
    calibration: Calibration, first: FirstReflection, shots: Any, survey: Survey
) -> tuple[np.ndarray, np.ndarray]:
    """The drift of each (shot, receiver) trace, and the gain at each time."""
    # Only noise lies long before the first reflection, and undoing a gain must not raise that.
    by_time = survey.t.clip(max(first.times.min() / 2, survey.dt)) ** calibration.gain
    midpoints = survey.midpoints(shots)
    if calibration.drift is None:
        return np.ones(midpoints.shape, np.float32), by_time.astype(np.float32)
    by_trace = np.interp(midpoints, calibration.x, calibration.drift)
    return by_trace.astype(np.float32), by_time.astype(np.float32)


def _times(by_time: np.ndarray, traces: np.ndarray, by_trace: np.ndarray) -> np.ndarray:
    return np.asarray(traces * by_time * by_trace[..., None])
