"""Data at any stage of processing, as a complete survey; and the way back to their own traces."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.data import Calibration, Records, Signature, Survey
from marchops.data.filtering import Gain, filtered
from marchops.data.response import changed
from marchops.data.survey import loaded, with_traces, written_out
from marchops.pieces.parts import can_be_cut
from marchops.preparation.elevations import ElevationStatics
from marchops.preparation.intake import conditioned, take_in
from marchops.preparation.multiples import surviving
from marchops.preparation.processed import as_fired, gridded, processed_settings
from marchops.preparation.returning import on_traces
from marchops.preparation.self_check import warn_if_impossible
from marchops.preparation.settings import Settings, usual_depths
from marchops.preparation.streamer import prepare_streamer
from marchops.reconstruction import reconstruct
from marchops.solvers.choice import is_by_kind
from marchops.surface.geometries import on_section, stack_of


@dataclass(frozen=True, eq=False)
class Intake:
    """The input, on its way to the equations and back.

    Attributes
    ----------
    mended : Records or Survey
        The input's own traces, conditioned. Models are matched to these.
    survey : Survey
        Complete: the reflection response, times some wavelet and scale.
    way_back : callable
        Takes a part of the survey's data, as a survey, to its part of the mended traces.
    delay : float
        The seconds that were cut from the start of those.
    ringing : Survey or None
        The survey with its surface multiples, if the input has any.
    divided_out : callable
        The spectrum by which the input's wavelet exceeds the survey's.
    statics : ElevationStatics
        What was taken out of the traces before they were conditioned.
    """

    given: Any
    mended: Any
    survey: Any
    way_back: Callable[[Survey, Any], np.ndarray]
    settings: dict[str, Any]
    delay: float = 0.0
    ringing: Any = None
    divided_out: Gain = np.ones_like
    statics: ElevationStatics = field(default_factory=ElevationStatics)

    def of_data(self, calibration: Calibration) -> Calibration:
        """The survey's calibration, as that of the input."""
        wavelet = calibration.wavelet * self._divided_out(calibration.f)
        spreading = self.settings.get("spreading")
        return replace(calibration, wavelet=wavelet, spreading=spreading, origin=self.given.origin)

    def of_survey(self, calibration: Calibration) -> Calibration:
        """The reverse of :meth:`of_data`."""
        return replace(calibration, wavelet=calibration.wavelet / self._divided_out(calibration.f))

    def _divided_out(self, f: np.ndarray) -> np.ndarray:
        amplitude = np.abs(self.divided_out(f))
        return np.asarray(amplitude.clip(1e-3 * amplitude.max()))

    def surface_multiples(self) -> Survey:
        ringing, weights = loaded(self.ringing), surviving(self.survey, Settings(**self.settings))
        multiples = changed(
            ringing.data,
            ringing.live_traces,
            lambda P, R: P * weights - R,
            loaded(self.survey).data,
        )
        return with_traces(ringing, multiples)


def of_survey(survey: Survey, condition: Any, solver: Any, progress: bool | None) -> Intake:
    mended = conditioned(survey if can_be_cut(survey) else written_out(survey), condition)
    solver = solver if is_by_kind(solver) else None  # Its rounds have their own solver.
    complete = reconstruct(mended, solver=solver, progress=progress)
    return Intake(survey, mended, complete, _to_live_traces, {})


def of_stack(records: Records) -> Intake:
    """Conditioning compares shots and channels, and a stack has none."""
    return Intake(records, records, stack_of(records), on_section, {})


def of_processed(records: Records, asked: Settings, signature: Signature | None = None) -> Intake:
    statics = ElevationStatics.of(records)
    mended = conditioned(statics.removed(records), asked.condition, applied_gain=False)
    settings = processed_settings(mended, asked)
    survey = gridded(mended, settings, signature)
    survey = survey.shifted(-settings.delay) if settings.delay else survey
    survey.edits = mended.edits
    way_back = partial(on_traces, settings=settings)
    fired = partial(_as_fired, settings.velocity, signature)
    return Intake(
        records, mended, survey, way_back, settings.record(), divided_out=fired, statics=statics
    )


def of_raw(
    records: Records, signature: Signature | None, options: dict[str, Any], progress: bool | None
) -> Intake:
    if records.layout == "nodes":
        raise InputError(
            "Multiples are removed from a streamer's records, and these are of nodes: give "
            "prepare(records) in their place, which is the response at the nodes."
        )
    mended, settings = take_in(records, **options)
    survey, ringing = prepare_streamer(
        mended, signature and signature.resampled(records.dt), settings, progress
    )
    warn_if_impossible(survey, mended, settings)
    found: Any = survey.preparation
    settings = replace(Settings(**found.settings), solver=settings.solver)
    way_back = partial(_to_raw_traces, settings, usual_depths(mended), found.signature)
    fired = partial(_as_fired, None, found.signature)
    return Intake(records, mended, survey, way_back, found.settings, settings.delay, ringing, fired)


def _as_fired(velocity: float | None, signature: Signature | None, f: np.ndarray) -> np.ndarray:
    """What gridding in a top layer of this velocity, and a known signature, take of a wavelet."""
    gridding = np.ones(len(f)) if velocity is None else as_fired(f, velocity)
    return gridding if signature is None else gridding * signature.spectrum(f) * signature.dt


def _to_live_traces(part: Survey, mended: Survey) -> np.ndarray:
    traces = np.asarray(part.data)
    for axis, sites in enumerate((mended.sources, mended.receivers), 1):
        if not sites.in_place.all():
            traces = (sites.sampling((1, *traces.shape), axis, traces.dtype) @ traces[None])[0]
    return np.asarray(traces * mended.live_traces[..., None])


def _to_raw_traces(
    settings: Settings,
    depths: tuple[float, float],
    signature: Signature,
    part: Survey,
    mended: Records,
) -> np.ndarray:
    traces = on_traces(part, mended, settings, depths)
    signed = filtered(traces[:, None], part.dt, signature.spectrum, lag=part.t[-1])
    return np.asarray(signed[:, 0] * np.float32(part.dt))
