"""Which columns of a file of picks may hold the places, and where those lie on the survey."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from marchops.data import Records, Survey
from marchops.io.text.columns import Column
from marchops.io.text.numbers import HUGE, Numbers
from marchops.io.text.units import LENGTHS, unit_in

# The header words that a column with each meaning may count in. Many files have no shot points.
WORDS = {"cdp": ["cdp"], "record": ["fldr"], "shot": ["ep", "fldr"], "": ["cdp", "fldr", "ep"]}
FAR = 30  # Times the range of the headers' numbers. So far beyond it, one has a digit too many.


@dataclass(frozen=True)
class Places:
    """``points`` are (pick, 2) on a map, or else (pick, 1), in the stations' own coordinates.

    A header's number that has no name is taken to ``lead``: it stands before the times.
    """

    what: str
    indices: tuple[int, ...]
    points: np.ndarray
    lead: bool = False


def on_map(
    columns: list[Column], numbers: Numbers, unit: float, like: Records | Survey
) -> Iterator[Places]:
    """``unit`` is that of lengths whose names state none."""
    east, north = _having(columns, numbers, "x"), _having(columns, numbers, "y")
    free = _having(columns, numbers, "")
    unnamed = [(a, b) for a, b in pairwise(free) if b == a + 1 and not _is_named(columns)]
    for pair in [(a, b) for a in east for b in north if east.index(a) == north.index(b)] or unnamed:
        own = [columns[index].metres for index in pair]
        sizes = own[0] or own[1] or unit, own[1] or own[0] or unit
        points = np.column_stack([_place(numbers, index) for index in pair]) * sizes
        what = f"map coordinates{_unit(sizes[0])} in columns {pair[0] + 1} and {pair[1] + 1}"
        yield Places(what, pair, like.frame.to_own(points) if like.frame else points)


def along_line(
    columns: list[Column], numbers: Numbers, unit: float, like: Records | Survey
) -> Iterator[Places]:
    """By one column, in each way that its name allows."""
    meanings = ["position", *WORDS.keys() - {""}] if _is_named(columns) else [""]
    meanings += [] if _having(columns, numbers, "y") else ["x"]
    for index in _having(columns, numbers, *meanings):
        column, values, where = columns[index], _place(numbers, index), f" in column {index + 1}"
        if column.meaning in ("", "x", "position"):
            size = column.metres or unit
            yield Places(f"positions{_unit(size)}{where}", (index,), size * values[:, None])
            if column.meaning != "position" and like.frame and abs(like.frame.eastward) > 0.1:
                along = (size * values - like.frame.east) / like.frame.eastward
                yield Places(f"eastings{_unit(size)}{where}", (index,), along[:, None])
        for word in () if unit_in(column.unit, LENGTHS) else WORDS.get(column.meaning, ()):
            if (along := _by_number(values, word, like, bool(column.meaning))) is not None:
                yield Places(
                    f"the headers' {word}{where}", (index,), along[:, None], not column.meaning
                )


def _place(numbers: Numbers, index: int) -> np.ndarray:
    values = numbers.column(index)
    return np.where(np.abs(values) < HUGE, values, np.nan)


def _having(columns: list[Column], numbers: Numbers, *meanings: str) -> list[int]:
    """Those that the user named, if any. A column without a name must hold numbers."""
    found = [
        index
        for index, column in enumerate(columns)
        if column.meaning in meanings and (column.meaning or numbers.is_numeric(index))
        if column.meaning or not column.seconds
    ]
    return [index for index in found if columns[index].given] or found


def _is_named(columns: list[Column]) -> bool:
    return any(column.meaning in ("x", "position", "cdp", "record", "shot") for column in columns)


def _unit(metres: float) -> str:
    return " (m)" if metres == 1 else f" (of {metres:.7g} m)"


def _by_number(
    numbers: np.ndarray, word: str, like: Records | Survey, named: bool
) -> np.ndarray | None:
    """A CDP lies at its midpoint, and any other number at its source."""
    if like.in_files is None:
        return None
    traces, source = like.in_files.traces, like.source_x
    receiver = like.receiver_x if isinstance(like, Records) else like.x
    source = source if isinstance(like, Records) else source[:, None]
    places = (source + receiver) / 2 if word == "cdp" else np.broadcast_to(source, traces.shape)
    known, group = np.unique(like.in_files.numbers[word][traces[traces >= 0]], return_inverse=True)
    if len(known) < 2:
        return None
    means = np.bincount(group, places[traces >= 0]) / np.bincount(group)
    # Numbers beyond the headers' go on at their usual rate.
    rate, within = (means[-1] - means[0]) / np.ptp(known), numbers.clip(known[0], known[-1])
    beyond = np.abs(numbers - within) / np.ptp(known)
    if not named and np.mean(beyond > 1) > 0.5:
        return None
    along = np.interp(within, known, means) + rate * (numbers - within)
    return np.where(beyond < FAR, along, np.nan)
