"""From a complete survey to a model of its internal multiples, in pieces if it is long."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.data import Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.spectrum import occupied_band, usable_band
from marchops.data.survey import loaded, with_data, with_traces
from marchops.geometry.pieces import Piece
from marchops.kernels.blocks import require_room
from marchops.pieces import costs
from marchops.pieces.job import uncut
from marchops.pieces.joining import each_part_changed, joined, of_each_part, shares_of
from marchops.pieces.parts import among, places_of
from marchops.pieces.stage import Result, Task, stage
from marchops.preparation.losses import with_losses
from marchops.solvers.choice import SolverLike
from marchops.surface.calibration import Calibration, calibrate
from marchops.surface.filters import passive, without_steep_waves
from marchops.surface.horizon import among_stations, at_zero_offset, require_below, two_way
from marchops.surface.overburden import multiples_after, multiples_before
from marchops.surface.prediction import Predictor, bell
from marchops.surface.silence import Scan

# Of the band's end, after the first reflection. The rest adds mostly noise to the calibration.
CALIBRATED_PERIODS = 150
FEWEST_SHOTS = 32  # That are predicted together. Narrower matrices multiply slowly.
WAYS_OUT = "shorten or resample the records, or leave out their far offsets"
COPIES = 23  # Of the regular survey, at the peak: see benchmarks/demultiple.py.


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A survey as the equations need it, and what it takes to predict from any part of it.

    Attributes
    ----------
    band : (float, float)
        That of the response, in hertz.
    """

    response: Any
    found: Calibration
    first: FirstReflection
    band: tuple[float, float]
    product: Any = None
    solver: SolverLike = None

    def part(self, response: Survey | None, stations: np.ndarray) -> "Calibrated":
        first = replace(self.first, times=self.first.times[stations])
        return replace(self, response=response, first=first)

    def predictor(self) -> Predictor:
        response, window = loaded(self.response), self.found.window
        pulse = bell(self.band, response.dt)
        return Predictor(response, self.first, pulse, *window, self.product, self.solver)

    def as_recorded(self, model: np.ndarray, shots: np.ndarray, predictor: Predictor) -> np.ndarray:
        """A predictor's result, with the survey's wavelet and losses."""
        model = predictor.unshaped(model, self.found.wavelet)
        return np.asarray(with_losses(model, shots, predictor.response, self.first))


def calibrated(
    survey: Survey, quality: Any, offset: float | None, is_response: bool | None
) -> Calibrated:
    """A long line is calibrated in its middle."""
    first = FirstReflection.of(survey)
    with stage(costs.calibration(costs.Size.of(survey))) as current:
        middle = middle_stations(survey, current.is_cut)
        found, gentle = calibrated_on(middle, survey, first, quality, offset, is_response)
        with uncut():
            response = found.response(gentle)
        del gentle
        band = usable_band(response)
        top, compensation = bell(band, survey.dt).high, response.compensation
        if not current.is_cut:
            return Calibrated(passive(response, top), found, first, band)
        del response
        fitted = partial(
            _fit_for_equations, first.slowness, occupied_band(survey), found, compensation, top
        )
        response = with_traces(survey, each_part_changed(current, survey, fitted)[0])
    response.compensation = compensation
    return Calibrated(response, found, first, band)


def middle_stations(survey: Survey, is_long: bool) -> np.ndarray:
    """All of them; or of a long line, those around the live shot nearest to its middle."""
    if not is_long:
        return np.arange(len(survey.x))
    places, reach = places_of(survey.stations), survey.largest_offset or np.inf
    live = places[survey.live_sources]
    centre = live[np.linalg.norm(live - places.mean(axis=0), axis=1).argmin()]
    return np.flatnonzero(np.all(np.abs(places - centre) <= (0.5 + costs.MARGIN) * reach, axis=1))


def calibrated_on(
    stations: np.ndarray,
    survey: Survey,
    first: FirstReflection,
    quality: Any,
    offset: float | None,
    is_response: bool | None,
) -> tuple[Calibration, Survey]:
    """What these stations tell, and their survey without its steep waves."""
    sample: Any = survey if len(stations) == len(survey.x) else among(survey, stations)
    high = occupied_band(survey)
    samples = int((first.times.mean() + CALIBRATED_PERIODS / high) / survey.dt)
    if (
        sample is not survey
        and (quality is None or np.isscalar(quality))
        and samples < len(survey.t)
    ):
        near = sample.stations.distances() * first.slowness <= samples * survey.dt / 2
        sample = with_data(
            sample, sample.data[..., :samples], live_traces=sample.live_traces & near
        )
    require_room(sample.data, 6 * 4.0 * sample.data.size, "The calibration", WAYS_OUT)
    with uncut():
        gentle = without_steep_waves(loaded(sample), first.slowness, high)
        first = replace(first, times=first.times[stations])
        return calibrate(gentle, first, quality, offset, is_response), gentle


def all_multiples(fit: Calibrated, progress: bool | None) -> Survey:
    """Each shot's multiples depend on the stations around it, and on no other shot's."""
    survey = fit.response
    size, places = costs.Size.of(survey, fit.band[1]), places_of(survey.stations)

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        shots = np.flatnonzero(piece.owns(places[stations]))
        return partial(_of_shots, fit.part(part, stations), shots, stations, len(places))

    with stage(costs.prediction(size, fit.found.window[0]), progress) as current:
        if current.is_cut:
            data, live, _ = joined(of_each_part(current, survey, task), survey.live_traces.shape)
            return with_data(survey, data, live_traces=live)
        require_fitting(survey, "Demultiple")
        predictor, shots = fit.predictor(), np.arange(len(places))
        return _like(
            survey, fit.as_recorded(predictor.multiples(shots, progress), shots, predictor)
        )


def multiples_from_above(
    fit: Calibrated, horizon: np.ndarray, progress: bool | None
) -> tuple[Survey, Scan, np.ndarray]:
    """Also the best evidence that they cancel, and the horizon's times at zero offset as used."""
    survey = fit.response
    size, places = costs.Size.of(survey, fit.band[1]), places_of(survey.stations)
    vertical = at_zero_offset(horizon).copy()
    require_below(vertical, fit.first, fit.found.window[0])

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        times = among_stations(horizon, stations)
        return partial(_of_midpoints, fit.part(part, stations), times, stations, places, piece)

    with stage(costs.overburden(size, fit.found.window[0], vertical.max()), progress) as current:
        if not current.is_cut:
            require_fitting(survey, "Demultiple")
            return _above(fit, horizon, progress)
        data, live, results = joined(of_each_part(current, survey, task), survey.live_traces.shape)
    scans = [
        Scan(np.array(each["scales"]), np.array(each["left"]), each["chance"]) for each in results
    ]
    for each in results:
        vertical[each["stations"]] = each["times"]
    usual = sorted(scans, key=lambda scan: scan.silenced)[len(scans) // 2]
    return with_data(survey, data, live_traces=live), usual, vertical


def require_fitting(survey: Survey, job: str) -> None:
    require_room(survey.data, COPIES * 4.0 * survey.data.size, job, WAYS_OUT)


def _fit_for_equations(
    slowness: float, high: float, found: Calibration, compensation: Any, top: float, part: Survey
) -> Survey:
    return passive(found.response(without_steep_waves(part, slowness, high), compensation), top)


def _like(survey: Survey, model: np.ndarray) -> Survey:
    return with_data(survey, model, live_traces=survey.within_reach)


def _of_shots(fit: Calibrated, shots: np.ndarray, stations: np.ndarray, count: int) -> Result:
    """On a line, the traces behind a shot are left to their reciprocals."""
    predictor, line = fit.predictor(), fit.response.stations.ndim == 1
    model = fit.as_recorded(predictor.multiples(shots, False), shots, predictor)
    kept = fit.response.within_reach[shots] & ((not line) | (stations >= stations[shots, None]))
    sources, receivers = (
        each[index]
        for each, index in zip((stations[shots], stations), np.nonzero(kept), strict=True)
    )
    mirrored = np.where(line & (sources != receivers), receivers * count + sources, -1)
    return {"traces": model[kept], "rows": np.stack([sources * count + receivers, mirrored])}


def _above(
    fit: Calibrated, horizon: np.ndarray, progress: bool | None, wanted: np.ndarray | None = None
) -> tuple[Survey, Scan, np.ndarray]:
    """Of a line, only the traces in a symmetric mask may be ``wanted``."""
    predictor = fit.predictor()
    times, shots = two_way(horizon, predictor), np.arange(len(fit.response.x))
    model, scan = multiples_after(predictor, times, progress)
    if wanted is None:
        model += multiples_before(predictor, times, shots, progress)
    else:
        _add_ahead(model, replace(fit, response=predictor.response), times, wanted)
    model = fit.as_recorded(model, shots, predictor)
    return _like(fit.response, model), scan, times.diagonal().copy()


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
    model, scan, times = _above(fit, horizon, False, wanted)
    own = piece.owns(here)
    found = {"scales": scan.scales, "left": scan.left, "chance": float(scan.chance)}
    found |= {"stations": stations[own], "times": times[own]}
    return shares_of(model, stations, places, piece) | found
