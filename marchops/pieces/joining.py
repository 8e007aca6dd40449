"""The traces that the pieces give, as one array."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.core.memory import sparse_zeros
from marchops.data import Survey
from marchops.data.calibration import to_store
from marchops.data.filed import Filed
from marchops.data.spectrum import survey_spectrum
from marchops.data.survey import loaded
from marchops.geometry.pieces import Piece
from marchops.pieces.parts import places_of, survey_part
from marchops.pieces.stage import Result, Stage, Task


@dataclass(frozen=True)
class _StoredRows:
    """A (row, time) array within a file."""

    path: str
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Run by run. Mapping the file would take longer, and count as memory."""
        traces = np.empty((len(rows), *self.shape[1:]), self.dtype)
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1)
        with Path(self.path).open("rb") as file:
            for first, run in zip(rows[starts], np.split(traces, starts[1:]), strict=False):
                file.seek(self.offset + int(first) * traces.strides[0])
                if file.readinto(run.data) < run.nbytes:
                    raise InputError(f"{self.path} is cut short: remove it, and run the job again.")
        return traces


def joined(
    results: Iterable[Result], shape: tuple[int, ...]
) -> tuple[np.ndarray | Filed, np.ndarray, list[Result]]:
    """The sum of all ``traces``, each at its flat index in ``rows``, for traces of this shape.

    ``rows`` is (copy, trace), so that a trace can stand for its reciprocal too. Also returned are
    which traces were given, and the rest of each result.
    """
    count, others = int(np.prod(shape)), []
    total: _InMemory | _InFiles | None = None
    held = np.zeros(count, bool)
    for result in results:
        traces, copies = result.pop("traces"), np.array(result.pop("rows"))
        others.append(result)
        if len(traces):
            total = total or (_InFiles if isinstance(traces, np.memmap) else _InMemory)(count)
            total.add(traces, copies)
            held[copies[copies >= 0]] = True
    if total is None:
        raise InputError("No piece of the line has enough live traces: check the dead ones.")
    return total.shaped(shape), held.reshape(shape), others


class _InMemory:
    def __init__(self, count: int) -> None:
        self.count = count
        self.data: Any = None

    def add(self, traces: np.ndarray, copies: np.ndarray) -> None:
        if self.data is None:
            self.data = sparse_zeros((self.count, traces.shape[1]), traces.dtype)
        for rows in copies:
            self.data[rows[rows >= 0]] += traces[rows >= 0]

    def shaped(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.asarray(self.data.reshape(*shape, -1))


class _InFiles:
    """The sum is only noted. Each trace has so many ``terms``, whose places are its ``numbers``."""

    def __init__(self, count: int) -> None:
        self.terms = np.zeros(count, np.int8)
        self.numbers: list[np.ndarray] = []
        self.sources: list[_StoredRows] = []

    def add(self, traces: Any, copies: np.ndarray) -> None:
        first = sum(map(len, self.sources))
        for rows in copies:
            given = np.flatnonzero(rows >= 0)
            terms = self.terms[rows[given]]
            for term in np.unique(terms):
                if term == len(self.numbers):
                    self.numbers.append(np.full(len(self.terms), -1, np.int32))
                own = given[terms == term]
                self.numbers[term][rows[own]] = first + own
            self.terms[rows[given]] += 1
        stored = _StoredRows(str(traces.filename), traces.offset, traces.shape, traces.dtype)
        self.sources.append(stored)

    def shaped(self, shape: tuple[int, ...]) -> Filed:
        numbers, last = np.reshape(self.numbers, (-1, *shape)), self.sources[-1]
        return Filed(tuple(self.sources), numbers, last.shape[1], last.dtype)


def shares_of(survey: Survey, stations: np.ndarray, places: np.ndarray, piece: Piece) -> Result:
    """A piece's live traces, weighted by its share of their midpoints.

    ``stations`` are the indices of its own among those of the whole, which have these ``places``.
    """
    shots, receivers = np.nonzero(survey.live_traces)
    shares = piece.shares((places[stations[shots]] + places[stations[receivers]]) / 2)
    shots, receivers, shares = (each[shares > 0] for each in (shots, receivers, shares))
    traces = np.asarray(survey.data)[shots, receivers]
    traces *= shares[:, None]
    return {"traces": traces, "rows": (stations[shots] * len(places) + stations[receivers])[None]}


def of_each_part(
    stage: Stage, survey: Survey, task: Callable[[Survey, np.ndarray, Piece], Task]
) -> Iterator[Result]:
    """The results of ``task(part, its stations, piece)``, for the pieces that hold live traces."""
    spectrum = survey_spectrum(survey)

    def task_for(piece: Piece) -> Task | None:
        part, stations = survey_part(survey, piece, spectrum)
        return None if part is None else task(part, stations, piece)

    return stage.results(task_for)


def each_part_changed(
    stage: Stage,
    survey: Survey,
    change: Callable[..., Survey],
    particular: Callable[[np.ndarray], tuple[Any, ...]] = lambda stations: (),
) -> tuple[np.ndarray | Filed, np.ndarray, list[Result]]:
    """As :func:`joined`, of what ``change`` makes of each part on that part's own stations.

    The arguments that are ``particular`` to those stations come before the part.
    """
    places = places_of(survey.stations)

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        return partial(
            _changed, partial(change, *particular(stations)), part, stations, places, piece
        )

    return joined(of_each_part(stage, survey, task), survey.live_traces.shape)


def each_part_imaged(
    stage: Stage, survey: Survey, image: Callable[[Survey], np.ndarray]
) -> np.ndarray:
    """The (station, ...) values that ``image`` gives for each part, blended along the stations."""
    places = places_of(survey.stations)

    def task(part: Survey, stations: np.ndarray, piece: Piece) -> Task:
        return partial(_imaged, image, part, stations, piece.shares(places[stations]))

    data, _, results = joined(of_each_part(stage, survey, task), (len(places),))
    return np.array(data).reshape(len(places), *results[0]["shape"])


def _imaged(
    image: Callable[[Survey], np.ndarray], part: Survey, stations: np.ndarray, shares: np.ndarray
) -> Result:
    values, kept = image(part), shares > 0
    traces = values.reshape(len(values), -1)[kept] * shares[kept, None]
    return {"traces": traces, "rows": stations[None, kept], "shape": values.shape[1:]}


def _changed(
    change: Callable[[Survey], Survey],
    part: Survey,
    stations: np.ndarray,
    places: np.ndarray,
    piece: Piece,
) -> Result:
    made = change(loaded(part))
    stored = json.dumps(to_store(made.calibration), default=lambda value: value.tolist())
    found = {"misfits": made.misfits, "calibration": stored}
    return shares_of(made, stations, places, piece) | found
