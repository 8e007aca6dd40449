"""Write results as SU, in the conventions of Delft's programs, or as SEG-Y."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError, naming, require_choice
from marchops.core.files import PathLike
from marchops.core.replacing import atomic
from marchops.data import DirectArrival, Image, Primaries, Survey, Wavefields
from marchops.data.depths import Depth
from marchops.data.devices import in_numpy
from marchops.data.spectrum import live_gathers
from marchops.data.wavefields import NAMES
from marchops.geometry import Layout, layout_in, spacing
from marchops.geometry.frame import Frame
from marchops.geometry.points import all_places
from marchops.io import encoding
from marchops.io.descriptions import description
from marchops.io.encoding import Gather
from marchops.io.headers import DEAD, DEPTH_TRACE_ID, SEISMIC

Writable = Survey | DirectArrival | Wavefields | Primaries | Image
SUFFIXES = {".su": "su", ".sgy": "segy", ".segy": "segy"}
GATHERS_AT_ONCE = 16  # Bounds the memory that writing takes.


@in_numpy
def write_traces(
    path: PathLike,
    item: Writable,
    field: str | None = None,
    *,
    format: str | None = None,
    dead: bool = True,
) -> None:
    """Write SU or SEG-Y, atomically, and never over a file that ``item`` came from.

    Parameters
    ----------
    path : path
        Its suffix (.su, .sgy or .segy) chooses the format.
    item : Survey, DirectArrival, Wavefields, Primaries or Image
    field : {"g_minus", "g_plus", "f1_minus", "f1_plus"}
        For wavefields. Green's functions start at t = 0. Focusing functions have t = 0 at
        sample ns / 2.
    format : {"su", "segy"}, optional
        Instead of the suffix.
    dead : bool
        Write a survey's dead traces, and those beyond its largest offset, as zeros that are
        marked dead; or leave them out.

    Examples
    --------
    >>> import marchops as mo
    >>> write_traces("shots.sgy", mo.modelling.example_line(stations=5)[0])
    >>> mo.read_traces("shots.sgy")
    Traces(25 of 192 samples of 8 ms; SEG-Y, big-endian, ieee)
    """
    format = format or SUFFIXES.get(Path(path).suffix.lower())
    if format is None:
        raise InputError(f"{path} does not show a format: end it in .su or .sgy, or give format.")
    segy = require_choice("format", format, ("su", "segy")) == "segy"
    if not isinstance(item, Writable):
        raise InputError(f"A {type(item).__name__} cannot be written as traces: use its save().")
    with atomic(path, item.origin) as temporary, naming(path):
        source = _ImageTraces(item) if isinstance(item, Image) else _gathers_of(item, field, dead)
        gathers = source.gathers(segy)
        if not segy:
            return encoding.write_su(temporary, gathers)
        first = next(gathers)
        count = len(first[0])
        per_gather = count if dead and count <= encoding.LARGEST_SHORT else 0
        text = description(item, field)
        encoding.write_segy(temporary, chain([first], gathers), text, per_gather)


def require_sampling(path: Path, dt: float, samples: int, field: str | None = None) -> None:
    """Refuse a time axis that :func:`write_traces` would, before there is anything to write."""
    two_sided = (field or "").startswith("f1")
    with naming(path):
        words = _time_words(dt, -samples * dt * two_sided, _is_segy(path))
        encoding.require_fit(words | {"ns": samples * (1 + two_sided)})


def require_depths(path: Path, z: np.ndarray) -> None:
    """The same for the depths of an image."""
    with naming(path):
        encoding.require_fit(_depth_words(z, _is_segy(path)) | {"ns": len(z)})


def _is_segy(path: Path) -> bool:
    return SUFFIXES[path.suffix.lower()] == "segy"


def _time_words(dt: float, t0: float, segy: bool) -> dict[str, Any]:
    words = {"dt": dt * 1e6, "d1": dt, "f1": t0}
    if segy:
        words["dt"] = encoding.segy_interval(dt * 1e6, f"dt = {dt:g} s")
        words |= encoding.segy_start(t0 * 1e3, f"a start time of {t0:g} s")
    elif abs(t0 * 1e3) <= encoding.LARGEST_SHORT:  # Most SU programs ignore f1.
        words["delrt"] = t0 * 1e3
    return words


def _depth_words(z: np.ndarray, segy: bool) -> dict[str, Any]:
    """Depth takes the place of time, a metre for a millisecond. SU has d1 for it."""
    dz = float(np.nan_to_num(spacing(z)))
    if len(z) > 1 and not dz:
        raise InputError("The image's depths are not evenly spaced: save it as .npz.")
    if segy:
        interval = encoding.segy_interval(dz * 1e3, f"dz = {dz:g} m")
        start = encoding.segy_start(z[0], f"a first depth of {z[0]:g} m")
        return {"trid": SEISMIC, "dt": interval, **start}
    fits = dz * 1e3 <= encoding.LARGEST_SHORT
    return {"trid": DEPTH_TRACE_ID, "dt": dz * 1e3 if fits else 0, "d1": dz, "f1": z[0]}


@dataclass
class _Gathers:
    """One gather for each source or focal point. ``read`` gives those at some indices.

    Attributes
    ----------
    sources, receivers : array, (point, axis)
        Where they really are. On a line, ``frame`` takes them to the map.
    live : array of bool, (source, receiver), optional
        The others are marked dead, or with ``only_live`` left out.
    """

    read: Callable[[np.ndarray], np.ndarray]
    sources: np.ndarray
    receivers: np.ndarray
    stations: Layout
    frame: Frame | None
    dt: float
    source_depth: Depth
    receiver_depth: Depth = 0.0
    t0: float = 0.0
    live: np.ndarray | None = None
    only_live: bool = False

    def gathers(self, segy: bool) -> Iterator[Gather]:
        sources, receivers = (_on_map(each, self.frame) for each in (self.sources, self.receivers))
        scalco, unit = encoding.position_scalar(np.vstack([sources, receivers]), "Positions")
        depths = np.broadcast_to(self.source_depth, len(sources))
        scalel, vertical = encoding.position_scalar(
            np.append(depths, self.receiver_depth), "Depths"
        )
        live = np.ones((len(sources), len(receivers)), bool) if self.live is None else self.live
        words = _time_words(self.dt, self.t0, segy) | {"scalco": scalco, "scalel": scalel}
        words |= {"d2": np.nan_to_num(spacing(self.receivers[:, 0])), "f2": self.receivers[0, 0]}
        words |= {"gelev": -self.receiver_depth * vertical}
        words |= {"ntr": live.sum() if self.only_live else live.size}
        for index, values in self._each():
            ends = sources[index], receivers, (sources[index] + receivers) / 2
            own: dict[str, Any] = (
                words | self._numbers(index) | {"trid": np.where(live[index], SEISMIC, DEAD)}
            )
            for side, points in zip(("s", "g", "cdp"), ends, strict=True):
                own |= {f"{side}x": points[..., 0] * unit, f"{side}y": points[..., 1] * unit}
            own |= {"sdepth": depths[index] * vertical, "selev": -depths[index] * vertical}
            if (kept := live[index] | (not self.only_live)).any():
                own = {name: each[kept] if np.ndim(each) else each for name, each in own.items()}
                yield values[kept], own | {"trwf": kept.sum()}

    def _each(self) -> Iterator[tuple[int, np.ndarray]]:
        for first in range(0, len(self.sources), GATHERS_AT_ONCE):
            indices = np.arange(len(self.sources))[first : first + GATHERS_AT_ONCE]
            yield from zip(indices, self.read(indices), strict=True)

    def _numbers(self, source: int) -> dict[str, Any]:
        """A gather's offsets, and the numbers of its midpoints, which lie half a spacing apart."""
        way, stations = self.receivers - self.sources[source], self.stations
        words = {"offset": way[:, 0] if stations.ndim < 2 else np.linalg.norm(way, axis=1)}
        if not stations.regular:
            return words
        bins = np.rint(2 * stations.places_of(self.receivers - way / 2))
        if stations.ndim < 2:
            return words | {"cdp": bins[:, 0] + 1}
        words["cdp"] = bins[:, 0] * (2 * stations.shape[1] - 1) + bins[:, 1] + 1
        return words | {"iline": bins[:, 0] + 1, "xline": bins[:, 1] + 1}


def _points(x: np.ndarray, y: np.ndarray | None) -> np.ndarray:
    return np.column_stack([x] if y is None else [x, y])


def _on_map(points: np.ndarray, frame: Frame | None) -> np.ndarray:
    """Eastings and northings. Those of an area are so already."""
    if points.shape[1] > 1:
        return points
    return np.pad(points, ((0, 0), (0, 1))) if frame is None else frame.on_map(points[:, 0])


@dataclass
class _ImageTraces:
    """One trace for each position, as Delft's programs write a model."""

    image: Image

    def gathers(self, segy: bool) -> Iterator[Gather]:
        image = self.image
        places = all_places((len(image.x), 1 if image.y is None else len(image.y)))
        points = np.zeros(places.shape)
        points[:, 0] = image.x[places[:, 0]]
        points[:, 1] = 0 if image.y is None else image.y[places[:, 1]]
        x, y = (points if image.frame is None else image.frame.from_own(points)).T
        scalco, unit = encoding.position_scalar(np.append(x, y), "Positions")
        words = dict.fromkeys(("sx", "gx", "cdpx"), x * unit)
        words |= dict.fromkeys(("sy", "gy", "cdpy"), y * unit)
        if image.y is not None:
            words |= {"iline": places[:, 0] + 1, "xline": places[:, 1] + 1}
        words |= {"scalco": scalco, "cdp": np.arange(len(x)) + 1, "trwf": len(x), "ntr": len(x)}
        words |= {"d2": np.nan_to_num(spacing(image.x)), "f2": image.x[0]}
        yield image.data.reshape(len(x), -1), words | _depth_words(image.z, segy)


def _gathers_of(
    item: Survey | DirectArrival | Wavefields | Primaries, field: str | None, dead: bool
) -> _Gathers:
    if isinstance(item, Wavefields):
        return _field(item, require_choice("field", field or "", NAMES))
    if isinstance(item, Survey):
        return _Gathers(
            partial(live_gathers, item),
            _points(item.source_x, item.source_y),
            _points(item.receiver_x, item.receiver_y),
            item.stations,
            item.frame,
            item.dt,
            source_depth=item.depth,
            receiver_depth=item.depth,
            live=item.live_traces,
            only_live=not dead,
        )

    def read(indices: np.ndarray) -> np.ndarray:
        return np.asarray(item.data[indices])

    if isinstance(item, Primaries):
        own, sources = layout_in(len(item.x), item.x, item.y), _points(item.source_x, item.source_y)
        return _Gathers(read, sources, own.points, own, item.frame, item.dt, 0.0)
    if item.receiver_x is None or (item.receiver_y is None) != (item.y is None):
        raise InputError(
            "The direct arrival does not know its stations: give it receiver_x"
            + (" and receiver_y." if item.y is not None else ".")
        )
    stations = layout_in(len(item.receiver_x), item.receiver_x, item.receiver_y)
    geometry = item.points.points, stations.points, stations, item.frame
    return _Gathers(read, *geometry, item.dt, item.depth)


def _field(fields: Wavefields, name: str) -> _Gathers:
    two_sided = name.startswith("f1")

    def read(indices: np.ndarray) -> np.ndarray:
        traces = fields.gathers(name, indices)
        if two_sided:
            return np.pad(traces, ((0, 0), (0, 0), (1, 0)))
        return traces[..., fields.samples - 1 :]

    t0 = -fields.samples * fields.dt if two_sided else 0.0
    geometry = fields.points.points, fields.stations.points, fields.stations, fields.frame
    return _Gathers(read, *geometry, fields.dt, fields.depth, fields.station_depth, t0)
