"""The direct arrival, from a velocity model."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from marchops.core.errors import InputError, require_number
from marchops.core.spans import spans
from marchops.data import DirectArrival, Model, Records, Survey, checks
from marchops.data.depths import Depth, as_focal_depth, depth_of, flat_level
from marchops.data.devices import in_numpy
from marchops.data.spectrum import survey_spectrum, usable_band
from marchops.geometry import GRID_TOLERANCE, Layout, fall, layout
from marchops.geometry.pieces import Piece
from marchops.imaging.aperture import Column
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.monopoles import End, Leg, under_wavelet
from marchops.kernels.blocks import counted, fill, require_room
from marchops.kernels.workers import beside
from marchops.operators.damped import DampedAxis
from marchops.operators.wavelets import ENDED, highest_frequency
from marchops.pieces import costs
from marchops.pieces.costs import Size
from marchops.pieces.joining import joined
from marchops.pieces.parts import can_be_cut, places_of, stations_alone
from marchops.pieces.stage import Result, Stage, Task, stage
from marchops.preparation.spectra import measure_band

WRAPPED = 0.01  # What is left of anything that wraps around. Less would amplify the rounding.
STEPS_A_WAVELENGTH = 2  # A smooth model changes little over half of the shortest one.
AMPLE_STEPS = 60  # Beyond so many steps they grow, to at most a wavelength each.
FADING = 1.25  # Times the aperture, where a wave has faded out.
MANY = 6  # Apertures, and cables, from which a survey is long.
LOWEST = 0.1  # The wavelet is flat from this share of its upper end.


@in_numpy
def direct_arrival(
    survey: Survey | Records,
    model: Model,
    depth: ArrayLike,
    x: ArrayLike | None = None,
    *,
    delay: float | None = None,
    y: ArrayLike | None = None,
    progress: bool | None = None,
    aperture: float | None = None,
) -> DirectArrival:
    """The pressure at the stations from a monopole at each focal point, without reflections.

    Parameters
    ----------
    survey : Survey, or the Records of nodes
        Gives the stations, the sampling and the band. If it is on Dask, so is the result.
    model : Model
        Smooth velocities between the stations and the focal level.
    depth : float or array, (focal point,)
        Of the focal level in metres, or of each point: along a horizon, down a well or anywhere.
    x, y : array, optional
        The focal points, with ``y`` under an areal survey. The default is one below each station.
        A single position serves for every depth, as down a vertical well.
    delay : float, optional
        When the wavelet peaks, in seconds. By default it is the survey's, as far as its
        reflections can tell it, and otherwise 0.
    progress : bool, optional
    aperture : float, optional
        Stations further than this from a focal point, in metres, get less of its wave, and from a
        quarter further on none. The traces are then shorter, and much quicker to model. By default
        there is no limit, unless the survey is many cables long. Then it is where rays of 60° end.

    Returns
    -------
    DirectArrival

    Notes
    -----
    Flux-normalised one-way extrapolation, so amplitudes and phase are those of a 2-D medium, or a
    3-D one, also in caustics. Waves that turn are not modelled.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> model = Model(np.full((2, 2), 2000), x=[-300, 300], z=[0, 600])
    >>> direct = direct_arrival(example_line(stations=21)[0], model, depth=400, x=[0])
    >>> float(direct.traveltime[0, 10].round(2))
    0.2
    """
    whole = partial(direct_arrivals, survey, model, [depth], x, delay, y, progress, aperture)
    if not (
        isinstance(survey, Survey) and can_be_cut(survey) and (aperture or survey.largest_offset)
    ):
        return next(whole())
    model, stations, size = model.along(survey), survey.stations, Size.of(survey)
    top, focal = surface_of(survey), _focal_points(stations, x, y, np.size(depth))
    depth = as_focal_depth(depth, len(focal))
    _require_below(stations, focal, [top, np.min(depth)])
    bottom = float(np.max(depth))
    usual = Column.of(model, top, bottom).aperture(size.top)
    reach = usual if aperture is None else require_number("aperture", aperture)
    if stations.extents.max() < MANY * max(reach, 0 if aperture else size.reach):
        return next(whole())
    seconds = np.hypot(FADING * reach, bottom - top) / _slowest(model, bottom)
    cost = costs.direct_arrival(size, FADING * reach, len(focal) / len(stations), seconds)
    delay = wavelet_delay(survey, model) if delay is None else delay
    with stage(cost, progress) as current:
        if not current.is_cut:
            return next(direct_arrivals(survey, model, [depth], x, delay, y, progress, reach))
        return _in_pieces(current, survey, model, depth, focal, delay, reach)


def surface_of(survey: Survey | Records) -> float:
    """The depth of the stations from which waves are sent down."""
    return flat_level(survey.depth, "Focusing", "start from the survey at the surface")


def _in_pieces(
    current: Stage,
    survey: Survey,
    model: Model,
    depth: Depth,
    focal: np.ndarray,
    delay: float,
    aperture: float,
) -> DirectArrival:
    stations, spectrum = survey.stations, survey_spectrum(survey)
    places, deepest = places_of(stations, focal), float(np.max(depth))

    def task_for(piece: Piece) -> Task | None:
        own = np.flatnonzero(piece.owns(places))
        held = np.flatnonzero(piece.holds(places_of(stations)))
        if not own.size:
            return None
        part = stations_alone(survey, held, spectrum)
        rows = np.add.outer(own * len(stations), held)
        points = depth_of(depth, own), focal[own]
        return partial(_of_piece, part, model, *points, delay, aperture, rows, deepest)

    traces = np.asarray(joined(current.results(task_for), (len(focal), len(stations)))[0])
    return _arrival(traces, survey, stations, focal, depth, model)


def _of_piece(
    part: Survey,
    model: Model,
    depth: Depth,
    focal: np.ndarray,
    delay: float,
    aperture: float,
    rows: np.ndarray,
    deepest: float,
) -> Result:
    x, y = (*focal.T, None)[:2]
    direct = next(direct_arrivals(part, model, [depth], x, delay, y, False, aperture, deepest))
    return {"traces": direct.data[direct.heard], "rows": rows[direct.heard][None]}


def _arrival(
    traces: np.ndarray,
    survey: Survey | Records,
    stations: Layout,
    focal: np.ndarray,
    depth: Depth,
    model: Model,
) -> DirectArrival:
    across = dict(zip(("y", "receiver_y"), (*focal.T[1:], *stations.points.T[1:]), strict=False))
    direct = DirectArrival(traces, survey.dt, focal[:, 0], depth, receiver_x=survey.x, **across)
    direct.origin, direct.frame = model.origin, survey.frame
    return direct


def _slowest(model: Model, depth: float) -> float:
    return float(model.velocity[..., model.z <= max(depth, model.z[0])].min())


def direct_arrivals(
    survey: Survey | Records,
    model: Model,
    depths: Sequence[ArrayLike],
    x: ArrayLike | None = None,
    delay: float | None = None,
    y: ArrayLike | None = None,
    progress: bool | None = False,
    aperture: float | None = None,
    deepest: float = 0.0,
) -> Iterator[DirectArrival]:
    """The same for rising levels. The waves go down from the stations once, for all of them.

    The traces are long enough for the ``deepest`` focal point of a whole line.
    """
    stations, high = _stations_and_band(survey)
    if not stations.ndim and np.size(depths[0]) > 1:
        raise InputError("A 1-D medium has one focal point at a time: run each depth by itself.")
    model, focal = model.along(survey), _focal_points(stations, x, y, np.size(depths[0]))
    levels = [as_focal_depth(depth, len(focal)) for depth in depths]
    tops = [surface_of(survey), *(float(np.max(level)) for level in levels)]
    shallowest, deepest = float(np.min(levels[0])), max(deepest, tops[-1])
    model.require_covers(np.concatenate([stations.points, focal]), *tops)
    _require_below(stations, focal, [tops[0], shallowest, *tops[2:]])
    dt, slowest = survey.dt, _slowest(model, deepest)
    furthest = np.inf if aperture is None else FADING * require_number("aperture", aperture)
    sideways = np.linalg.norm(stations.extents) if aperture is None else furthest
    latest = np.hypot(sideways, deepest - tops[0]) / slowest
    samples, band = int((latest + 6 / high) / dt), (LOWEST * high, high)
    period = samples + int(2 / band[0] / dt)  # The wavelet rings for two of its longest periods.
    axis = DampedAxis.leaving(WRAPPED, dt, samples, period, highest_frequency(band, dt))
    if delay is None:
        delay = wavelet_delay(survey, model) if isinstance(survey, Survey) else 0.0
    size = len(focal) * len(stations) * (8 * len(axis.f) + 4 * axis.samples)
    single = len(depths) == 1
    f = beside(survey.data if single else None, axis.complex_f)
    require_room(f, size, "The direct arrival", "give fewer focal points, or use Dask")

    # By reciprocity the monopoles may stand at either end, and the fewer cost less.
    upwards = single and len(focal) < len(stations)
    waves = np.full(len(f), None, object)
    for (top, bottom), depth in zip(pairwise(tops[:: -1 if upwards else 1]), levels, strict=True):
        wavelengths = abs(bottom - top) * high / slowest
        steps = int(min(STEPS_A_WAVELENGTH * wavelengths, max(wavelengths, AMPLE_STEPS))) + 1
        slabs = model.slabs(np.linspace(top, bottom, steps + 1))
        dz = abs(bottom - top) / steps
        leg = Leg(stations, slabs, dz, slowest, shallowest - tops[0], furthest)
        sides = [(stations.points, min(top, bottom)), (focal, depth)][:: -1 if upwards else 1]
        start, end = (
            End.of(at, model.velocity_at(at, z), np.abs(np.full(len(at), z) - top), dz, sends)
            for (at, z), sends in zip(sides, (True, False), strict=True)
        )
        carry = partial(leg.carry, start, end, not single)
        shape, least = (len(f), len(start.points), len(end.points)), leg.together(len(start.points))
        groups = spans([waves], 0, 0, least)
        highest = np.concatenate([np.full_like(own := axis.f[each], own[-1]) for each in groups])
        with counted(carry, f, "direct arrival", progress) as counting:
            spectra = fill(counting, f, waves, highest, shape=shape, dtype="c8", least=least)
        spectra = spectra.transpose(1, 2, 0) if upwards else spectra.T
        traces = under_wavelet(spectra, axis, band, delay)
        del spectra
        if aperture is not None:
            traces *= fall(cdist(focal, stations.points), aperture, furthest).astype("f4")[
                ..., None
            ]
        yield _arrival(traces, survey, stations, focal, depth, model)


def _stations_and_band(survey: Survey | Records) -> tuple[Layout, float]:
    """The second is where the wavelet starts to roll off, in hertz."""
    if not isinstance(survey, Records):
        stations, high = survey.stations, usable_band(survey)[1]
    elif survey.layout == "nodes":
        stations, high = layout(survey.x), measure_band(survey)[0][1]
    else:
        raise InputError("A streamer has no stations: give the Survey that prepare makes of it.")
    return stations, min(high, 0.49 / survey.dt / ENDED)


def _require_below(stations: Layout, focal: np.ndarray, depths: list[float]) -> None:
    places = stations.places_of(focal)
    outside = np.any((places < -GRID_TOLERANCE) | (places + 1 - GRID_TOLERANCE > stations.shape))
    if np.any(np.diff(depths) <= 0) or outside:
        raise InputError(
            "Focal points must lie below the stations: give rising depths, and positions within "
            f"{stations.span()}."
        )


def _focal_points(
    stations: Layout, x: ArrayLike | None, y: ArrayLike | None, depths: int
) -> np.ndarray:
    if x is None and y is None:
        return stations.points
    if x is None or (y is None) != (stations.ndim < 2):
        raise InputError("Give the focal points' x, and their y exactly if the survey is areal.")
    along = checks.as_positions("x", x)
    points = layout(along, checks.as_y("y", y, along)).points
    return points.repeat(depths, axis=0) if len(points) == 1 else points
