"""Write results as SU, in the conventions of Delft's programs, or as SEG-Y."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError, naming, require_choice
from marchops.core.files import PathLike, atomic
from marchops.data import DirectArrival, Image, Primaries, Survey, Wavefields
from marchops.data.depths import Depth
from marchops.data.spectrum import live_gathers
from marchops.data.wavefields import NAMES
from marchops.geometry import spacing
from marchops.geometry.points import all_places
from marchops.io import encoding
from marchops.io.encoding import Gather
from marchops.io.headers import DEPTH_TRACE_ID

Writable = Survey | DirectArrival | Wavefields | Primaries | Image
SUFFIXES = {".su": "su", ".sgy": "segy", ".segy": "segy"}
GATHERS_AT_ONCE = 16  # Bounds the memory that writing takes.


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
        Write a survey's dead traces, and those beyond its largest offset, as zeros; or leave them
        out.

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
        source = _ImageTraces(item) if isinstance(item, Image) else _gathers_of(item, field)
        if isinstance(source, _Gathers) and isinstance(item, Survey) and not dead:
            source.kept = item.live_traces
        if not segy:
            return encoding.write_su(temporary, source.gathers(segy))
        values, words = next(source.gathers(segy))
        per_gather = len(values) if dead and len(values) <= encoding.LARGEST_SHORT else 0
        binary = {"dt": words["dt"], "ns": values.shape[1], "traces": per_gather}
        title = f"marchops {field or type(item).__name__}"
        encoding.write_segy(temporary, source.gathers(segy), title, binary)


@dataclass
class _Gathers:
    """One gather for each source or focal point. ``read`` gives those at some indices."""

    read: Callable[[np.ndarray], np.ndarray]
    source_x: np.ndarray
    x: np.ndarray
    dt: float
    source_depth: Depth
    receiver_depth: Depth = 0.0
    t0: float = 0.0
    source_y: np.ndarray | None = None
    y: np.ndarray | None = None
    kept: np.ndarray | None = None

    def gathers(self, segy: bool) -> Iterator[Gather]:
        y = np.zeros(len(self.x)) if self.y is None else self.y
        source_y = np.zeros(len(self.source_x)) if self.source_y is None else self.source_y
        every = np.concatenate([self.x, self.source_x, y, source_y])
        scalco, unit = encoding.position_scalar(every, "Positions")
        source_depths = np.broadcast_to(self.source_depth, self.source_x.shape)
        depths = np.append(source_depths, self.receiver_depth)
        scalel, vertical = encoding.position_scalar(depths, "Depths")
        words: dict[str, Any] = {
            "scalco": scalco,
            "gx": self.x * unit,
            "gy": y * unit,
            "scalel": scalel,
            "gelev": -self.receiver_depth * vertical,
            "dt": self.dt * 1e6,
            "d1": self.dt,
            "f1": self.t0,
            "d2": np.nan_to_num(spacing(self.x)),
            "f2": self.x[0],
            "trwf": len(self.x),
            "ntr": len(self.x) * len(self.source_x) if self.kept is None else self.kept.sum(),
        }
        if segy:
            words["dt"] = encoding.segy_interval(self.dt * 1e6, f"dt = {self.dt:g} s")
            words |= encoding.segy_start(self.t0 * 1e3, f"a start time of {self.t0:g} s")
        elif abs(self.t0 * 1e3) <= encoding.LARGEST_SHORT:  # Most SU programs ignore f1.
            words["delrt"] = self.t0 * 1e3
        for first in range(0, len(self.source_x), GATHERS_AT_ONCE):
            indices = np.arange(len(self.source_x))[first : first + GATHERS_AT_ONCE]
            for index, values in zip(indices, self.read(indices), strict=True):
                sx, sy = self.source_x[index], source_y[index]
                offset = self.x - sx if self.y is None else np.hypot(self.x - sx, y - sy)
                depth = source_depths[index] * vertical
                source = {"sx": sx * unit, "sy": sy * unit, "sdepth": depth, "selev": -depth}
                own = words | source | {"offset": offset}
                if self.kept is None:
                    yield values, own
                elif (kept := self.kept[index]).any():
                    own = {
                        name: each[kept] if np.ndim(each) else each for name, each in own.items()
                    }
                    yield values[kept], own | {"trwf": kept.sum()}


@dataclass
class _ImageTraces:
    """One trace for each position, as Delft's programs write a model."""

    image: Image

    def gathers(self, segy: bool) -> Iterator[Gather]:
        image, z = self.image, self.image.z
        dx, dz = np.nan_to_num([spacing(image.x), spacing(z)])
        places = all_places((len(image.x), 1 if image.y is None else len(image.y)))
        points = np.zeros(places.shape)
        points[:, 0] = image.x[places[:, 0]]
        points[:, 1] = 0 if image.y is None else image.y[places[:, 1]]
        x, y = (points if image.frame is None else image.frame.from_own(points)).T
        scalco, unit = encoding.position_scalar(np.append(x, y), "Positions")
        if len(z) > 1 and not dz:
            raise InputError("The image's depths are not evenly spaced: save it as .npz.")
        words = dict.fromkeys(("sx", "gx", "cdpx"), x * unit)
        if image.y is not None:
            words |= dict.fromkeys(("sy", "gy", "cdpy"), y * unit)
            words |= {"iline": places[:, 0] + 1, "xline": places[:, 1] + 1}
        words |= {"scalco": scalco, "cdp": np.arange(len(x)) + 1, "trid": DEPTH_TRACE_ID}
        words |= {"d1": dz, "f1": z[0], "d2": dx, "f2": x[0], "trwf": len(x), "ntr": len(x)}
        # Depth takes the place of time, a metre for a millisecond. SU has d1 for it.
        words["dt"] = dz * 1e3 if dz * 1e3 <= encoding.LARGEST_SHORT else 0
        if segy:
            words |= {"trid": 1, "dt": encoding.segy_interval(dz * 1e3, f"dz = {dz:g} m")}
            words |= encoding.segy_start(z[0], f"a first depth of {z[0]:g} m")
        yield image.data.reshape(len(x), -1), words


def _gathers_of(
    item: Survey | DirectArrival | Wavefields | Primaries, field: str | None
) -> _Gathers:
    if isinstance(item, Wavefields):
        return _field(item, require_choice("field", field or "", NAMES))
    if isinstance(item, Survey):
        geometry = item.source_x, item.receiver_x, item.dt, item.depth, item.depth, 0.0
        across = item.source_y, item.receiver_y
        return _Gathers(lambda indices: live_gathers(item, indices), *geometry, *across)

    def read(indices: np.ndarray) -> np.ndarray:
        return np.asarray(item.data[indices])

    if isinstance(item, Primaries):
        return _Gathers(read, item.source_x, item.x, item.dt, 0.0)
    if item.receiver_x is None or (item.receiver_y is None) != (item.y is None):
        raise InputError(
            "The direct arrival does not know its stations: give it receiver_x"
            + (" and receiver_y." if item.y is not None else ".")
        )
    return _Gathers(
        read, item.x, item.receiver_x, item.dt, item.depth, source_y=item.y, y=item.receiver_y
    )


def _field(fields: Wavefields, name: str) -> _Gathers:
    two_sided = name.startswith("f1")

    def read(indices: np.ndarray) -> np.ndarray:
        traces = fields.gathers(name, indices)
        if two_sided:
            return np.pad(traces, ((0, 0), (0, 0), (1, 0)))
        return traces[..., fields.samples - 1 :]

    t0 = -fields.samples * fields.dt if two_sided else 0.0
    return _Gathers(
        read, fields.focal_x, fields.x, fields.dt, fields.depth, 0.0, t0, fields.focal_y, fields.y
    )
