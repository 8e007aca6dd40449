"""The multiples that one hypothesis predicts, for a few shots along the line."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.spectrum import live_gathers, occupied_band, usable_band
from marchops.data.stack import Stack, strays
from marchops.data.survey import loaded, through_filter, with_data
from marchops.geometry.line import spread
from marchops.kernels.blocks import require_room
from marchops.pieces import costs
from marchops.pieces.parts import among, places_of
from marchops.surface.calibration.correction import as_recorded, response_of
from marchops.surface.calibration.likelihood import ORDERS, AnalysisWindow, before_mute
from marchops.surface.events import events_of
from marchops.surface.filters import without_steep_waves
from marchops.surface.prediction import Predictor, bell

SHOTS, SHOTS_A_STRETCH, TRACES_OF_STACK = 7, 3, 64
WHOLE = 4  # Lengths of the spread, up to which a survey is taken whole.
MOST_STATIONS = 1100  # Of a stretch, where no spread sets its size.
MOST_STRETCHES = 5
# Of the band's end, after the first reflection. The rest of a long record adds mostly noise.
CALIBRATED_PERIODS = 150
WAYS_OUT = "shorten or resample the records, or leave out their far offsets"


def stretches_of(survey: Survey, around: int | None = None) -> list[np.ndarray]:
    """The stations of each stretch that is calibrated on, evenly along the survey.

    The first lies in the middle, or ``around`` a station.
    """
    reach = survey.largest_offset
    if isinstance(survey, Stack):
        return [_usual_traces(survey, around)]
    if reach is None or survey.stations.extents.max() <= WHOLE * reach:
        return [survey.stations.central(MOST_STATIONS)]
    places, half = places_of(survey.stations), (0.5 + costs.MARGIN) * reach
    inner = survey.stations.inset >= min(half, survey.stations.inset.max())
    fitting = int(np.prod(np.maximum(survey.stations.extents / (2 * half), 1)))
    centres = places[survey.stations.spread(inner, min(fitting, MOST_STRETCHES))]
    wanted = places.mean(axis=0) if around is None else places[around]
    centres = centres[np.argsort(np.linalg.norm(centres - wanted, axis=1))]
    centres[0] = centres[0] if around is None else wanted
    return [np.flatnonzero(np.all(np.abs(places - each) <= half, axis=1)) for each in centres]


def _usual_traces(stack: Stack, also: int | None) -> np.ndarray:
    """Some of those whose peak is like their neighbours'. One with a spike would decide alone."""
    chosen = spread(strays(np.abs(stack.data[:, 0]).max(axis=1)) == 0, TRACES_OF_STACK)
    return chosen if also is None else np.union1d(chosen, also)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some neighbouring stations, in memory and without their steep waves.

    Attributes
    ----------
    shots : array of int
        Those whose multiples are predicted.
    """

    survey: Survey
    first: FirstReflection
    shots: np.ndarray

    @classmethod
    def of(cls, survey: Survey, first: FirstReflection, stations: np.ndarray) -> "Stretch":
        if isinstance(survey, Stack):
            traces = with_data(survey, survey.data[stations], source_x=survey.source_x[stations])
            return cls(
                traces, replace(first, times=first.times[stations]), np.arange(len(stations))
            )
        part: Any = survey
        high, count = occupied_band(survey), SHOTS
        if len(stations) < len(survey.x):
            part, count = among(survey, stations), SHOTS_A_STRETCH
            samples = int((first.times.mean() + CALIBRATED_PERIODS / high) / survey.dt)
            first = replace(first, times=first.times[stations])
            if samples < len(survey.t):
                near = part.stations.distances() * first.slowness <= samples * survey.dt / 2
                live = part.live_traces & near
                part = with_data(part, part.data[..., :samples], live_traces=live)
        require_room(part.data, 6 * 4.0 * part.data.size, "The calibration", WAYS_OUT)
        part = without_steep_waves(loaded(part), first.slowness, high)
        # Near an end the sums lack stations, and the multiples are predicted too weak.
        inset = part.stations.inset
        margin = min(inset.max() / 2, costs.MARGIN * (part.largest_offset or np.inf))
        margin = margin if count == SHOTS else inset.max() / 2
        return cls(part, first, np.sort(part.stations.spread(inset >= margin, count)))

    @property
    def gathers(self) -> np.ndarray:
        """The (shot, receiver, time) traces of its shots."""
        return live_gathers(self.survey, self.shots)

    def halves(self) -> list["Stretch"]:
        """With every second shot each, if it has enough to share."""
        if len(self.shots) <= SHOTS_A_STRETCH:
            return [self]
        return [replace(self, shots=self.shots[first::2]) for first in (1, 0)]


@dataclass(frozen=True, eq=False)
class Trial:
    """A stretch under a provisional calibration, which gives its R a gain of 1.

    Attributes
    ----------
    band : (float, float)
        That of the response, in hertz.
    first_gain : float
        The gain that R had under the first guess at the wavelet.
    log_odds : float
        What a well says for the hypothesis, in nats.
    """

    stretch: Stretch
    calibration: Calibration
    response: Survey
    band: tuple[float, float]
    first_gain: float
    log_odds: float

    def on(self, stretch: Stretch) -> "Trial":
        """The same hypothesis on another stretch."""
        if stretch.survey is self.stretch.survey:
            return replace(self, stretch=stretch)
        limits = self.response.compensation
        response = response_of(stretch.survey, self.calibration, stretch.first, limits)
        return replace(self, stretch=stretch, response=response)

    @cached_property
    def predictor(self) -> Predictor:
        pulse = bell(self.band, self.response.dt)
        window = self.calibration.window or pulse.window(None, None)
        return Predictor(self.response, self.stretch.first, pulse, *window)

    def analysis_window(self) -> AnalysisWindow:
        stretch = self.stretch
        unmuted = before_mute(stretch.gathers)
        return AnalysisWindow(self.predictor, stretch.shots, self.calibration.amplitude, unmuted)

    def terms(self, window: AnalysisWindow) -> tuple[np.ndarray, np.ndarray]:
        """The (order, trace, frequency) terms, and the events of the first one alone.

        They have the gain and the losses put back, so that all trials compare.
        """
        shots, predictor = self.stretch.shots, self.predictor
        terms = list(predictor.terms(shots, ORDERS))
        period = 1 / (predictor.pulse.peak * self.response.dt)
        found = []
        for term in [*terms, events_of(terms[0], period, adjacent=False)]:
            term = predictor.unshaped(term, self.calibration.amplitude)
            term = as_recorded(term, shots, self.response, self.calibration, self.stretch.first)
            found.append(window.spectra(term))
        return np.array(found[:-1]), found[-1][None]


def divided(survey: Survey, wavelet: Calibration) -> tuple[Survey, tuple[float, float]]:
    """The survey without this wavelet, and the band that it then has."""
    response = through_filter(survey, lambda f: 1 / wavelet.amplitude(f))
    return response, usable_band(response)
