"""A survey at its true scale, for the schemes that focus at depth."""

import numpy as np

from marchops.core.errors import quietly
from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.survey import loaded, with_traces, written_out
from marchops.pieces.job import uncut
from marchops.pieces.parts import among
from marchops.reconstruction import reconstruct
from marchops.surface.calibration.correction import response_of
from marchops.surface.calibration.estimator import Known, estimate
from marchops.surface.calibration.trials import MOST_STATIONS
from marchops.surface.request import require_calibration, warn_if_uncertain


def at_true_scale(survey: Survey, calibration: Calibration | None) -> tuple[Survey, Calibration]:
    """Without a calibration, the survey is taken to be a reflection response but for its scale."""
    require_calibration(calibration, Known())
    if calibration is None:
        calibration = _scale_of(survey)
        cure = "adaptive=False (--double-focus plain)"
        warn_if_uncertain(calibration, "The amplitudes at depth", cure)
    lossless, steady = np.all(np.isinf(calibration.quality)), calibration.drift is None
    if lossless and steady and not (calibration.gain or np.ptp(calibration.wavelet)):
        scale = 1 / calibration.wavelet[0]  # Any kind of response can be scaled as it is held.
        return survey if scale == 1 else survey.scaled(scale), calibration
    survey = written_out(survey)
    return response_of(survey, calibration, FirstReflection.of(survey)), calibration


def _scale_of(survey: Survey) -> Calibration:
    stations = survey.stations.central(MOST_STATIONS)
    with uncut(), quietly():  # The scheme warns of the survey's faults.
        sample = among(survey, stations) if len(stations) < len(survey.x) else None
        sample = loaded(sample or survey)
        sample = reconstruct(with_traces(sample, np.asarray(sample.data)), progress=False)
        known = Known(quality=np.inf, gain=0, has_wavelet=False)
        return estimate(sample, FirstReflection.of(sample), known)[0]
