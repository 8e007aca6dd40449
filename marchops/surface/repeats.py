"""A base survey and its repeat, the monitor, as stacks at the base's stations."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from marchops.core.errors import InputError, quietly, warn
from marchops.data import Records, Survey
from marchops.data.model import BESIDE
from marchops.geometry import GRID_TOLERANCE
from marchops.geometry.points import span_of
from marchops.operators import Band
from marchops.schemes.setup.wavelet import Wavelet
from marchops.surface.delays import Pair
from marchops.surface.fresnel import Zone
from marchops.surface.horizon import stations_of
from marchops.surface.stacks import Stacking, Traces, reach_of

RADIUS = 2.5  # Station spacings, within which midpoints are stacked; or half a Fresnel radius.
WINDOW = 1.6  # Half-lengths of the pulse, to each side of a reflection.
# The moveout, as a share of the time, between which traces fade out: rays of 14° to 20°. Wider ones
# would cross the target too far from the station.
MOVEOUTS = 0.03, 0.06


def placed(base: Survey | Records, monitor: Survey | Records) -> tuple[np.ndarray, np.ndarray]:
    """The monitor's places on the base's grid, and which of the base's stations it covers."""
    ours, theirs = stations_of(base), stations_of(monitor)
    if ours.ndim != theirs.ndim:
        raise InputError(
            f"The base is a {ours.noun} of stations, and the monitor a {theirs.noun}: give two of "
            "one kind."
        )
    points, aside = theirs.points, 0.0
    if ours.ndim == 1 and bool(base.frame) != bool(monitor.frame):
        raise InputError(
            f"Only the {'base' if base.frame else 'monitor'} has a place on the map, so the "
            "surveys may not overlap: give both the same coordinates. If their x is one and the "
            "same, set monitor.frame = base.frame."
        )
    if ours.ndim == 1 and base.frame and monitor.frame:
        on_map = monitor.frame.on_map(monitor.x)
        points, aside = base.frame.along(on_map)[:, None], np.abs(base.frame.across(on_map)).max()
    places = ours.places_of(points) if ours.ndim else np.zeros((1, 1))
    distances = KDTree(places * ours.steps).query(ours.index * ours.steps)[0]
    covered = distances <= (np.linalg.norm(theirs.steps) / 2 + GRID_TOLERANCE * ours.step)
    if not covered.any() or aside > BESIDE * ours.extents.max():
        beside = f", and up to {aside:.4g} m beside it" * bool(aside > ours.step)
        raise InputError(
            f"The surveys do not overlap: the base runs from {ours.span()}, and the monitor from "
            f"{span_of(points)}{beside}. Give two surveys of one place, in the same coordinates."
        )
    if aside > RADIUS * max(ours.step, theirs.step):
        warn(
            f"The monitor's line lies up to {aside:.4g} m beside the base's, so any dip across "
            "them passes for a change: check the coordinates."
        )
    return places, covered


def below_monitor(
    times: np.ndarray, base: Survey | Records, monitor: Survey | Records
) -> np.ndarray:
    """A horizon at the base's stations, at those of the monitor. It is level beyond the base."""
    with quietly():  # The comparison will say it.
        places = placed(base, monitor)[0]
    gridded = stations_of(base).on_grid(times)
    return np.asarray(map_coordinates(gridded, places.T, order=1, mode="nearest"))


@dataclass(frozen=True)
class Surveys:
    """Both surveys' nearest offsets, with two reflections on them.

    Attributes
    ----------
    stackings, times : list
        For each survey: how its traces are stacked, and the reflections' (2, trace) times.
    thickness, obliquity : array, (station,)
        The time between the reflections, and the stacked rays' length over a vertical one's.
    """

    stackings: list[Stacking]
    times: list[np.ndarray]
    thickness: np.ndarray
    obliquity: np.ndarray
    zone: Zone
    pulse: Wavelet
    band: Band

    @classmethod
    def of(
        cls,
        base: Survey,
        monitor: Survey,
        places: np.ndarray,
        covered: np.ndarray,
        pulse: Wavelet,
        above: np.ndarray,
        below: np.ndarray,
    ) -> "Surveys":
        stations, period = base.stations, max(base.t[-1], monitor.t[-1]) + 4 * pulse.half_length
        band = pulse.band(base.dt, fft.next_fast_len(int(period / base.dt), real=True))
        reach = min(reach_of(base), reach_of(monitor)) * (1 + 1e-5)
        within = np.all((places > -1) & (places < stations.shape), axis=1)
        traces = []
        for survey, own, shared in ((base, stations.index, covered), (monitor, places, within)):
            used = (survey.stations.distances() <= reach) & np.outer(shared, shared)
            traces.append(Traces.of(survey, own, stations, band, used))
        # Both get the base's moveout, so that its errors drop out.
        scan = pulse.spectrum(band.f), pulse.half_length
        reflections = [(each, traces[0].slowness(each, *scan)) for each in (above, below)]
        times = [np.array([own.times(*each) for each in reflections]) for own in traces]
        slowness = float(np.mean([each for _, each in reflections]))
        widest = min(np.median(below) * np.sqrt(2 * MOVEOUTS[1]) / (slowness or 1e-30), reach)
        limits = widest * np.sqrt(MOVEOUTS[0] / MOVEOUTS[1]), widest + stations.step
        zone = Zone.of(stations, float(np.median(above + below)) / 2, slowness, pulse.peak)
        radius = max(RADIUS * max(base.dx, monitor.dx), np.max(zone.width * stations.steps))
        stackings = [Stacking.of(each, radius, *limits) for each in traces]
        stretch = stackings[0].whole(times[0][1] / traces[0].times(below, 0.0))
        return cls(stackings, times, below - above, stretch.clip(1), zone, pulse, band)

    def pair(self, crossings: float) -> Pair:
        """Of the event that has crossed the target so many times, down and up."""
        size = np.abs(self.stackings[0].traces.spectra).max() or 1  # Its square may overflow.
        shaping = (self.pulse.spectrum(self.band.f) / size).astype(np.float32)[:, None, None]
        base, monitor = (
            each.along(upper + crossings * (lower - upper)) * shaping
            for each, (upper, lower) in zip(self.stackings, self.times, strict=True)
        )
        weights = np.minimum(*(each.fold / each.fold.max() for each in self.stackings))
        half = np.minimum(WINDOW * self.pulse.half_length, self.thickness / 2)
        return Pair(base, monitor, weights, self.band, half)
