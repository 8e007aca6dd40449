"""The two-way times to a horizon in a model, by Fermat's principle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from marchops.core.errors import InputError
from marchops.core.text import metres
from marchops.data import Model, Records, Survey
from marchops.data.depths import Depth, as_depth, flat_level
from marchops.data.devices import in_numpy
from marchops.geometry import Layout
from marchops.geometry.points import all_places
from marchops.surface.horizon import stations_of

MOST_LEGS = 6  # Of a path. Each is a hyperbola, so few are needed even through many layers.
# Grid spacings in the height of a leg. That it must end on the grid then adds about 0.1%.
UPRIGHT = 16
FINEST = {1: 1 / 3, 2: 1.0}  # Of that grid, in station spacings. Over an area it costs its square.
WIDEST = 4.0  # Sideways over downwards, of any leg but the first: 76°.
ALONG_A_LEG = (np.arange(4) + 0.5) / 4  # Where the model is read.


@in_numpy
def two_way_times(survey: Survey | Records, model: Model, depth: ArrayLike) -> np.ndarray:
    """The time of the first reflection that a horizon would give, for every pair of stations.

    :func:`isolate` and :func:`demultiple` take the result as a horizon.

    Parameters
    ----------
    survey : Survey or Records
        Gives the stations ``x``.
    model : Model
        Velocities, which need not be smooth.
    depth : float or array, (station,)
        Of a flat horizon, or of a curved one below each station, in metres.

    Returns
    -------
    array, (source, receiver)
        In seconds. Its diagonal holds the times at zero offset, whose rays meet the horizon at
        right angles.

    Notes
    -----
    It is the least time of all paths that go down to the horizon in up to six legs, and up again.
    Beyond the ends of the survey the horizon keeps its dip. Waves that turn are left out.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> model = Model(np.full((2, 2), 2000), x=[-300, 300], z=[0, 600])
    >>> two_way_times(example_line(stations=31)[0], model, 400)[0, [0, 30]].round(3)
    array([0.4, 0.5])
    """
    if not isinstance(survey, Survey | Records) or not isinstance(model, Model):
        raise InputError("two_way_times takes a Survey or Records, and then a Model.")
    stations, top = stations_of(survey), _level(survey)
    model, depth = model.along(survey), as_depth(depth, len(stations), "station")
    if np.min(depth) <= top:
        raise InputError(
            f"The horizon lies at {metres(depth)}, and the stations at {top:g} m: give depths "
            "below them, in metres."
        )
    if np.max(depth) >= model.z[-1]:
        raise InputError(
            f"The horizon lies at {metres(depth)}, outside the model, which ends at "
            f"{model.z[-1]:g} m: extend the model, or choose a horizon within it."
        )
    model.require_covers(stations.points, top)
    times = _Slabs.above(depth, stations, model, top).one_way()
    return np.array([(times + each[:, None]).min(axis=0) for each in times.T], float)


def _level(survey: Survey | Records) -> float:
    if isinstance(survey, Records):  # A streamer's traces are brought to the sea's surface.
        return survey.depth if survey.layout == "nodes" else 0.0
    return flat_level(survey.depth, "two_way_times", "use the survey at the surface")


@dataclass(frozen=True)
class _Slabs:
    """The model above a horizon, in slabs that each take the same share of its height.

    Attributes
    ----------
    stations, grid : array, (point, axis)
        Places on the lateral grid, whose spacings are ``steps``.
    heights : array, (grid point,)
        Of the horizon, below the stations.
    means : array, (slab, 2, *grid)
        The slowness and the velocity, averaged over depth.
    """

    stations: np.ndarray
    grid: np.ndarray
    steps: np.ndarray
    heights: np.ndarray
    means: np.ndarray

    @classmethod
    def above(cls, depth: Depth, stations: Layout, model: Model, top: float) -> "_Slabs":
        heights = np.full(len(stations), depth - top)
        every, margin, spacings = 1.0, 0, heights.mean() / stations.step / UPRIGHT
        legs = int(np.clip(spacings / FINEST.get(stations.ndim, np.inf), 1, MOST_LEGS))
        if stations.ndim:
            every = max(spacings / legs, FINEST[stations.ndim])
            updip = heights.max() * stations.steepest_slope(heights) / stations.steps.min()
            margin = int(np.ceil(updip + every))
        wider = np.pad(stations.on_grid(heights), margin, "reflect", reflect_type="odd")
        shape = ((np.array(wider.shape) - 1) / every).astype(int) + 1
        grid = all_places(shape)
        heights = map_coordinates(wider, every * grid.T, order=1, mode="nearest").clip(
            heights.min() / 2
        )
        means = _means(model, stations.on_map(every * grid - margin), top, heights, legs)
        places, steps = (stations.index + margin) / every, every * stations.steps
        return cls(places, grid, steps, heights, means.reshape(legs, 2, *shape))

    def one_way(self) -> np.ndarray:
        """The (grid point, station) times to the horizon."""
        share, points = 1 / len(self.means), range(len(self.grid))
        times = np.array([self._legs(0, self.stations, 0.0, end) for end in points], np.float32)
        for slab in range(1, len(self.means)):
            above = times.copy()
            for end in points:
                sideways = np.linalg.norm((self.grid - self.grid[end]) * self.steps, axis=1)
                near = sideways <= WIDEST * share * self.heights[end]
                legs = self._legs(slab, self.grid[near], slab * share * self.heights[near], end)
                times[end] = np.min(above[near] + legs[:, None].astype(np.float32), axis=0)
        return times

    def _legs(self, slab: int, starts: np.ndarray, levels: Depth, end: int) -> np.ndarray:
        """The times from places on a slab's top, which lie at these levels, to one on its base."""
        way = self.grid[end] - starts
        read = starts.T[..., None] + way.T[..., None] * ALONG_A_LEG
        slowness, velocity = (
            map_coordinates(each, read, order=1, mode="nearest").mean(axis=1)
            for each in self.means[slab]
        )
        down = (slab + 1) / len(self.means) * self.heights[end] - levels
        sideways = np.linalg.norm(way * self.steps, axis=1)
        # The square of the RMS velocity is the mean velocity over the mean slowness.
        return np.asarray(np.sqrt((slowness * down) ** 2 + sideways**2 * slowness / velocity))


def _means(
    model: Model, points: np.ndarray, top: float, heights: np.ndarray, slabs: int
) -> np.ndarray:
    """The (slab, 2, point) slowness and velocity, from their integrals over the model's cells."""
    cells = int(heights.max() / (model.z[1] - model.z[0])) + 1
    slowness = model.slowness(points, top + np.linspace(0, heights.max(), cells + 1))
    edges = np.outer(np.arange(slabs + 1) / slabs, cells * heights / heights.max())
    at_edges = edges, np.broadcast_to(np.arange(len(points)), edges.shape)
    integrals = [
        map_coordinates(
            np.pad(each, ((1, 0), (0, 0))).cumsum(axis=0), at_edges, order=1, mode="nearest"
        )
        for each in (slowness, 1 / slowness)
    ]
    return np.asarray((np.diff(integrals, axis=1) / np.diff(edges, axis=0)).swapaxes(0, 1))
