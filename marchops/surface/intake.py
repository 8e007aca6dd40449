"""Data at any stage of processing, as a complete survey; and the way back to their own traces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marchops.core.errors import InputError, quietly
from marchops.data import Records, Signature, Survey
from marchops.data.filtering import filtered, shifted
from marchops.data.survey import with_traces, written_out
from marchops.geometry.interpolation import sinc_matrix
from marchops.preparation.conditioning.run import as_recorded
from marchops.preparation.intake import conditioned, take_in
from marchops.preparation.multiples import remove_surface_multiples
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
    to_traces : callable
        Takes a part of the survey's data to its part of the mended traces.
    delay : float
        The seconds that were cut from the start of those.
    surface_multiples : array or None
        Their part of the mended traces.
    """

    given: Records | Survey
    mended: Any
    survey: Survey
    to_traces: Callable[[np.ndarray], np.ndarray]
    settings: dict[str, Any]
    delay: float = 0.0
    surface_multiples: np.ndarray | None = None

    def as_given(self, traces: np.ndarray) -> np.ndarray:
        """A part of the mended traces, as it lies in the input."""
        edits = list(self.mended.edits or ())[len(self.given.edits or ()) :]
        traces = as_recorded(traces, self.mended, edits)
        if self.delay:
            missing = max(len(self.given.t) - traces.shape[1], 0)
            whole = np.pad(traces, ((0, 0), (0, missing)))[None]
            traces = shifted(whole, self.given.dt, self.delay)[0, :, : len(self.given.t)]
        return traces


def of_survey(survey: Survey, condition: Any, solver: Any, progress: bool | None) -> Intake:
    mended = conditioned(written_out(survey), condition)
    solver = solver if isinstance(solver, Mapping) else None  # Its rounds have their own solver.

    def to_traces(part: np.ndarray) -> np.ndarray:
        if not survey.on_grid:
            shifts = sinc_matrix(survey.source_index, len(survey.x)).astype(part.dtype)
            part = np.tensordot(shifts, part, 1)
        return np.asarray(part * mended.live_traces[..., None])

    complete = reconstruct(mended, solver=solver, progress=progress)
    return Intake(survey, mended, complete, to_traces, {})


def of_processed(records: Records, asked: Settings) -> Intake:
    mended = conditioned(records, asked.condition)
    settings = processed_settings(mended, asked)
    survey = gridded(mended, settings)
    survey.edits = mended.edits

    def to_traces(part: np.ndarray) -> np.ndarray:
        return on_traces(with_traces(survey, part), mended, settings)

    return Intake(records, mended, survey, to_traces, settings.record())


def of_raw(
    records: Records, signature: Signature | None, options: dict[str, Any], progress: bool | None
) -> Intake:
    if records.layout == "nodes":
        raise InputError(
            "Multiples are removed from a streamer's records, and these are of nodes: give "
            "prepare(records) in their place, which is the response at the nodes."
        )
    mended, settings = take_in(records, **options)
    survey, _ = prepare_streamer(
        mended, signature and signature.resampled(records.dt), settings, progress
    )
    warn_if_impossible(survey, mended, settings)
    found: Any = survey.preparation
    settings = replace(Settings(**found.settings), solver=settings.solver)

    def to_traces(part: np.ndarray) -> np.ndarray:
        traces = on_traces(with_traces(survey, part), mended, settings, usual_depths(mended))
        signed = filtered(traces[None], survey.dt, found.signature.spectrum, lag=survey.t[-1])
        return np.asarray(signed[0] * np.float32(survey.dt))

    # The sea surface makes P = (I + R)⁻¹ R of R, as taking it away makes −P of −R.
    with quietly():
        multiples = -remove_surface_multiples(survey.scaled(-1), settings).data - survey.data
    return Intake(
        records, mended, survey, to_traces, found.settings, settings.delay, to_traces(multiples)
    )
