"""Shot records without their multiples, on their own traces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, warn
from marchops.core.files import PathLike
from marchops.core.memory import Bytes, sparse_zeros
from marchops.core.progress import meanwhile
from marchops.data import Demultipled, Records, Signature, Survey
from marchops.data.filed import difference, fits_memory
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.parts import can_be_cut
from marchops.pieces.plan import Cost
from marchops.preparation.losses import Quality
from marchops.preparation.processed import as_fired
from marchops.solvers.choice import SolverLike
from marchops.surface.calibration import EVIDENT, Calibration
from marchops.surface.horizon import checked_horizon, on_stations
from marchops.surface.intake import Intake
from marchops.surface.multiples import Calibrated, all_multiples, multiples_from_above
from marchops.surface.request import Request
from marchops.surface.returning import on_own_traces
from marchops.surface.subtraction import match_model

FIRM_HOLD = 30.0  # The hold of the matching where the calibration is evident. Looser ones do harm.


def demultiple(
    data: Records | Survey,
    horizon: ArrayLike | None = None,
    *,
    spreading: str = "point",
    processed: bool | None = None,
    quality: Quality | None = None,
    window_offset: float | None = None,
    subtraction: bool | Mapping[str, Any] = True,
    condition: bool | Mapping[str, Any] = True,
    signature: Signature | None = None,
    water_velocity: float | None = None,
    band: tuple[float, float] | None = None,
    spacing: float | None = None,
    product: Any = None,
    solver: SolverLike = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
    checkpoint: PathLike | None = None,
) -> Demultipled:
    """Take the internal multiples out of shot records, with no velocity model.

    The wavelet's amplitude spectrum, the scale and the losses are found from how well the multiples
    cancel. Where none clearly do, it warns and changes nothing.

    Parameters
    ----------
    data : Records or Survey
        Processed records, with any wavelet and scale but with no gain or moveout correction; a
        streamer's raw records, whose surface multiples then go too; or a survey, on a line or over
        an area.
    horizon : float or array, optional
        Remove only the multiples that bounce down above it. It is a two-way time in seconds:
        one for all of ``data.x``, one for each, or one for each pair of them.
    spreading : {"point", "line"}
        Of records. Field data have point sources, and 2-D modelling has line sources.
    processed : bool, optional
        Whether records have had their direct wave, ghosts and surface multiples taken out. By
        default they count as raw if they have depths, and a direct wave or a sea floor's multiple.
    quality : float, array or callable, optional
        Q, as in :func:`compensate_losses`, or ``inf`` for no losses. By default it is estimated.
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
    >>> demultiple(example_medium().survey([0], dt=0.008, samples=128).scaled(1000))
    Demultipled(internal multiples: 9% of the rest)
    """
    request = Request(
        data,
        spreading=spreading,
        processed=processed,
        quality=quality,
        window_offset=window_offset,
        condition=condition,
        signature=signature,
        water_velocity=water_velocity,
        band=band,
        spacing=spacing,
        product=product,
        solver=solver,
    )
    times = None if horizon is None else checked_horizon(horizon, data)
    matching, expected = _matching(subtraction, solver), expected_costs(request, times)
    limits: Any = {"progress": progress, "memory_limit": memory_limit, "costs": expected}
    with job(checkpoint, (request, times, matching), **limits) as running:
        taken, fit = request.calibrated(progress)
        found = _predicted(fit, on_stations(times, data, taken.survey), progress)
        del fit
        with meanwhile("subtracting", progress):
            result = _result(taken, *found, matching, progress)
        if running.is_outermost and fits_memory(result.multiples):
            result.data, result.multiples = np.asarray(result.data), np.asarray(result.multiples)
        return result


def expected_costs(request: Request, horizon: ArrayLike | None) -> list[Cost]:
    before, size, offset = request.expected()
    if horizon is None:
        prediction = costs.prediction(size, offset)
    else:
        prediction = costs.overburden(size, offset, float(np.max(horizon)))
    return [*before, prediction, costs.subtraction(size, isinstance(request.data, Survey))]


def _predicted(
    fit: Calibrated, horizon: np.ndarray | None, progress: bool | None
) -> tuple[Survey | None, Calibration, np.ndarray | None]:
    """The multiples, if any clearly cancel; the best evidence; and the horizon as it was used."""
    found = fit.found
    if horizon is None:
        return all_multiples(fit, progress) if found.scan.clear else None, found, None
    model, scan, horizon = multiples_from_above(fit, horizon, progress)
    if scan.clear and scan.silenced > found.scan.silenced:
        found = replace(found, scan=replace(scan, scales=scan.scales / scan.best))
    return model if found.scan.clear else None, found, horizon


def _result(
    taken: Intake,
    internal: Survey | None,
    found: Calibration,
    horizon: np.ndarray | None,
    matching: dict[str, Any] | None,
    progress: bool | None,
) -> Demultipled:
    parts = ["surface"] * (taken.ringing is not None) + ["internal"] * (internal is not None)
    if internal is None:
        warn(
            "No internal multiples clearly cancel, so none are removed. Either they are too weak, "
            "or the records have a gain, a moveout correction or a stack: undo those."
        )
    elif found.scan.silenced < EVIDENT:
        warn(
            f"The multiples hardly cancel: the records get {found.scan.silenced:.1%} quieter. "
            "What was removed may hold parts of primaries, so check it. Undo any gain or "
            "moveout correction, and try a longer window_offset (--window-offset)."
        )
    given = taken.given.data if can_be_cut(taken.given) else np.asarray(taken.given.data)
    if matching is not None and found.evident:
        matching = {"hold": FIRM_HOLD} | matching
    if parts:
        multiples = on_own_traces(taken, internal, matching, progress)
    else:
        multiples = sparse_zeros(given.shape, np.result_type(given.dtype, np.float32))
    removed = " and ".join(parts) + " multiples" if parts else "nothing"
    removed += " above the horizon" if "internal" in parts and horizon is not None else ""
    used = ("processed", "spreading", "water_velocity", "band", "spacing")
    settings = {name: taken.settings[name] for name in used if name in taken.settings}
    quality = np.inf if found.quality is None else found.quality
    quality = quality(taken.survey.t) if callable(quality) else quality
    settings["quality"] = float(np.max(quality)) if np.all(quality == np.max(quality)) else quality
    f = np.linspace(*found.wavelet.band, 101)
    return Demultipled(
        difference(given, multiples),
        multiples,
        taken.given,
        removed,
        settings | {"window_offset": found.window[0]},
        f=f,
        wavelet=found.wavelet(f) * _divided_out(taken, f),
        scales=found.scan.scales,
        loudness=found.scan.left,
        horizon=horizon,
        x=taken.survey.x,
        edits=taken.mended.edits,
    )


def _divided_out(taken: Intake, f: np.ndarray) -> Any:
    """What the records' own wavelet has beyond that of their survey."""
    if taken.settings.get("processed"):
        return np.abs(as_fired(f, taken.settings["water_velocity"]))
    if taken.ringing is None or not taken.survey.preparation:
        return 1.0
    return np.abs(taken.survey.preparation.signature.spectrum(f)) * taken.survey.dt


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
