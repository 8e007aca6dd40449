"""What a piece reads of the data. Traces that are in files stay there until its task runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from marchops.core.arrays import on_device
from marchops.data import DirectArrival, Records, Survey
from marchops.data.depths import depth_of
from marchops.data.filed import Filed
from marchops.data.records import PER_TRACE, loaded_records
from marchops.data.survey import loaded, sites_of, with_past_of
from marchops.geometry import Layout
from marchops.geometry.pieces import Piece


def can_be_cut(data: Records | Survey) -> bool:
    """Dask arrays and responses of other kinds have their own ways to save memory."""
    has_extent = isinstance(data, Records) or data.stations.ndim > 0
    return has_extent and (isinstance(data.data, np.ndarray | Filed) or on_device(data.data))


def in_memory(data: Any) -> Any:
    """Records or a survey, with any traces that are still in files read."""
    return loaded_records(data) if isinstance(data, Records) else loaded(data)


def places_of(stations: Layout, points: np.ndarray | None = None) -> np.ndarray:
    """(point, axis) in metres along the grid, of its stations or of any points on the map."""
    places = stations.index if points is None else stations.places_of(points).round(6)
    return np.asarray(places * stations.steps)


def arrival_part(direct: DirectArrival, points: np.ndarray, stations: np.ndarray) -> DirectArrival:
    traces, y = np.ix_(points, stations), None if direct.y is None else direct.y[points]
    depth = depth_of(direct.depth, points)
    part = DirectArrival(direct.data[traces], direct.dt, direct.x[points], depth, y=y)
    part.traveltime = direct.traveltime[traces]
    return part


def survey_part(
    survey: Survey, piece: Piece, spectrum: Any = None
) -> tuple[Survey | None, np.ndarray]:
    """The traces among the stations that a piece holds, if any is live; and those stations.

    With the whole survey's ``spectrum``, every piece chooses the same band and wavelet.
    """
    stations = np.flatnonzero(piece.holds(places_of(survey.stations)))
    if part := among(survey, stations):
        part.spectrum_of_whole = spectrum
    return part, stations


def among(survey: Survey, stations: np.ndarray) -> Survey | None:
    """A run of stations is not copied."""
    index: Any = np.ix_(stations, stations)
    if np.all(np.diff(stations) == 1):
        index = (slice(stations[0], stations[-1] + 1),) * 2
    if not (live := survey.live_traces[index]).any():
        return None
    if not live[0, -1] and np.ptp(survey.x[stations]) > (survey.largest_offset or np.inf):
        live = _with_lone_corners(live)
    data = survey.data.part(*index) if isinstance(survey.data, Filed) else survey.data[index]
    places: dict[str, Any] = {"x": survey.x, "y": survey.y} | sites_of(survey)
    places = {name: values[stations] for name, values in places.items() if values is not None}
    places |= {
        "depth": depth_of(survey.depth, stations),
        "surface_velocity": survey.surface_velocity,
    }
    part = with_past_of(survey, Survey(data, survey.dt, live_traces=live, **places))
    part.in_files = None
    return part


def _with_lone_corners(live: np.ndarray) -> np.ndarray:
    """If only its two corners lie beyond the spread, a part would take them for dead traces."""
    corners = np.zeros_like(live)
    corners[0, -1] = corners[-1, 0] = True
    return live | corners if (live | corners).all() else live


def stations_alone(survey: Survey, stations: np.ndarray, spectrum: Any) -> Survey:
    """A survey of one sample, which stands for some stations, their sampling and their band."""
    count, y = len(stations), None if survey.y is None else survey.y[stations]
    data = np.broadcast_to(np.float32(1), (count, count, 1))
    part = Survey(data, survey.dt, survey.x[stations], depth=depth_of(survey.depth, stations), y=y)
    part.frame, part.spectrum_of_whole = survey.frame, spectrum
    return part


def records_part(records: Records, chosen: np.ndarray) -> Records | None:
    """Of the traces in a mask, if any is live."""
    if not records.live[chosen].any():
        return None
    if not isinstance(records.data, Filed):
        return replace(records.select(chosen), in_files=None)
    arrays = {name: getattr(records, name)[chosen] for name in PER_TRACE}
    return replace(records, data=records.data.part(chosen), in_files=None, **arrays)
