"""The response of a target alone, at the surface."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, warn
from marchops.core.files import PathLike
from marchops.core.memory import Bytes
from marchops.core.text import duration
from marchops.data import Calibration, Records, Signature, Survey
from marchops.data.devices import placed
from marchops.data.survey import in_memory_if_fits, with_data, with_traces
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.joining import each_part_changed
from marchops.pieces.plan import Cost
from marchops.pieces.stage import stage
from marchops.preparation.losses import Quality
from marchops.solvers.choice import SolverLike
from marchops.surface.horizon import (
    among_stations,
    at_zero_offset,
    checked_horizon,
    on_stations,
    require_thick,
    with_moveout,
)
from marchops.surface.intake import Intake
from marchops.surface.multiples import Calibrated, require_fitting
from marchops.surface.prediction import Predictor
from marchops.surface.request import Request, of_true_scale, warn_if_uncertain
from marchops.surface.target import without_overburden, without_underburden

Horizons = tuple[np.ndarray | None, np.ndarray | None]
"""The target's top and its bottom."""

FURTHER = 1.05  # Times the band's end. The pulse is divided out again, so it must pass all of R.
BEYOND = 4  # Window offsets below the target, of the records that still bear on it.


def isolate(
    survey: Survey | Records,
    top: ArrayLike | None,
    bottom: ArrayLike | None = None,
    *,
    calibration: Calibration | None = None,
    true_scale: bool = False,
    spreading: str | None = None,
    processed: bool | None = None,
    quality: Quality | None = None,
    gain: float | None = None,
    window_offset: float | None = None,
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
) -> Survey:
    """The reflections between two horizons, as if nothing above or below them reflected.

    The overburden, the underburden, all their multiples and the overburden's transmission loss
    are gone. The target's own multiples stay, and every event keeps its recorded time.

    Parameters
    ----------
    survey : Survey or Records
        Anything that :func:`demultiple` takes but a stack. It is completed and calibrated in the
        same way.
    top, bottom : float, array or None
        Two-way times in seconds, between reflections: one for all stations, one for each, or one
        for each pair, as :func:`two_way_times` gives them. None leaves that side as it is.
    true_scale : bool
        The survey is known to be a reflection response, with no wavelet and at its true scale.
        It is then not calibrated, and has no losses unless ``quality`` is given.
    calibration, spreading, processed, quality, gain, window_offset, condition, signature
        As in :func:`demultiple`.
    water_velocity, band, spacing, product, device, progress, memory_limit, checkpoint
        Likewise.
    solver : Solver, callable or dict, optional
        As in :func:`standard`. The two deconvolutions have the key ``"redatuming"``.

    Returns
    -------
    Survey
        A complete reflection response. The wavelet's amplitude spectrum and the losses are taken
        out, but not the wavelet's phase. It holds the waves that leave the surface within about
        45° of the vertical, and keeps the ``calibration``.

    Notes
    -----
    v⁺ and v⁻ solve the equations of :func:`demultiple` under a window that ends at a horizon, and *
    reverses time. Those of the top give the response below it, by (R v⁺ − v⁻)ᵀ = R_below
    (v⁺ − R* v⁻)*ᵀ. Those of R_below at the bottom then give v⁻ = R_target v⁺.

    Examples
    --------
    >>> from marchops.modelling import Layered
    >>> earth = Layered([200, 400, 600], [2000] * 4, [1000, 2000, 1000, 2000])
    >>> trace = isolate(earth.survey([0], dt=0.008, samples=128), top=0.3, bottom=0.5)
    >>> float(trace.t[np.abs(trace.data).argmax()])
    0.4
    """
    request = Request(
        survey,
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
    horizons = checked_target(request, top, bottom)
    if true_scale and request.processed:
        raise InputError("Processed records hold a wavelet: leave out true_scale (--true-scale).")
    if true_scale:
        if calibration is not None:
            raise InputError("true_scale takes the place of a calibration: give one of the two.")
        request.calibration = of_true_scale(request.data, request.known())
    limits: Any = {"progress": progress, "memory_limit": memory_limit}
    with job(
        checkpoint, (request, horizons, true_scale), costs=expected_costs(request), **limits
    ) as running:
        taken, found, fit = request.calibrated(progress)
        warn_if_uncertain(found, "The target's amplitudes", "true_scale (--true-scale)")
        _warn_of_delay(taken, fit.window[0])
        first, last = (on_stations(each, request.data, taken.survey) for each in horizons)
        del taken
        target = _in_pieces(fit, (first, last), progress)
        target.in_files, target.calibration = None, found
        target = in_memory_if_fits(target) if running.is_outermost else target
        return placed(target, request.own_device)


def expected_costs(request: Request) -> list[Cost]:
    before, size, _ = request.expected()
    return [*before, costs.isolation(size)]


def checked_target(request: Request, top: ArrayLike | None, bottom: ArrayLike | None) -> Horizons:
    """Refuse horizons that hold no target between them, before any long work."""
    data = request.data
    if request.layout == "stack":
        raise InputError("These records are a stack, and a target needs offsets: give the shots.")
    first = None if top is None else checked_horizon(top, data, "top")
    last = None if bottom is None else checked_horizon(bottom, data, "bottom")
    if first is None and last is None:
        raise InputError("Both horizons are None: give the target's top, its bottom or both.")
    if first is None or last is None:
        return first, last
    require_thick(
        at_zero_offset(last) - at_zero_offset(first),
        2 * request.expected()[2],
        data.x,
        "The bottom is not below the top {place}",
        "The target is {thickness} thick {place}, which is thinner than the wavelet's {wavelet}, "
        "so no window can cut it out whole: move the horizons apart, around the reflectors next "
        "to it.",
    )
    return first, last


def _warn_of_delay(taken: Intake, offset: float) -> None:
    if taken.ringing is None:
        return
    signature = taken.survey.preparation.signature
    delay = taken.delay + signature.t0 + signature.dt * np.abs(signature.data).argmax()
    if abs(delay) > offset / 2:
        warn(
            f"The gun peaks at {duration(delay, 2)} in the records, and the target's times count "
            "from there: take that off any times that were picked on the raw records."
        )


def _in_pieces(fit: Calibrated, horizons: Horizons, progress: bool | None) -> Survey:
    survey = fit.response

    def particular(stations: np.ndarray) -> tuple[Any, ...]:
        return fit.part(None, stations), [among_stations(each, stations) for each in horizons]

    with stage(costs.isolation(costs.Size.of(survey, fit.band[1])), progress) as current:
        if not current.is_cut:
            require_fitting(survey, "The isolation")
            return _isolated(fit, horizons, progress)
        data, live, results = each_part_changed(current, survey, _of_piece, particular)
    target = with_data(survey, data, live_traces=live)
    target.misfits = results[len(results) // 2]["misfits"]
    return target


def _of_piece(fit: Calibrated, horizons: Horizons, part: Survey) -> Survey:
    return _isolated(replace(fit, response=part), horizons, False)


def _isolated(fit: Calibrated, horizons: Horizons, progress: bool | None) -> Survey:
    (top, bottom), (low, high) = horizons, fit.band
    predictor = replace(fit, band=(low, FURTHER * high)).predictor()
    samples = len(predictor.response.t)
    if top is not None:
        predictor = predictor if bottom is None else _down_to(bottom, predictor)
        below = without_overburden(predictor, with_moveout(top, predictor), progress)
        first = replace(predictor.first, times=np.maximum(at_zero_offset(top), fit.first.times))
        predictor = replace(
            predictor, response=_of_length(below, samples), first=first, product=None
        )
    if bottom is None:
        return predictor.response
    return without_underburden(predictor, with_moveout(bottom, predictor), progress)


def _down_to(bottom: np.ndarray, predictor: Predictor) -> Predictor:
    """Without the later records, which would only cost time."""
    survey, latest = predictor.response, bottom.max()
    if bottom.ndim == 1:
        furthest = survey.largest_offset or np.linalg.norm(survey.stations.extents)
        latest = np.hypot(latest, predictor.first.slowness * furthest)
    samples = min(int((latest + BEYOND * predictor.offset) / survey.dt), len(survey.t))
    return replace(predictor, response=_of_length(survey, samples))


def _of_length(survey: Survey, samples: int) -> Survey:
    """Cut, or extended by zeros."""
    data, missing = survey.data[..., :samples], samples - len(survey.t)
    made = with_traces(
        survey, np.pad(data, ((0, 0), (0, 0), (0, missing))) if missing > 0 else data
    )
    made.misfits = survey.misfits
    return made
