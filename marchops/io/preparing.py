"""From recordings to a reflection response, in one call."""

import os
from dataclasses import replace
from typing import Any, Unpack

from marchops.core.errors import InputError
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.memory import Bytes
from marchops.core.progress import progress_bar
from marchops.data import Calibration, Records, Signature, Survey
from marchops.data.survey import in_memory_if_fits
from marchops.io.paths import origin
from marchops.io.records import read_signature
from marchops.pieces.job import job
from marchops.preparation.expected import of_preparing
from marchops.preparation.intake import take_in
from marchops.preparation.losses import compensate_losses
from marchops.preparation.nodes import response_at_nodes
from marchops.preparation.self_check import warn_if_impossible
from marchops.preparation.settings import PrepareKeywords, Settings
from marchops.preparation.streamer import prepare_streamer
from marchops.solvers.report import watched, with_misfits
from marchops.surface.response import calibrated_response


@keywords_from(Settings)
def prepare(
    records: Records,
    spreading: str | None = None,
    signature: PathLike | Signature | None = None,
    *,
    calibration: Calibration | None = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[PrepareKeywords],
) -> Survey:
    """The reflection response of a marine line, as the Marchenko schemes need it.

    It has no wavelet, direct wave, ghosts or surface multiples, and is at its true scale. The
    records are conditioned first, and a warning says where the result is physically impossible.

    Parameters
    ----------
    records : Records
        Of a streamer, or of nodes with both components.
    spreading : {"point", "line"}, optional
        Field data have point sources, and 2-D modelling has line sources. The default is point
        sources, unless the multiples of processed records show line sources.
    signature : path, Signature or array, optional
        The source's far-field signature without its ghost, at any scale. A bare array is taken
        to be sampled as the records are. By default it comes from the direct wave and the
        surface multiples. Nodes need none.
    calibration : Calibration, optional
        Of processed records, in place of what :func:`calibrate` would find. The result keeps it.
    progress : bool, optional
        By default a bar shows on a terminal and in notebooks.
    memory_limit, checkpoint : optional
        As in :func:`demultiple`.

    Returns
    -------
    Survey
        At the surface from a streamer, with stations that include the shot points; or at the
        nodes. Its ``preparation`` holds what was estimated, and its ``edits`` what was mended.

    Examples
    --------
    >>> from marchops.modelling import example_records
    >>> survey = prepare(example_records(shots=25, samples=128), spreading="line")
    >>> survey.largest_offset, round(survey.preparation.settings["water_velocity"])
    (405.0, 1500)
    """
    if not isinstance(records, Records):
        raise InputError(f"Got a {type(records).__name__}: give Records, from read_records.")
    if isinstance(signature, str | os.PathLike):
        records = replace(records, origin=records.origin + origin([signature]))
        signature = read_signature(signature)
    elif signature is not None and not isinstance(signature, Signature):
        # An array, or what read_traces gives.
        timed = hasattr(signature, "dt")
        parts = (signature.data, signature.dt, signature.t0) if timed else (signature, records.dt)
        signature = Signature(*parts)
    if signature is not None:
        signature = signature.resampled(records.dt)
    asked = Settings(spreading or getattr(calibration, "spreading", None) or "point", **options)
    if calibration is not None and not asked.processed:
        raise InputError(
            "A calibration is for processed records: give processed=True (--processed), or leave "
            "it out."
        )
    limits: Any = {"progress": progress, "memory_limit": memory_limit}
    expected = of_preparing(records, asked)[0]
    inputs = records, signature, asked, spreading, calibration
    with job(checkpoint, inputs, costs=expected, **limits) as running:
        if asked.processed:
            with watched() as reports, progress_bar("calibrating", progress):
                survey = calibrated_response(*inputs)
            survey.misfits = with_misfits({}, reports)
        else:
            survey = _of_raw(records, signature, asked, progress)
        return in_memory_if_fits(survey) if running.is_outermost else survey


def _of_raw(
    records: Records, signature: Signature | None, asked: Settings, progress: bool | None
) -> Survey:
    records, settings = take_in(records, **vars(asked))
    with watched() as reports:
        if records.layout == "nodes":
            survey = response_at_nodes(records, settings, progress)
        else:
            survey = prepare_streamer(records, signature, settings, progress)[0]
    warn_if_impossible(survey, records, settings)
    survey.misfits, survey.edits = with_misfits({}, reports), records.edits
    return survey if settings.quality is None else compensate_losses(survey, settings.quality)
