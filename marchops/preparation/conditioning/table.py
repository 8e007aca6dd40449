"""Records and surveys as one table of traces, in which each trace knows its neighbours."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from marchops.core.errors import InputError
from marchops.data import Edit, Records, Survey
from marchops.data.records import ranks_in_shots
from marchops.geometry.grid import clusters
from marchops.preparation.spectra import SAMPLED_TRACES

LAGS = (-1, 1, -2, 2, -3, 3)  # The neighbours that a trace is compared with.


@dataclass(frozen=True, eq=False)
class Side:
    """The shots, or the receivers.

    Attributes
    ----------
    of : array of int, (trace,)
        Each trace's index among them.
    places : array
        Their positions, or the offsets of a streamer's channels, in metres.
    path : array of int
        An order in which each lies beside the one before.
    """

    name: str
    of: np.ndarray
    places: np.ndarray
    path: np.ndarray

    def partners(self, key: np.ndarray, live: np.ndarray, lag: int) -> np.ndarray:
        """For each trace, that with its ``key`` on the lag-th live one of these from it, or −1."""
        alive = np.bincount(self.of, live, len(self.places))[self.path] > 0
        rank = np.empty(len(self.places), int)
        rank[self.path] = np.cumsum(alive)
        stride, known = np.ptp(key) + 2, np.flatnonzero(live)
        codes = rank[self.of] * stride + key
        known = known[np.argsort(codes[known], kind="stable")]
        wanted = codes + lag * stride
        nearest = known[np.searchsorted((codes[known][1:] + codes[known][:-1]) / 2, wanted)]
        return np.where(live & (np.abs(codes[nearest] - wanted) <= 0.5), nearest, -1)


@dataclass(eq=False)
class Table:
    """One component's traces, which the parts of conditioning change in place.

    Attributes
    ----------
    data : array, (trace, time)
    live : array of bool, (trace,)
    numbers : array of int, (trace,)
        What an :class:`Edit` calls each trace. They rise.
    offset : array, (trace,)
        Signed, and in receiver spacings. Over an area it only tells equal offsets from others.
    kind : {"towed", "fixed", "line", "area"}
        A streamer, receivers that stay in place, or a survey, whose traces have reciprocals.
    """

    data: np.ndarray
    dt: float
    live: np.ndarray
    numbers: np.ndarray
    shots: Side
    receivers: Side
    offset: np.ndarray
    kind: str
    component: str = field(default="data")

    @classmethod
    def of_records(cls, records: Records) -> list["Table"]:
        """One for each component. They share ``live``."""
        table = replace(cls.layout(records), data=records.data.astype(np.float32))
        if records.vertical is None:
            return [table]
        vertical = records.vertical.astype(np.float32)
        return [table, replace(table, data=vertical, component="vertical")]

    @classmethod
    def of_survey(cls, survey: Survey) -> "Table":
        """Of its live traces."""
        traces = np.asarray(survey.data)[survey.live_traces]
        dtype = np.result_type(traces.dtype, np.float32)
        return replace(cls.layout(survey), data=traces.astype(dtype, copy=False))

    @classmethod
    def layout(cls, data: Records | Survey) -> "Table":
        """With no samples."""
        return cls._records_layout(data) if isinstance(data, Records) else cls._survey_layout(data)

    @classmethod
    def _records_layout(cls, records: Records) -> "Table":
        offset, live = records.offset, records.live.copy()
        gaps = np.diff(offset[np.lexsort((offset, records.shot))])
        step = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
        fixed, channels = (clusters(each, 0.3 * step) for each in (records.receiver_x, offset))
        towed = records.vertical is None and len(channels[0]) < len(fixed[0])
        places, receiver = channels if towed else fixed
        if towed and len(places) < np.bincount(records.shot).max():  # The cable's length varies.
            places, receiver = _by_rank(records)
        if towed and places[-1] <= 0:
            places, receiver = places[::-1], len(places) - 1 - receiver
        return cls(
            np.zeros((len(live), 0)),
            records.dt,
            live,
            np.arange(len(live)),
            Side("shot", records.shot, records.shots, np.arange(len(records.shots))),
            Side("receiver", receiver, places, np.arange(len(places))),
            offset / step,
            "towed" if towed else "fixed",
        )

    @classmethod
    def _survey_layout(cls, survey: Survey) -> "Table":
        stations, (shot, receiver) = survey.stations, np.nonzero(survey.live_traces)
        path = stations.on_grid(np.arange(len(stations))).reshape(stations.shape[0], -1)
        path[1::2] = path[1::2, ::-1]  # Back and forth over an area.
        place = stations.index @ [2 * path.shape[1], 1] if survey.y is not None else path.ravel()
        return cls(
            np.zeros((len(shot), 0)),
            survey.dt,
            np.ones(len(shot), bool),
            shot * len(stations) + receiver,
            Side("shot", shot, survey.x, path.ravel()),
            Side("receiver", receiver, survey.x, path.ravel()),
            (place[receiver] - place[shot]).astype(float),
            "line" if survey.y is None else "area",
        )

    @property
    def t(self) -> np.ndarray:
        return np.arange(self.data.shape[1]) * self.dt

    @cached_property
    def at_offset(self) -> np.ndarray:
        """(trace, lag) neighbours with the same offset in other shots, or −1. See ``LAGS``."""
        return np.stack([self.shots.partners(self.offset, self.live, lag) for lag in LAGS], 1)

    @cached_property
    def in_shot(self) -> np.ndarray:
        """The same for those on other receivers in the same shot."""
        return np.stack([self.receivers.partners(self.shots.of, self.live, lag) for lag in LAGS], 1)

    def sample(self, among: np.ndarray | bool = True) -> np.ndarray:
        """Some live traces, chosen alike in every run and by no pattern."""
        rows = np.flatnonzero(self.live & among)
        return np.sort(np.random.default_rng(0).permutation(rows)[:SAMPLED_TRACES])

    def unmuted(self, rows: np.ndarray) -> np.ndarray:
        """(row, time), False within the zeros that these traces start with."""
        return np.arange(self.data.shape[1]) >= np.argmax(self.data[rows] != 0, axis=1)[:, None]

    def median_around(self, values: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Of (trace, ...) values over each trace's live neighbours; NaN if there are under two."""
        usable = (neighbours >= 0) & self.live[neighbours]
        around, count = values[neighbours], usable.sum(axis=1)
        around[~usable] = np.inf
        around.sort(axis=1)
        rows = np.arange(len(count))
        middle = around[rows, (count - 1) // 2] / 2 + around[rows, count // 2] / 2
        middle[count < 2] = np.nan
        return middle

    def edit(self, part: str, rows: np.ndarray, **more: object) -> list[Edit]:
        """That of some traces, if there are any."""
        fields: dict = {"component": self.component, **more}
        return [Edit(part, "trace", self.numbers[rows], **fields)] if len(rows) else []

    def station_edit(
        self, part: str, side: Side, indices: np.ndarray, values: object = ()
    ) -> list[Edit]:
        """That of some shots or receivers, if there are any."""
        places = () if self.kind == "area" else side.places[indices]
        fields: dict = {"component": self.component, "places": places}
        return [Edit(part, side.name, indices, values, **fields)] if len(indices) else []

    def placed(self, edit: Edit) -> Edit:
        """A user's edit, with the places that its indices have here."""
        self.rows(edit)
        if edit.on == "trace" or self.kind == "area":
            return replace(edit, places=())
        side = self.shots if edit.on == "shot" else self.receivers
        return replace(edit, places=side.places[list(edit.indices)])

    def rows(self, edit: Edit) -> tuple[np.ndarray, np.ndarray]:
        """The live traces that an edit names, and the place of each in its lists."""
        indices = np.array(edit.indices, int)
        if not indices.size:
            return np.flatnonzero(self.live), indices
        side = self.shots if edit.on == "shot" else self.receivers
        count = len(side.places)
        if edit.on == "trace":
            count = count**2 if self.kind in ("line", "area") else len(self.numbers)
        if not 0 <= indices.min() <= indices.max() < count:
            raise InputError(
                f"An edit of {edit.part} names a {edit.on} that is not there: give indices from 0 "
                f"to {count - 1}."
            )
        if edit.on == "trace":
            rows = np.searchsorted(self.numbers, indices).clip(max=len(self.numbers) - 1)
            kept = (self.numbers[rows] == indices) & self.live[rows]
            return rows[kept], np.flatnonzero(kept)
        entry = np.full(count, -1)
        entry[indices] = np.arange(len(indices))
        rows = np.flatnonzero(self.live & (entry[side.of] >= 0))
        return rows, entry[side.of[rows]]


def blocks(values: np.ndarray, length: int) -> np.ndarray:
    """(trace, time) values as (trace, block, time), with zeros to fill the last block."""
    return np.pad(values, ((0, 0), (0, -values.shape[1] % length))).reshape(len(values), -1, length)


def _by_rank(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """Channels, counted from the gun's side in each shot, and their usual offsets."""
    towards = np.sign(np.median(records.offset)) or 1
    rank = ranks_in_shots(records, towards * records.offset)
    rank = rank if towards > 0 else rank.max() - rank
    return np.bincount(rank, records.offset) / np.bincount(rank), rank
