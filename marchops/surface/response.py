"""The reflection response of processed records, calibrated by their internal multiples."""

from dataclasses import replace

import numpy as np
from scipy import fft

from marchops.core.errors import warn
from marchops.data import Preparation, Records, Signature, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.events import Events
from marchops.data.filtering import Gain
from marchops.data.records import by_offset
from marchops.data.spectrum import usable_band
from marchops.data.survey import through_filter
from marchops.pieces import costs
from marchops.pieces.job import pieces_due
from marchops.preparation import banded
from marchops.preparation.intake import conditioned
from marchops.preparation.processed import as_fired, gridded, processed_settings
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, passband
from marchops.surface.multiples import calibrated_on, middle_stations

DIPOLE_PHASE = np.pi / 4  # Of a line dipole's wave, from a reflector that is harder below.


def calibrated_response(records: Records, signature: Signature | None, asked: Settings) -> Survey:
    """The multiples tell no phase. That comes from the signature, or from the first reflection."""
    records = conditioned(records, asked.condition)
    settings = processed_settings(records, asked)
    middle = records.shots[len(records.shots) // 2]
    own = by_offset(records, records.shot == len(records.shots) // 2)
    steps = {"Processed": (records.offset[own], records.data[own].astype(np.float32))}
    survey = gridded(records, settings, signature)
    survey = survey.shifted(-settings.delay) if settings.delay else survey
    steps["Regular"] = banded.middle_shot(survey, middle)

    first, quality = FirstReflection.of(survey), settings.quality
    quality = None if isinstance(quality, str) else quality
    is_long = pieces_due(costs.calibration(costs.Size.of(survey))) > 1
    middle_of_line = middle_stations(survey, is_long)
    found = calibrated_on(middle_of_line, survey, first, quality, None, is_response=False)[0]
    if not found.scan.clear:
        warn(
            "No internal multiples clearly cancel, so the scale of R is a guess. Check that the "
            "records have no gain or moveout correction, and image with double_focus."
        )
    survey = found.response(survey)
    turn = np.exp(1j * (_first_phase(survey) - DIPOLE_PHASE))
    if signature is not None:  # Then only the polarity is open.
        turn = 1j * np.copysign(1, turn.imag)
    survey = through_filter(survey, lambda f: passband(f, settings.band) / turn)
    steps["Calibrated"] = banded.middle_shot(survey, middle)

    def wavelet(f: np.ndarray) -> np.ndarray:
        known = 1 if signature is None else signature.spectrum(f) * survey.dt
        fired = found.wavelet(f) * turn * as_fired(f, settings.velocity)
        return np.asarray(fired * known * passband(f, settings.band))

    evidence = "the given one" if signature else "the first reflection"
    survey.preparation = Preparation(
        replace(settings, quality=found.quality).record(),
        _sampled(wavelet, survey.dt, RINGING / np.diff(found.wavelet.band)[0]),
        f"{evidence} and the internal multiples",
        found.scan.scales,
        found.scan.left,
        steps,
    )
    survey.edits, survey.origin = records.edits, records.origin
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
