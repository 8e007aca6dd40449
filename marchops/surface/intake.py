"""Data at any stage of processing, as a complete survey; and the way back to their own traces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.data import Records, Signature, Survey
from marchops.data.filtering import filtered
from marchops.data.response import changed
from marchops.data.survey import loaded, with_traces, written_out
from marchops.pieces.parts import can_be_cut
from marchops.preparation.intake import conditioned, take_in
from marchops.preparation.multiples import surviving
from marchops.preparation.processed import gridded, processed_settings
from marchops.preparation.returning import on_traces
from marchops.preparation.self_check import warn_if_impossible
from marchops.preparation.settings import Settings, usual_depths
from marchops.preparation.streamer import prepare_streamer
from marchops.reconstruction import reconstruct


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
    """

    given: Any
    mended: Any
    survey: Any
    way_back: Callable[[Survey, Any], np.ndarray]
    settings: dict[str, Any]
    delay: float = 0.0
    ringing: Any = None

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
    solver = solver if isinstance(solver, Mapping) else None  # Its rounds have their own solver.
    complete = reconstruct(mended, solver=solver, progress=progress)
    return Intake(survey, mended, complete, _to_live_traces, {})


def of_processed(records: Records, asked: Settings) -> Intake:
    mended = conditioned(records, asked.condition)
    settings = processed_settings(mended, asked)
    survey = gridded(mended, settings)
    survey.edits = mended.edits
    return Intake(records, mended, survey, partial(on_traces, settings=settings), settings.record())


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
    return Intake(records, mended, survey, way_back, found.settings, settings.delay, ringing)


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
