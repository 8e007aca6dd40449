"""Recordings as a crew makes them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.core.text import duration
from marchops.data import checks
from marchops.data.edits import Edits
from marchops.data.filed import Filed
from marchops.data.in_files import InFiles
from marchops.geometry.frame import Frame
from marchops.geometry.grid import Grid, clusters, fit_grid

PER_TRACE = ("source_x", "receiver_x", "source_depth", "receiver_depth", "source_y", "receiver_y")
# Sources that are closer than this share of the longest offset, and than these metres, are one.
SAME_SHOT, SURVEYED = 2e-3, 0.5
# In s/m. No seismic wave is slower than 50 m/s, so more is a slip of units.
LARGEST_SLOWNESS = 0.02
WATER_VELOCITY = 1500.0  # The usual speed of sound in it, in m/s.
WATER_VELOCITIES = 1400, 1600  # From fresh and cold to warm and deep.


@dataclass(eq=False, repr=False)
class Records:
    """Traces at any positions and depths, on no grid.

    Parameters
    ----------
    data : array, (trace, time)
        Pressure from t = 0, in any units. Traces that are zero or constant are dead.
    dt : float
        Sample interval, in seconds.
    source_x, receiver_x : array, (trace,)
        Along the line, in metres.
    source_depth, receiver_depth : float or array, (trace,)
        Below the sea surface, in metres.
    vertical : array, (trace, time), optional
        The vertical velocity of the same traces, from nodes, with any gain and polarity.
    source_y, receiver_y : float or array, (trace,)
        Across the line, in metres.
    water_velocity, water_depth : float, optional
        As far as the headers state them.
    edits : tuple of Edit, optional
        What :func:`condition` did, if it made them.
    in_files : optional
        Which trace of which file each one is, if they were read. :func:`write_like` needs it.

    Attributes
    ----------
    live : array of bool, (trace,)
    shot : array of int, (trace,)
        Each trace's index into ``shots``.
    shots : array
        The rising positions of the shots.

    Examples
    --------
    >>> Records(np.eye(2, 50), 0.004, [0, 0], [-100, -125], source_depth=6, receiver_depth=8)
    Records(2 traces of one gather, offsets 100 to 125 m, 50 samples of 4 ms)
    """

    data: Any
    dt: float
    source_x: Any
    receiver_x: Any
    source_depth: Any
    receiver_depth: Any
    vertical: np.ndarray | None = field(default=None, kw_only=True)
    source_y: Any = field(default=0.0, kw_only=True)
    receiver_y: Any = field(default=0.0, kw_only=True)
    water_velocity: float | None = field(default=None, kw_only=True)
    water_depth: float | None = field(default=None, kw_only=True)
    origin: tuple[Path, ...] = field(default=(), kw_only=True)
    frame: Frame | None = field(default=None, kw_only=True)
    edits: Edits | None = field(default=None, kw_only=True)
    in_files: InFiles | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.dt = checks.as_interval(self.dt)
        if isinstance(self.data, Filed):
            self.live = self.data.held
        else:
            self.data = np.asarray(self.data)
            self.live = _live("data", self.data)
        if self.vertical is not None:
            self.vertical = np.asarray(self.vertical)
            if self.vertical.shape != self.data.shape:
                raise InputError(
                    f"The components do not pair up: the pressure has shape {self.data.shape}, "
                    f"and vertical {self.vertical.shape}. Give both for the same traces."
                )
            self.live &= _live("vertical", self.vertical)
        if not self.live.any():
            raise InputError("The records hold no live trace: check the data.")
        for name in PER_TRACE:
            values = checks.as_positions(name, getattr(self, name))
            if len(values) not in (1, len(self.data)):
                raise InputError(f"{name} has {len(values)} values: give one, or one a trace.")
            setattr(self, name, np.broadcast_to(values, len(self.data)))
        self.shots, self.shot = clusters(self.source_x, self._same_place)

    @property
    def t(self) -> np.ndarray:
        """Times of the samples, in seconds."""
        return np.arange(self.data.shape[1]) * self.dt

    @property
    def offset(self) -> np.ndarray:
        """The distance from source to receiver, negative towards falling x."""
        along = self.receiver_x - self.source_x
        return np.copysign(np.hypot(along, self.receiver_y - self.source_y), along)

    @property
    def layout(self) -> str:
        """``"nodes"``, ``"end-on streamer"``, ``"split spread"``, ``"gather"`` or ``"stack"``.

        A gather has one shot or one midpoint, and a stack has no offsets.
        """
        if self.vertical is not None:
            return "nodes"
        offset, midpoints = self.offset[self.live], (self.source_x + self.receiver_x)[self.live] / 2
        if not offset.any():
            return "stack"
        if len(self.shots) == 1 or is_one_midpoint(midpoints, offset):
            return "gather"
        return "split spread" if offset.min() < 0 < offset.max() else "end-on streamer"

    @property
    def x(self) -> np.ndarray:
        """The regular stations nearest to the nodes or the shots; or where a stack's traces are."""
        if self.layout == "stack":
            return np.asarray(self.shots)
        if self.layout == "gather":
            one_shot = len(self.shots) == 1
            return self.shots if one_shot else np.mean([self.source_x, self.receiver_x])[None]
        positions = self.receiver_x if self.layout == "nodes" else self.source_x
        grid = self._grid(positions)
        first, last = grid.index(np.array([positions.min(), positions.max()]))
        return grid.at(np.arange(first, last + 1))

    @property
    def depth(self) -> float:
        """The usual depth of the receivers, in metres."""
        return float(np.median(self.receiver_depth[self.live]))

    def select(self, traces: np.ndarray) -> "Records":
        """The records of these traces, given as a mask or as indices."""
        arrays = {name: getattr(self, name) for name in ("data", "vertical", *PER_TRACE)}
        chosen = {name: values[traces] for name, values in arrays.items() if values is not None}
        return replace(self, in_files=self.in_files and self.in_files.select(traces), **chosen)

    @property
    def _same_place(self) -> float:
        return min(SAME_SHOT * float(np.abs(self.offset).max()), SURVEYED)

    def _grid(self, positions: np.ndarray) -> Grid:
        gaps = np.diff(clusters(positions, self._same_place)[0])
        grid = fit_grid(positions, float(np.median(gaps)), 0.0) if gaps.size else None
        if grid is None:
            raise InputError("The records hold one shot or one node: give the whole line.")
        return grid

    def __repr__(self) -> str:
        distances, dead = np.abs(self.offset[self.live]), int(np.sum(~self.live))
        offsets = f"offsets {distances.min():.5g} to {distances.max():.5g} m"
        geometry = {"stack": "a stack", "gather": f"one gather, {offsets}"}.get(
            self.layout, f"{len(self.shots)} shots, {self.layout}, {offsets}"
        )
        return (
            f"Records({len(self.data)} traces{f' ({dead} dead)' * bool(dead)} of {geometry}, "
            f"{len(self.t)} samples of {duration(self.dt)})"
        )


def is_one_midpoint(midpoints: np.ndarray, offsets: np.ndarray) -> bool:
    """Whether these traces fill one bin, which is at most half as wide as their offsets' step."""
    return bool(np.ptp(midpoints) < np.ptp(offsets) / max(len(offsets) / 2, 4))


def _live(name: str, traces: np.ndarray) -> np.ndarray:
    if traces.ndim != 2 or not traces.size or traces.dtype.kind not in "fiu":
        raise InputError(f"{name} has shape {traces.shape}: give real (trace, time) samples.")
    lowest, highest = traces.min(axis=1), traces.max(axis=1)
    if (bad := np.flatnonzero(~np.isfinite(lowest) | ~np.isfinite(highest))).size:
        raise InputError(f"{name} has NaN or infinite samples at trace index {bad[0]}: zero it.")
    return lowest < highest


def loaded_records(records: Records) -> Records:
    """With their traces in memory."""
    in_files = isinstance(records.data, Filed)
    return replace(records, data=np.asarray(records.data)) if in_files else records


def station_spacing(records: Records) -> float:
    return float(np.diff(records.x[:2])[0])


def live_shots(records: Records) -> np.ndarray:
    """Their positions along the line."""
    return records.shots[np.unique(records.shot[records.live])]


def ranks_in_shots(records: Records, key: np.ndarray) -> np.ndarray:
    """Each trace's place within its shot, from 0, in the order of ``key``."""
    order = np.lexsort((key, records.shot))
    ranks, shots = np.empty_like(order), records.shot[order]
    ranks[order] = np.arange(len(order)) - np.searchsorted(shots, shots)
    return ranks


def by_offset(records: Records, chosen: np.ndarray) -> np.ndarray:
    """The indices of the chosen traces, in the order of their offsets."""
    own = np.flatnonzero(chosen)
    return own[np.argsort(records.offset[own])]
