"""From a complete survey to a model of its internal multiples, in pieces if it is long."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.core.progress import progress_bar
from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.spectrum import occupied_band, usable_band
from marchops.data.stack import Stack
from marchops.data.survey import loaded, with_data, with_traces
from marchops.geometry.pieces import Piece
from marchops.kernels.blocks import require_room
from marchops.pieces import costs
from marchops.pieces.job import uncut
from marchops.pieces.joining import each_part_changed, joined, of_each_part, shares_of
from marchops.pieces.parts import among, places_of
from marchops.pieces.stage import Result, Task, stage
from marchops.solvers.choice import SolverLike
from marchops.surface.calibration.correction import as_recorded, response_of
from marchops.surface.calibration.trials import WAYS_OUT, Stretch, stretches_of
from marchops.surface.filters import largest_gain_in, passive, without_steep_waves
from marchops.surface.geometries import repeated, shot_with_longest_spread
from marchops.surface.horizon import among_stations, at_zero_offset, require_below, two_way
from marchops.surface.overburden import multiples_after, multiples_before
from marchops.surface.prediction import EARLIEST, Predictor, bell

FEWEST_SHOTS = 32  # That are predicted together. Narrower matrices multiply slowly.
SUITED = 0.003, 8.0  # The gains of R between which a calibration may be meant for its data.
TRACES_AT_ONCE = 256  # Of a stack.
COPIES = 23  # Of the regular survey, at the peak: see benchmarks/demultiple.py.


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A survey as the equations need it, and what it takes to predict from any part of it.

    Attributes
    ----------
    band : (float, float)
        That of the response, in hertz.
    flat : bool
        Whether all shots are alike, so that one prediction serves.
    compensate : bool
        Whether the predictions also hold what the primaries lack of their reflection coefficients.
    device : array, optional
        On which they are made.
    """

    response: Any
    calibration: Calibration
    first: FirstReflection
    band: tuple[float, float]
    product: Any = None
    solver: SolverLike = None
    flat: bool = False
    compensate: bool = False
    device: Any = None

    @property
    def window(self) -> tuple[float, float]:
        assert self.calibration.window
        return self.calibration.window

    def part(self, response: Survey | None, stations: np.ndarray) -> "Calibrated":
        first = replace(self.first, times=self.first.times[stations])
        return replace(self, response=response, first=first)

    def predictor(self) -> Predictor:
        response = loaded(self.response)
        pulse = bell(self.band, response.dt)
        return Predictor(
            response, self.first, pulse, *self.window, self.product, self.solver, self.device
        )

    def multiples(self, shots: np.ndarray, progress: bool | None) -> np.ndarray:
        """All of them, as these shots recorded them."""
        predictor = self.predictor()
        predict = predictor.multiples_and_losses if self.compensate else predictor.multiples
        return self.as_recorded(predict(shots, progress), shots, predictor)

    def as_recorded(self, model: np.ndarray, shots: np.ndarray, predictor: Predictor) -> np.ndarray:
        """A predictor's result with its weight, and with the survey's wavelet, losses and gain."""
        weight = self.calibration.weight
        model = predictor.unshaped(model, lambda f: weight * self.calibration.amplitude(f))
        return as_recorded(model, shots, predictor.response, self.calibration, self.first)


def calibrated(survey: Survey, calibration: Calibration) -> Calibrated:
    """A long line takes its band, and the limits on undoing its losses, from its middle."""
    first, high = FirstReflection.of(survey), occupied_band(survey)
    with stage(costs.calibration(costs.Size.of(survey))) as current:
        sampled = current.is_cut or current.plan.cost.is_long
        stations = stretches_of(survey)[0] if sampled else np.arange(len(first.times))
        with uncut():
            sample = Stretch.of(survey, first, stations)
            response = response_of(sample.survey, calibration, sample.first)
        del sample
        band, compensation = usable_band(response), response.compensation
        _require_suited(calibration, largest_gain_in(response, band), survey.t[-1])
        pulse = bell(band, survey.dt)
        calibration = replace(calibration, window=calibration.window or pulse.window(None, None))
        if not sampled:
            return Calibrated(passive(response, pulse.high), calibration, first, band)
        del response
        fitted = partial(_fit_for_equations, first, high, calibration, compensation, pulse.high)
        response = with_traces(survey, each_part_changed(current, survey, fitted)[0])
    response.compensation = compensation
    return Calibrated(response, calibration, first, band)


def _require_suited(calibration: Calibration, gain: float, length: float) -> None:
    """Refuse a calibration that can only be of other data."""
    if not SUITED[0] < gain < SUITED[1]:
        raise InputError(
            f"Under this calibration R has a largest singular value of {gain:.2g}, where an earth "
            "has up to 1. It is of other data, or of other units: calibrate these."
        )
    if calibration.window and calibration.window[0] > length / EARLIEST:
        raise InputError(
            f"The window offset is {calibration.window[0]:.3g} s, and the records end at "
            f"{length:g} s: give longer records, or a shorter window in seconds."
        )


def all_multiples(fit: Calibrated, progress: bool | None) -> Survey:
    """Each shot's multiples depend on the stations around it, and on no other shot's."""
    survey = fit.response
    if fit.flat:
        shot = shot_with_longest_spread(survey)
        return _like(survey, repeated(fit.multiples(np.array([shot]), progress)[0], shot, survey))
    if not survey.stations.ndim:
        shots = np.arange(len(survey.data))
        blocks = np.array_split(shots, -(-len(shots) // TRACES_AT_ONCE))
        with progress_bar("traces", progress, blocks) as bar:
            models = [fit.multiples(each, False) for each in bar]
        return _like(survey, np.concatenate(models))
    size, places = costs.Size.of(survey, fit.band[1]), places_of(survey.stations)

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        shots = np.flatnonzero(piece.owns(places[stations]))
        return partial(_of_shots, fit.part(part, stations), shots, stations, len(places))

    with stage(costs.prediction(size, fit.window[0]), progress) as current:
        if current.is_cut:
            data, live, _ = joined(of_each_part(current, survey, task), survey.live_traces.shape)
            return with_data(survey, data, live_traces=live)
        require_fitting(survey, "Demultiple")
        return _like(survey, fit.multiples(np.arange(len(places)), progress))


def multiples_from_above(
    fit: Calibrated, horizon: np.ndarray, progress: bool | None
) -> tuple[Survey, np.ndarray]:
    """Also the horizon's times at zero offset, as they were used."""
    survey = fit.response
    size, places = costs.Size.of(survey, fit.band[1]), places_of(survey.stations)
    vertical = at_zero_offset(horizon).copy()
    require_below(vertical, fit.first, fit.window[0])
    if isinstance(survey, Stack):
        return _above_in_stack(fit, vertical, progress)

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        times = among_stations(horizon, stations)
        return partial(_of_midpoints, fit.part(part, stations), times, stations, places, piece)

    with stage(costs.overburden(size, fit.window[0], vertical.max()), progress) as current:
        if not current.is_cut:
            require_fitting(survey, "Demultiple")
            return _above(fit, horizon, progress)
        data, live, results = joined(of_each_part(current, survey, task), survey.live_traces.shape)
    for each in results:
        vertical[each["stations"]] = each["times"]
    return with_data(survey, data, live_traces=live), vertical


def require_fitting(survey: Survey, job: str) -> None:
    require_room(survey.data, COPIES * 4.0 * survey.data.size, job, WAYS_OUT)


def _fit_for_equations(
    whole: FirstReflection,
    high: float,
    calibration: Calibration,
    compensation: Any,
    top: float,
    part: Survey,
) -> Survey:
    part = without_steep_waves(part, whole.slowness, high)
    return passive(response_of(part, calibration, whole, compensation), top)


def _like(survey: Survey, model: np.ndarray) -> Survey:
    return with_data(survey, model, live_traces=survey.within_reach)


def _of_shots(fit: Calibrated, shots: np.ndarray, stations: np.ndarray, count: int) -> Result:
    """On a line, the traces behind a shot are left to their reciprocals."""
    model, line = fit.multiples(shots, False), fit.response.stations.ndim == 1
    kept = fit.response.within_reach[shots] & ((not line) | (stations >= stations[shots, None]))
    sources, receivers = (
        each[index]
        for each, index in zip((stations[shots], stations), np.nonzero(kept), strict=True)
    )
    mirrored = np.where(line & (sources != receivers), receivers * count + sources, -1)
    return {"traces": model[kept], "rows": np.stack([sources * count + receivers, mirrored])}


def _above(
    fit: Calibrated, horizon: np.ndarray, progress: bool | None, wanted: np.ndarray | None = None
) -> tuple[Survey, np.ndarray]:
    """Of a line, only the traces in a symmetric mask may be ``wanted``."""
    predictor = fit.predictor()
    times, shots = two_way(horizon, predictor), np.arange(len(fit.response.x))
    model = multiples_after(predictor, times, progress)
    if wanted is None:
        model += multiples_before(predictor, times, shots, progress)
    else:
        _add_ahead(model, replace(fit, response=predictor.response), times, wanted)
    model = fit.as_recorded(model, shots, predictor)
    return _like(fit.response, model), times.diagonal().copy()


def _above_in_stack(
    fit: Calibrated, horizon: np.ndarray, progress: bool | None
) -> tuple[Survey, np.ndarray]:
    stack, models, times = fit.response, [], []
    with progress_bar("traces", progress, np.arange(len(horizon))[:, None]) as bar:
        for trace in bar:
            own = with_data(stack, stack.data[trace], source_x=stack.source_x[trace])
            model, time = _above(fit.part(own, trace), horizon[trace], False)
            models.append(model.data)
            times.append(time)
    return _like(stack, np.concatenate(models)), np.concatenate(times)


def _add_ahead(model: np.ndarray, fit: Calibrated, times: np.ndarray, wanted: np.ndarray) -> None:
    """The multiples before the horizon, for a few shots at a time on the stations that they need.

    The traces behind a shot are left to their reciprocals.
    """
    survey, ahead = fit.response, np.triu(wanted & fit.response.within_reach)
    margin = round(costs.MARGIN * (survey.largest_offset or np.ptp(survey.x)) / survey.dx)
    every = np.flatnonzero(ahead.any(axis=1))
    for shots in np.array_split(every, -(-len(every) // max(margin, FEWEST_SHOTS))):
        sources, receivers = np.nonzero(ahead[shots])
        first, last = max(shots[0] - margin, 0), min(receivers.max() + margin // 2, len(times) - 1)
        stations = np.arange(first, last + 1)
        if (part := among(survey, stations)) is None:
            continue
        predictor, horizon = fit.part(part, stations).predictor(), among_stations(times, stations)
        found = multiples_before(predictor, horizon, shots - first, False)
        traces, sources = found[sources, receivers - first], shots[sources]
        model[sources, receivers] += traces
        model[receivers, sources] += traces * (sources != receivers)[:, None]


def _of_midpoints(
    fit: Calibrated, horizon: np.ndarray, stations: np.ndarray, places: np.ndarray, piece: Piece
) -> Result:
    here, is_line = places[stations], fit.response.stations.ndim == 1
    wanted = piece.shares((here[:, None] + here) / 2) > 0 if is_line else None
    model, times = _above(fit, horizon, False, wanted)
    own = piece.owns(here)
    found = {"stations": stations[own], "times": times[own]}
    return shares_of(model, stations, places, piece) | found
