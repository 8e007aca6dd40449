"""Shot records without their multiples, on their own traces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError
from marchops.core.files import PathLike
from marchops.core.memory import Bytes
from marchops.core.progress import progress_bar
from marchops.data import Calibration, Demultipled, Records, Signature, Survey
from marchops.data.devices import placed
from marchops.data.filed import difference, fits_memory
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.parts import can_be_cut
from marchops.pieces.plan import Cost
from marchops.preparation.losses import Quality
from marchops.solvers.choice import SolverLike
from marchops.surface.geometries import ASSUMED
from marchops.surface.horizon import checked_horizon, on_stations
from marchops.surface.intake import Intake
from marchops.surface.multiples import all_multiples, multiples_from_above
from marchops.surface.request import Request
from marchops.surface.returning import on_own_traces
from marchops.surface.subtraction import match_model

HOLD = 30.0  # Of the matching, where a scale explains the multiples. Looser filters do harm.


def demultiple(
    data: Records | Survey,
    horizon: ArrayLike | None = None,
    *,
    calibration: Calibration | None = None,
    compensate: bool = False,
    spreading: str | None = None,
    processed: bool | None = None,
    quality: Quality | None = None,
    gain: float | None = None,
    window_offset: float | None = None,
    subtraction: bool | Mapping[str, Any] = True,
    condition: bool | Mapping[str, Any] = True,
    signature: Signature | None = None,
    water_velocity: float | None = None,
    band: tuple[float, float] | None = None,
    spacing: float | None = None,
    product: Any = None,
    solver: SolverLike = None,
    device: str | None = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
    checkpoint: PathLike | None = None,
) -> Demultipled:
    """Take the internal multiples out of shot records, with no velocity model.

    The wavelet's amplitude spectrum, the scale and the losses are found by :func:`calibrate`. The
    less certain the scale is, the less is removed.

    Parameters
    ----------
    data : Records or Survey
        Processed records, with any wavelet and scale but with no moveout correction; a streamer's
        raw records, whose surface multiples then go too; or a survey, on a line or over an area.
        Records may also be one shot or CMP gather over flat layers, or a stack with no offsets.
    horizon : float or array, optional
        Remove only the multiples that bounce down above it. It is a two-way time in seconds:
        one for all of ``data.x``, one for each, or one for each pair of them.
    calibration : Calibration, optional
        It is used as it is, and nothing of it is estimated again.
    compensate : bool
        Also undo the transmission losses, so that the primaries tie a well's reflectivity. The
        result's ``multiples`` then hold that change too. It takes no horizon.
    spreading : {"point", "line"}, optional
        Of records. Field data have point sources, and 2-D modelling has line sources. The default
        is point sources, unless the multiples of processed records show line sources.
    processed : bool, optional
        Whether records have had their direct wave, ghosts and surface multiples taken out. By
        default they count as raw if they have depths, and a direct wave or a sea floor's multiple.
    quality : float, array or callable, optional
        Q, as in :func:`compensate_losses`, or ``inf`` for no losses. By default it is estimated.
    gain : float, optional
        The power of t by which the data were multiplied. By default it is estimated. The results
        keep that gain.
    window_offset : float, optional
        Reflectors that are closer than this, in seconds, count as one. By default it is about
        half of the wavelet's length.
    subtraction : bool or dict
        Whether :func:`match_model` adapts the prediction to the data, or its keywords.
    condition : bool or dict
        Whether :func:`condition` first mends the traces that predict the multiples, or its
        keywords. The results keep the input's faults.
    signature : Signature, optional
        Of raw records, as in :func:`prepare`.
    water_velocity, band, spacing : optional
        Of records, as in :func:`prepare`. The first is the top layer's, in m/s.
    product : callable, optional
        As in :class:`~marchops.schemes.Scheme`, such as ``PSFProduct()``. It gets a survey's dead
        shots as they are. By default they are reconstructed.
    device : str, optional
        Where the prediction runs, named as for :meth:`Survey.to_device`. The default is where the
        data are, and the results are there in any case.
    solver, progress, memory_limit
        As in :func:`standard`.
    checkpoint : path, optional
        A folder in which each piece of a long line is saved. The same call goes on from those.

    Returns
    -------
    Demultipled
        Its ``data`` and ``multiples`` are shaped as the input's data, and add up to them.

    Notes
    -----
    With v⁻ = θ R v⁺ and v⁺ = δ + θ R* v⁻ under a window that ends just before a time, that sample
    of R v⁺ is a primary. The window moves down the records, or stops at the horizon.

    References
    ----------
    van der Neut & Wapenaar (2016), Geophysics 81, T265; Zhang & Staring (2018), Journal of Applied
    Geophysics 159, 429.

    Examples
    --------
    >>> from marchops.modelling import example_medium
    >>> demultiple(example_medium().survey([0], dt=0.008, samples=192).scaled(1000))
    Demultipled(internal multiples: ...% of the rest)
    The multiples give the scale to ±...%.
    """
    request = Request(
        data,
        calibration=calibration,
        spreading=spreading,
        processed=processed,
        quality=quality,
        gain=gain,
        window_offset=window_offset,
        condition=condition,
        signature=signature,
        water_velocity=water_velocity,
        band=band,
        spacing=spacing,
        product=product,
        solver=solver,
        device=device,
    )
    times = checked_removal(request, horizon, compensate)
    matching, expected = _matching(subtraction, solver), expected_costs(request, times, compensate)
    limits: Any = {"progress": progress, "memory_limit": memory_limit, "costs": expected}
    with job(checkpoint, (request, times, matching, compensate), **limits) as running:
        taken, found, fit = request.calibrated(progress)
        if times is None:
            internal = all_multiples(fit, progress)
        else:
            on_survey: Any = on_stations(times, request.data, taken.survey)
            internal, times = multiples_from_above(fit, on_survey, progress)
        lost = all_multiples(replace(fit, compensate=True), progress) if compensate else None
        del fit
        if matching is not None:
            free = found.evidence == "none"
            matching = {"hold": 1.0 if free else HOLD, "noisy": free} | matching
        with progress_bar("subtracting", progress):
            multiples = on_own_traces(taken, internal, lost, matching, progress)
        result = _result(request, taken, multiples, found, times, compensate)
        if running.is_outermost and fits_memory(result.multiples):
            result.data, result.multiples = np.asarray(result.data), np.asarray(result.multiples)
        return placed(result, request.own_device)


def checked_removal(
    request: Request, horizon: ArrayLike | None, compensate: bool
) -> np.ndarray | None:
    """The horizon's times, if there is one."""
    if horizon is None:
        return None
    if compensate:
        raise InputError(
            "compensate undoes the losses of all layers, so it takes no horizon: leave one of the "
            "two out. isolate undoes the losses above a horizon."
        )
    return checked_horizon(horizon, request.data)


def expected_costs(request: Request, horizon: ArrayLike | None, compensate: bool) -> list[Cost]:
    before, size, offset = request.expected()
    if horizon is not None:
        predictions = [costs.overburden(size, offset, float(np.max(horizon)))]
    else:
        predictions = [costs.prediction(size, offset)] * (1 + compensate)
    if request.layout == "gather" and horizon is None:  # One shot is predicted.
        predictions = []
    return [*before, *predictions, costs.subtraction(size, isinstance(request.data, Survey))]


def _result(
    request: Request,
    taken: Intake,
    multiples: Any,
    calibration: Calibration,
    horizon: np.ndarray | None,
    compensate: bool,
) -> Demultipled:
    data, survey = request.data, taken.survey
    if request.layout == "gather":
        multiples = multiples[request.own]
    in_files = can_be_cut(data) and request.layout not in ASSUMED
    removed = "surface and " * (taken.ringing is not None) + "internal multiples"
    removed += (
        " above the horizon" * (horizon is not None) + " and transmission losses" * compensate
    )
    used = ("processed", "spreading", "water_velocity", "band", "spacing")
    settings = {name: taken.settings[name] for name in used if name in taken.settings}
    assert calibration.window
    settings |= {"quality": calibration.quality, "window_offset": calibration.window[0]}
    assumed = [ASSUMED[request.layout]] if request.layout in ASSUMED else []
    if slowness := taken.statics.slowness:
        assumed.append(
            f"Elevation statics were applied for the prediction, at {1 / slowness:.0f} m/s."
        )
    return Demultipled(
        difference(data.data if in_files else np.asarray(data.data), multiples),
        multiples,
        data,
        removed,
        settings,
        calibration,
        horizon=horizon,
        x=survey.source_x if request.layout == "stack" else survey.x,
        edits=taken.mended.edits,
        assumed=" ".join(assumed),
    )


def _matching(subtraction: Any, solver: SolverLike) -> dict[str, Any] | None:
    """The keywords of :func:`match_model`, which a few samples test before the long work."""
    if not isinstance(subtraction, bool | Mapping):
        raise InputError(
            f"subtraction is {subtraction!r}: give True, False, or a dict of keywords."
        )
    if subtraction is False:
        return None
    asked = {} if subtraction is True else subtraction
    matching: dict[str, Any] = {"scaled": True, "solver": solver, **asked}
    match_model(np.arange(8.0), np.arange(8.0), **matching)
    return matching
