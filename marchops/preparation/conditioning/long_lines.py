"""Conditioning in pieces: each finds its faults, one list is made of them, and each is mended.

So a channel is treated alike along the whole line, and that list repeats the run.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.errors import quietly
from marchops.data import Edit, Records, Survey
from marchops.data.edits import ACTIONS, WITH_VALUES, from_store, to_store
from marchops.data.survey import with_data
from marchops.geometry.pieces import Piece
from marchops.pieces.costs import Size
from marchops.pieces.joining import joined
from marchops.pieces.parts import places_of, records_part, survey_part
from marchops.pieces.stage import Result, Stage, Task
from marchops.preparation.conditioning.levels import LONGEST_RUN
from marchops.preparation.conditioning.table import Table

Numbers = dict[str, np.ndarray]
"""What an edit on shots, receivers or traces calls each trace."""

SAME_TONE = 0.1  # Cycles in a record, by which two pieces' frequencies of one hum may differ.
UNCHANGED = {"gains": 1.0, "statics": 0.0}


@dataclass(frozen=True)
class Part:
    """A piece of the data, with the whole line's ``numbers`` of its traces, and its ``own``."""

    data: Any
    numbers: Numbers
    own: np.ndarray

    def inward(self, edits: Iterable[Edit]) -> list[Edit]:
        """The whole line's edits, as far as they concern the piece, in its own numbers."""
        return _renumbered(edits, self.numbers, numbers_of(Table.layout(self.data)), True)

    def outward(self, edits: Iterable[Edit]) -> list[Edit]:
        """The reverse, for its own traces."""
        return _renumbered(edits, numbers_of(Table.layout(self.data)), self.numbers, self.own)


def numbers_of(table: Table) -> Numbers:
    return {"shot": table.shots.of, "receiver": table.receivers.of, "trace": table.numbers}


def size_and_halo(data: Records | Survey) -> tuple[Size, float]:
    """A piece holds its own shots whole, and enough others to tell a run of weak ones."""
    if isinstance(data, Survey):
        size = Size.of(data, top=0.0)
        return size, size.reach
    size = Size.of_records(data, data.shots, top=0.0)
    return size, LONGEST_RUN * float(size.steps[0])


def part_of(data: Records | Survey, table: Table, piece: Piece) -> Part | None:
    part: Records | Survey | None
    if isinstance(data, Records):
        places = data.shots[data.shot, None]
        part = records_part(data, held := piece.holds(places))
    else:
        places, (part, stations) = places_of(data.stations), survey_part(data, piece)
        held = np.isin(table.shots.of, stations) & np.isin(table.receivers.of, stations)
        places = places[table.shots.of]
    numbers = {on: values[held] for on, values in numbers_of(table).items()}
    return None if part is None else Part(part, numbers, piece.owns(places[held]))


def found_in_pieces(
    stage: Stage, data: Records | Survey, condition: Callable[..., Any], given: list[Edit]
) -> list[Edit]:
    """What ``condition(part, edits)`` finds, beside the edits that are ``given``."""
    table = Table.layout(data)

    def task_for(piece: Piece) -> Task | None:
        part = part_of(data, table, piece)
        return None if part is None else partial(_found, condition, part, given)

    results = [(from_store(each), np.array(each["own"])) for each in stage.results(task_for)]
    found = [edit for edit in _merged(results, table, data.t[-1]) if edit.part not in _parts(given)]
    return sorted(map(table.placed, given + found), key=lambda edit: list(ACTIONS).index(edit.part))


def mended_in_pieces(stage: Stage, data: Any, mend: Callable[..., Any], edits: list[Edit]) -> Any:
    table = Table.layout(data)

    def task_for(piece: Piece) -> Task | None:
        part = part_of(data, table, piece)
        return None if part is None else partial(_mended, mend, part, edits)

    traces, live, _ = joined(stage.results(task_for), data.data.shape[:-1])
    if isinstance(data, Records):
        return replace(data, data=traces)
    return with_data(data, traces, live_traces=live)


def _parts(edits: Iterable[Edit]) -> set[str]:
    return {edit.part for edit in edits}


def _found(condition: Callable[..., Any], part: Part, given: list[Edit]) -> Result:
    done = condition(part.data, part.inward(given))
    edits = part.outward(done.edits[len(part.data.edits or ()) :])
    return to_store(edits) | {"own": part.numbers["trace"][part.own]}


def _mended(mend: Callable[..., Any], part: Part, edits: list[Edit]) -> Result:
    with quietly():  # They were given when the faults were found.
        data = mend(before := part.data, part.inward(edits))
    if isinstance(data, Records):
        kept = part.own & data.live
        traces = data.data[kept]
    else:
        kept = part.own & data.live_traces[before.live_traces]
        traces = data.data[tuple(each[kept] for each in np.nonzero(before.live_traces))]
    return {
        "traces": traces.astype(np.float32, copy=False),
        "rows": part.numbers["trace"][None, kept],
    }


def _renumbered(edits: Iterable[Edit], old: Numbers, new: Numbers, among: Any) -> list[Edit]:
    found = []
    for edit in edits:
        chosen = among & np.isin(old[edit.on], edit.indices)
        names = dict(zip(old[edit.on][chosen].tolist(), new[edit.on][chosen].tolist(), strict=True))
        kept = [entry for entry, index in enumerate(edit.indices) if index in names]
        if kept or not edit.indices:
            indices = [names[edit.indices[entry]] for entry in kept]
            values = [edit.values[entry] for entry in kept] if edit.values else ()
            found.append(replace(edit, indices=indices, values=values, places=()))
    return found


def _merged(results: list[tuple[Any, np.ndarray]], table: Table, length: float) -> list[Edit]:
    """One edit for each kind, from each piece's edits and the numbers of its own traces."""
    kinds: dict[tuple, list[tuple[Edit, np.ndarray]]] = defaultdict(list)
    for edits, own in results:
        for edit in edits:
            tone = round((edit.frequency or 0) * length / SAME_TONE)
            kinds[edit.part, edit.on, tone].append((edit, own))
    merged = []
    for (_, on, _), found in kinds.items():
        if on == "receiver":
            merged += _voted(found, table)
        elif found[0][0].part == "applied_gain" or (
            len(found) == len(results) and not any(edit.indices for edit, _ in found)
        ):
            merged.append(found[0][0])
        else:
            indices = np.concatenate([edit.indices or own for edit, own in found])
            values = np.concatenate([edit.values for edit, _ in found])
            merged.append(replace(found[0][0], indices=indices, values=values))
    return merged


def _voted(found: list[tuple[Edit, np.ndarray]], table: Table) -> list[Edit]:
    """A receiver has a fault if most of its traces show it. Otherwise only those traces do."""
    first, receivers = found[0][0], table.receivers.of
    values = np.full(len(receivers), UNCHANGED.get(first.part, 0.0))
    for edit, own in found:
        rows = np.searchsorted(table.numbers, own)
        for entry, receiver in enumerate(edit.indices):
            values[rows[receivers[rows] == receiver]] = edit.values[entry] if edit.values else 1
    faulty = values != UNCHANGED.get(first.part, 0.0)
    most = np.flatnonzero(2 * np.bincount(receivers, faulty) > np.bincount(receivers))
    if first.part in WITH_VALUES:
        usual = [np.median(values[faulty & (receivers == each)]) for each in most]
        return [replace(first, indices=most, values=usual)] if len(most) else []
    rest = table.numbers[faulty & ~np.isin(receivers, most)]
    both = ("receiver", most), ("trace", rest)
    return [replace(first, on=on, indices=indices) for on, indices in both if len(indices)]
