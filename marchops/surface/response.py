"""The reflection response of processed records, calibrated by their internal multiples."""

from dataclasses import replace

import numpy as np
from scipy import fft

from marchops.data import Calibration, Preparation, Records, Signature, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.events import Events
from marchops.data.filtering import Gain
from marchops.data.records import by_offset
from marchops.data.spectrum import usable_band
from marchops.data.survey import through_filter
from marchops.preparation import banded
from marchops.preparation.losses import quality_by_time
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, passband
from marchops.surface.calibration.correction import response_of
from marchops.surface.calibration.estimator import Known
from marchops.surface.intake import of_processed
from marchops.surface.request import require_calibration, warn_if_uncertain, with_calibration

DIPOLE_PHASE = np.pi / 4  # Of a line dipole's wave, from a reflector that is harder below.
SOURCES = {"multiples": "the internal multiples", "well": "a well"}


def calibrated_response(
    records: Records,
    signature: Signature | None,
    asked: Settings,
    spreading: str | None,
    calibration: Calibration | None,
) -> Survey:
    """The multiples tell no phase. That comes from the signature, or from the first reflection."""
    quality = None if isinstance(asked.quality, str) else asked.quality
    quality = None if quality is None else quality_by_time(quality, records.t)
    require_calibration(calibration, known := Known(quality, has_wavelet=True))
    taken, calibration = with_calibration(
        lambda kind: of_processed(records, replace(asked, spreading=kind or "point"), signature),
        spreading,
        calibration or known,
        progress=False,
    )
    warn_if_uncertain(calibration, "The amplitudes of R", "a calibration (--calibration)")
    records, survey, found = taken.mended, taken.survey, taken.of_survey(calibration)
    settings, middle = Settings(**taken.settings), records.shots[len(records.shots) // 2]
    own = by_offset(records, records.shot == len(records.shots) // 2)
    steps = {"Processed": (records.offset[own], records.data[own].astype(np.float32))}
    steps["Regular"] = banded.middle_shot(survey, middle)

    survey = response_of(survey, found, FirstReflection.of(survey))
    turn = np.exp(1j * (_first_phase(survey) - DIPOLE_PHASE))
    if signature is not None:  # Then only the polarity is open.
        turn = 1j * np.copysign(1, turn.imag)
    survey = through_filter(survey, lambda f: passband(f, settings.band) / turn)
    steps["Calibrated"] = banded.middle_shot(survey, middle)

    def wavelet(f: np.ndarray) -> np.ndarray:
        fired = found.amplitude(f) * turn * taken.divided_out(f)
        return np.asarray(fired * passband(f, settings.band))

    evidence = "the given one" if signature else "the first reflection"
    has_curve = found.scales is not None
    survey.preparation = Preparation(
        taken.settings | {"quality": found.quality},
        _sampled(wavelet, survey.dt, RINGING / (np.ptp(found.f) or np.ptp(settings.band))),
        f"{evidence} and {SOURCES.get(found.evidence, 'a calibration')}",
        found.scales if has_curve else np.ones(1),
        1 - found.probability if has_curve else np.zeros(1),
        steps,
    )
    survey.edits, survey.origin, survey.calibration = records.edits, records.origin, calibration
    return survey


def _first_phase(survey: Survey) -> float:
    """The usual phase of the first reflection at zero offset, at the peak of its envelope."""
    stations = np.arange(len(survey.x))
    events = Events.of(survey.data[stations, stations], survey.dt, usable_band(survey)[1])
    peaks = [(index, next(iter(events.peaks(index)[0]), np.nan)) for index in stations.tolist()]
    phases = [events.phase(index, time) for index, time in peaks if np.isfinite(time)]
    return float(np.angle(np.sum(np.exp(1j * np.array(phases))))) if phases else DIPOLE_PHASE


def _sampled(spectrum: Gain, dt: float, reach: float) -> Signature:
    """From three times ``reach`` before t = 0 to as long after it."""
    half = int(3 * reach / dt)
    samples = np.roll(fft.irfft(spectrum(fft.rfftfreq(8 * half, dt))), half)[: 2 * half + 1]
    return Signature(samples / dt, dt, -half * dt)
