"""A horizon's two-way times for every pair of stations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d

from marchops.core.errors import InputError, warn
from marchops.core.text import duration
from marchops.data import Records, Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.spectrum import live_gathers
from marchops.geometry import Layout, layout_in
from marchops.surface.prediction import Predictor

# Of the top layer's slowness, that are tried for the moveout. Even steps in its square are even
# steps in time.
SLOWNESSES = np.sqrt(np.linspace(0.04, 1.1, 107))
SHOTS = 5
AROUND = 0.15  # Of the horizon's time: the deviation of the window whose events set its moveout.
LOUDER = 3  # Times the power of the quiet just below it, from which a horizon lies on an event.


def central_shots(survey: Survey) -> np.ndarray:
    """A few of those that have the most stations on all sides."""
    inset = survey.stations.inset
    return np.sort(survey.stations.spread(inset >= inset.max() / 2, SHOTS))


def checked_horizon(
    horizon: ArrayLike, data: Records | Survey, name: str = "horizon"
) -> np.ndarray:
    """One time a station of ``data``, or one for each pair."""
    try:
        times = np.asarray(horizon, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is a {type(horizon).__name__}: give times in seconds, such as those that "
            "read_horizon takes from a file of picks."
        ) from None
    if horizon is None:
        raise InputError(f"The {name} is None: give its two-way times, in seconds.")
    count = len(data.x)
    if isinstance(data, Records) and times.shape == data.shots.shape != (count,):
        times = np.interp(data.x, data.shots, times)
    if times.shape not in ((), (count,), (count, count)):
        raise InputError(
            f"{name} has shape {times.shape}: give one time, one for each of the {count} stations "
            "x, or one for each source and receiver. What is made of records has other stations."
        )
    times = np.broadcast_to(times, times.shape or count)
    vertical = at_zero_offset(times)
    if not (np.all(np.isfinite(times) & (times > 0)) and vertical.min() < data.t[-1]):
        span = " to ".join(dict.fromkeys(f"{end:g}" for end in (vertical.min(), vertical.max())))
        raise InputError(
            f"The {name} lies at {span} s, and the records end at {data.t[-1]:g} s: give a "
            "two-way time in seconds at every station."
        )
    return times


def stations_of(data: Records | Survey) -> Layout:
    """Those at which a horizon's times are given."""
    return data.stations if isinstance(data, Survey) else layout_in(len(data.x), data.x)


def at_zero_offset(times: np.ndarray) -> np.ndarray:
    return times.diagonal() if times.ndim == 2 else times


def among_stations(times: Any, stations: np.ndarray) -> Any:
    """The part of a horizon, if there is one, that belongs to some of its stations."""
    return None if times is None else times[np.ix_(*[stations] * times.ndim)]


def on_stations(
    times: np.ndarray | None, data: Records | Survey, survey: Survey
) -> np.ndarray | None:
    """From the stations of records to those of their regular survey."""
    if times is None or isinstance(data, Survey):
        return times
    if data.layout == "gather":
        return np.full(len(survey.x), times.item())
    if data.layout == "stack":
        return np.interp(survey.source_x, data.x, at_zero_offset(times))
    given, wanted = data.x, survey.x
    for axis in range(times.ndim):
        times = make_interp_spline(given, times, 1, axis=axis)(wanted.clip(given[0], given[-1]))
    return times


def require_thick(
    thickness: np.ndarray, wavelet: float, x: np.ndarray, disordered: str, too_thin: str
) -> None:
    """Refuse a target that is nowhere as thick as the wavelet, and warn if it is not everywhere.

    The messages may hold ``{place}``, and the second ``{thickness}`` and ``{wavelet}`` too.
    """
    place = f"at x = {x[thickness.argmin()]:.10g} m"
    if thickness.min() <= 0:
        raise InputError(f"{disordered.format(place=place)}: give the earlier times first.")
    least, length = duration(thickness.min(), 2), duration(wavelet, 2)
    message = too_thin.format(place=place, thickness=least, wavelet=length)
    if thickness.max() < wavelet:
        raise InputError(message)
    if thickness.min() < wavelet:
        warn(message)


def require_below(vertical: np.ndarray, first: FirstReflection, offset: float) -> None:
    if np.all(vertical < first.times - offset):
        raise InputError(
            f"The horizon lies above the first reflection, at {duration(first.times.min())}, so "
            "no multiple bounces down above it: give two-way times, below the layers that ring."
        )


def with_moveout(times: np.ndarray, predictor: Predictor) -> np.ndarray:
    """(source, receiver). Times at zero offset get the moveout of the events around them."""
    if times.ndim == 2:
        return times
    survey, (shots, gathers) = predictor.response, _central_gathers(predictor)
    # Over a plane reflector this is exact, whatever its dip.
    vertical, distances = np.outer(times, times), survey.stations.distances()
    distances = np.minimum(distances, survey.largest_offset or np.inf)  # No trace lies beyond.
    trials = (SLOWNESSES * predictor.first.slowness) ** 2
    curves = [np.sqrt(vertical[shots] + each * distances[shots] ** 2) for each in trials]
    powers = [_stacked_power(gathers, curve, shots, predictor) for curve in curves]
    return np.asarray(np.sqrt(vertical + trials[np.argmax(powers)] * distances**2))


def two_way(times: np.ndarray, predictor: Predictor) -> np.ndarray:
    """The same, and clear of the event that the horizon may have been picked on."""
    times, (shots, gathers) = with_moveout(times, predictor), _central_gathers(predictor)
    return np.asarray(times + _to_quiet(gathers, times[shots], shots, predictor))


def _central_gathers(predictor: Predictor) -> tuple[np.ndarray, np.ndarray]:
    shots = central_shots(predictor.response)
    return shots, predictor.shaped(live_gathers(predictor.response, shots))


def _along(
    gathers: np.ndarray, curves: np.ndarray, lags: np.ndarray, shots: np.ndarray, of: Predictor
) -> np.ndarray:
    """The (shot, receiver, lag) samples along ``curves``, where the offset is below the depth."""
    survey = of.response
    places = ((curves[..., None] + lags) / survey.dt).clip(0, len(survey.t) - 1.001)
    index = places.astype(int)
    before, after = (np.take_along_axis(gathers, index + step, 2) for step in (0, 1))
    crossing = of.first.slowness * survey.stations.distances(shots)
    near = crossing <= curves[np.arange(len(shots)), shots][:, None] * np.sqrt(0.5)
    return np.asarray((before + (after - before) * (places - index)) * near[..., None])


def _stacked_power(
    gathers: np.ndarray, curves: np.ndarray, shots: np.ndarray, predictor: Predictor
) -> float:
    width = max(AROUND * curves.min(), predictor.offset)
    lags = np.arange(-2 * width, 2 * width, predictor.response.dt)
    stacks = _along(gathers, curves, lags, shots, predictor).sum(axis=1)
    return float(np.sum(stacks**2 * np.exp(-((lags / width) ** 2))))


def _to_quiet(
    gathers: np.ndarray, curves: np.ndarray, shots: np.ndarray, predictor: Predictor
) -> float:
    """The delay that takes a horizon off an event. That event then counts as above it."""
    dt = predictor.response.dt
    lags = np.arange(0, 2 * predictor.pulse.half_length + dt, dt)
    power = gaussian_filter1d(gathers**2, predictor.taper / 2 / dt)
    crossed = _along(power, curves, lags, shots, predictor).sum(axis=(0, 1))
    return float(lags[crossed.argmin()]) if crossed[0] > LOUDER * crossed.min() else 0.0
