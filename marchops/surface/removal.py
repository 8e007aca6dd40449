"""Shot records without their multiples, on their own traces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_number, warn
from marchops.core.files import PathLike
from marchops.core.memory import Bytes, sparse_zeros
from marchops.core.progress import meanwhile
from marchops.data import Demultipled, Records, Signature, Survey
from marchops.data.filed import difference, fits_memory
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.parts import can_be_cut
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_completing, of_preparing
from marchops.preparation.losses import Quality
from marchops.preparation.processed import as_fired
from marchops.preparation.settings import Settings
from marchops.preparation.stage import is_processed
from marchops.schemes.products import require_product
from marchops.solvers.choice import SolverLike
from marchops.surface import intake
from marchops.surface.calibration import EVIDENT, Calibration
from marchops.surface.horizon import checked_horizon, on_stations
from marchops.surface.intake import Intake
from marchops.surface.multiples import Calibrated, all_multiples, calibrated, multiples_from_above
from marchops.surface.prediction import EARLIEST
from marchops.surface.returning import on_own_traces
from marchops.surface.subtraction import match_model

FIRM_HOLD = 30.0  # The hold of the matching where the calibration is evident. Looser ones do harm.
USUAL_OFFSET = 1.6  # Of the window, in periods of the band's end, for a forecast.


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
    if not isinstance(data, Records | Survey):
        raise InputError(
            f"Got a {type(data).__name__}: give Records, from read_records, or a Survey."
        )
    times = None if horizon is None else checked_horizon(horizon, data)
    matching = _matching(subtraction, solver)
    if window_offset is not None:
        _require_window_offset(window_offset, data.t[-1])
    if product is not None:
        require_product(product)
    options: dict[str, Any] = {"water_velocity": water_velocity, "band": band, "spacing": spacing}
    if isinstance(data, Survey):
        _refuse_for_survey(signature=signature, **options)
    else:
        options |= {"spreading": spreading, "condition": condition, "solver": solver}
        processed = is_processed(data, Settings(**options)) if processed is None else processed
    inputs = data, times, options, processed, quality, window_offset, matching, signature, product
    expected = expected_costs(data, times, processed, options, condition)
    limits: Any = {"progress": progress, "memory_limit": memory_limit, "costs": expected}
    with job(checkpoint, (inputs, condition, solver), **limits) as running:
        if isinstance(data, Survey):
            taken = intake.of_survey(data, condition, solver, progress)
        else:
            taken = _of_records(data, processed, signature, options, progress)
            times = None if times is None else on_stations(times, data.x, taken.survey.x)
        with meanwhile("calibrating", progress):
            fit = calibrated(taken.survey, quality, window_offset, not processed)
        if product is not None and isinstance(data, Survey):
            fit = replace(fit, response=fit.response.masked(taken.mended.live_sources))
        found = _predicted(replace(fit, product=product, solver=solver), times, progress)
        del fit
        with meanwhile("subtracting", progress):
            result = _result(taken, *found, matching, progress)
        if running.is_outermost and fits_memory(result.multiples):
            result.data, result.multiples = np.asarray(result.data), np.asarray(result.multiples)
        return result


def expected_costs(
    data: Records | Survey,
    horizon: ArrayLike | None,
    processed: bool | None,
    options: dict[str, Any],
    condition: Any,
) -> list[Cost]:
    """Of each stage. ``options`` are those of the preparation."""
    if isinstance(data, Survey):
        before, size = of_completing(data, bool(condition)), costs.Size.of(data)
    else:
        before, size = of_preparing(data, replace(Settings(**options), processed=bool(processed)))
    offset = USUAL_OFFSET / size.top
    if horizon is None:
        prediction = costs.prediction(size, offset)
    else:
        prediction = costs.overburden(size, offset, float(np.max(horizon)))
    subtraction = costs.subtraction(size, isinstance(data, Survey))
    return [*before, costs.calibration(size), prediction, subtraction]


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


def _of_records(
    records: Records,
    processed: bool | None,
    signature: Signature | None,
    options: dict[str, Any],
    progress: bool | None,
) -> Intake:
    if not processed:
        return intake.of_raw(records, signature, options, progress)
    if signature is not None:
        raise InputError(
            "Processed records need no signature: leave it out, or give processed=False (--raw)."
        )
    with meanwhile("gridding", progress):
        return intake.of_processed(records, Settings(**options))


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


def _require_window_offset(offset: float, end: float) -> None:
    if require_number("window_offset", offset) > end / EARLIEST:
        raise InputError(
            f"window_offset is {offset:g}, and the records end at {end:g} s: give seconds."
        )


def _refuse_for_survey(**options: Any) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{given[0]} is for records, and this is a survey: leave it out.")
