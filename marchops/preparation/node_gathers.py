"""From the records of nodes to shot gathers on regular stations."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median_filter

from marchops.core.errors import InputError
from marchops.core.memory import require_memory
from marchops.data import Records
from marchops.data.records import station_spacing
from marchops.geometry.grid import ON_GRID, clusters
from marchops.operators import MDC
from marchops.preparation.direct_wave import water_response
from marchops.preparation.resampling import Resampler, interpolator
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, passband, time_axis
from marchops.preparation.spreading import EXTENSION, across_line

LEAST_NODES = 12
NEIGHBOURS = 7  # Nodes, over which the earth changes the direct wave's strength only smoothly.
UNEQUAL = 0.03  # The scatter of the gains beyond which no node's neighbours are a reference.
FAINT = 0.01  # A node this much weaker than the others holds only noise, which is not magnified.
COPIES = 10  # Of one component, that the steps hold at once.


@dataclass(frozen=True, eq=False)
class NodeGathers:
    """Two components on regular nodes, from shots that may be irregular.

    Parameters
    ----------
    pressure, vertical : array, (shot, node, time)
        Once calibrated, ``vertical`` is the downward velocity times the water's impedance.
    source_x, x : array
        Of the shots and the nodes, in metres.
    records : Records
        That they came from, for the sampling and the depths.
    """

    pressure: np.ndarray = field(repr=False)
    vertical: np.ndarray = field(repr=False)
    source_x: np.ndarray = field(repr=False)
    x: np.ndarray = field(repr=False)
    records: Records

    @property
    def dx(self) -> float:
        """Node spacing, in metres."""
        return float(self.x[1] - self.x[0])


def balance_nodes(records: Records, settings: Settings) -> Records:
    """Give all hydrophones one gain and polarity, and all geophones too.

    Parameters
    ----------
    records : Records
    settings : Settings

    Returns
    -------
    Records

    Notes
    -----
    The measure is the peak of the direct wave, from the shots within 45° of each node.
    """
    settings, vertical = settings.resolved(records), _geophones(records)
    node = clusters(records.receiver_x, 0.3 * station_spacing(records))[1]
    distance, nearest = (
        np.where(records.live, np.abs(records.offset), np.inf),
        np.full(node.max() + 1, np.inf),
    )
    np.minimum.at(nearest, node, distance)
    steep = records.live & (distance <= np.maximum(records.depth, nearest[node]))
    near, axis = records.select(steep), time_axis(len(records.t), records.dt, settings.band[1], 1)
    lead = RINGING / settings.band[1]
    model = water_response(near, axis.f, settings) * np.exp(1j * axis.omega * lead)
    model *= passband(axis.f, settings.band)[:, None]
    cosine, members = (
        near.depth / np.hypot(near.offset, near.depth),
        node[steep] == np.c_[: node.max() + 1],
    )

    def gains(traces: np.ndarray, model: np.ndarray) -> np.ndarray:
        matched = axis.back(axis.forward(traces[steep]) * model.conj())[
            :, : int(3 * lead / near.dt)
        ]
        pulses = (
            members @ matched / (members @ np.sum(np.abs(model) ** 2, axis=0)).clip(1e-300)[:, None]
        )
        peak = int(np.median(np.abs(pulses), axis=0).argmax())
        gate = slice(
            max(peak - (half := round(0.5 / settings.band[1] / near.dt)), 0), peak + half + 1
        )
        seen = members.any(axis=1)
        strengths = pulses[seen, gate] @ np.median(pulses[seen, gate], axis=0)
        around = median_filter(strengths, NEIGHBOURS, mode="nearest")
        own = strengths / np.where(around, around, np.inf)
        if np.median(np.abs(np.diff(strengths))) > UNEQUAL * np.median(np.abs(strengths)):
            own = strengths / (np.median(np.abs(strengths)) or np.inf)
        factors, own = np.ones(len(seen), np.float32), np.where(np.abs(own) > FAINT, own, 1)
        factors[seen] = np.where(np.abs(own - 1) > UNEQUAL, 1 / own, 1)
        return factors[node, None]

    data = records.data * gains(records.data, model)
    return replace(records, data=data, vertical=vertical * gains(vertical, model * cosine))


def gather_nodes(records: Records, settings: Settings) -> NodeGathers:
    """Put both components on regular nodes, and make line sources of point sources.

    Parameters
    ----------
    records : Records
    settings : Settings

    Returns
    -------
    NodeGathers

    Notes
    -----
    Dead and displaced nodes are interpolated within each shot. The spreading is changed as in
    :func:`to_line_source`, but in shot gathers, which suits only gentle dips.
    """
    _geophones(records)
    return on_nodes(records, records.x, settings)


def on_nodes(records: Records, x: np.ndarray, settings: Settings) -> NodeGathers:
    """The same on these stations, which a piece takes from its whole line."""
    settings, vertical = settings.resolved(records), _geophones(records)
    shots = np.flatnonzero(np.bincount(records.shot, records.live) >= LEAST_NODES)
    if len(shots) < LEAST_NODES:
        raise InputError(
            f"Only {len(shots)} shots are live on {LEAST_NODES} nodes or more: give a longer line."
        )
    shape, step = (2, len(shots), len(x), len(records.t)), x[1] - x[0]
    require_memory(COPIES * 2 * np.prod(shape, dtype=float), "These nodes", "cut the line in parts")
    gathers, axis = (
        np.zeros(shape, np.float32),
        time_axis(shape[3], records.dt, settings.band[1], 0.1),
    )
    resample = Resampler(axis.f, 1 / settings.velocity, settings.solver)
    for index, shot in enumerate(shots):
        own = np.flatnonzero(records.live & (records.shot == shot))
        known, traces = records.receiver_x[own], np.stack([records.data[own], vertical[own]])
        station = np.rint((known - x[0]) / step).astype(int).clip(0, len(x) - 1)
        exact = np.abs(known - x[station]) < ON_GRID / 4 * step
        if len(np.unique(station[exact])) < len(x):
            gathers[:, index] = [
                axis.back(resample(axis.forward(each), known, x)[0]) for each in traces
            ]
        gathers[:, index, station[exact]] = traces[:, exact]
        if settings.spreading == "point":
            matrix = _across_line(x - records.shots[shot], station, settings)
            gathers[:, index] = MDC(np.stack([matrix] * 2), shape[3]) @ gathers[:, index]
    return NodeGathers(gathers[0], gathers[1], records.shots[shots], x, records)


def _geophones(records: Records) -> np.ndarray:
    if not isinstance(records, Records) or records.vertical is None:
        raise InputError(
            "This needs the Records of nodes, with both components: give read_records the "
            "geophones as vertical."
        )
    return records.vertical


def _across_line(offsets: np.ndarray, live: np.ndarray, settings: Settings) -> np.ndarray:
    """The (node, node) matrix that sums one shot's point source across the line."""
    step, first, last = offsets[1] - offsets[0], offsets[live.min()], offsets[live.max()]
    inside = np.flatnonzero((offsets >= first) & (offsets <= last))
    # Beyond the nearer end of the spread, the other side of the shot stands in.
    mirrored = inside[(-offsets[inside] < first - step / 2) | (-offsets[inside] > last + step / 2)]
    known, end = np.append(offsets[inside], -offsets[mirrored]), max(-first, last) / step
    fine = np.arange(-int(4 * end) - 1, int(4 * end) + 2) * step / 4
    wavenumber = min(2 * np.pi * settings.band[1] / settings.velocity, np.pi / step)
    to_fine = interpolator(known, fine, wavenumber, settings.solver)[0]
    radii, weights = across_line(np.abs(offsets) / step, (1 - EXTENSION / 2) * end, end)
    sums = np.zeros((len(offsets), len(fine)))
    for side in (-1, 1):  # Between the two sides, the field varies as the cosine of the azimuth.
        share = weights * (1 + side * offsets[:, None] / step / radii).clip(0, 2) / 2
        place = (side * radii * step - fine[0]) * 4 / step
        for corner in (0, 1):
            near = np.floor(place).astype(int) + corner
            np.add.at(sums, (np.c_[: len(offsets)], near), share * (1 - np.abs(place - near)))
    matrix = np.zeros((len(offsets), len(offsets)), np.float32)
    np.add.at(matrix.T, np.append(inside, mirrored), (step * sums @ to_fine).T)
    return matrix
