"""Every way to read a file of picks is tried, and exactly one must fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from marchops.core.errors import InputError, naming, tell, warn
from marchops.core.files import PathLike, require_file
from marchops.data import Records, Survey
from marchops.io.horizon import places, times
from marchops.io.horizon.meanings import NAMES
from marchops.io.horizon.picks import Picks
from marchops.io.text.columns import Columns
from marchops.io.text.lines import quoted
from marchops.io.text.numbers import Numbers
from marchops.io.text.table import SHOWN, Table
from marchops.io.text.titles import Stated
from marchops.io.text.units import plain

COVERED = 0.8  # Of the stations. Picks that span fewer get a warning.
LEAST_COVERED = 0.3  # Numbers that span fewer are taken to mean something else.
MOST_UNNAMED = 12  # Columns. Among more, some would fit by chance.
BY_NAME = "Name its columns above the rows, or in columns (--columns), as in 'cdp, -, time (ms)'"


@dataclass(frozen=True)
class Reading:
    """``horizon`` is the time at each station, and ``covered`` the share between the picks."""

    places: places.Places
    times: times.Times
    picks: Picks
    horizon: np.ndarray
    covered: float

    def __str__(self) -> str:
        unit = times.UNITS[self.times.unit]
        return f"{self.places.what}, with times ({unit}) in column {self.times.index + 1}"


def read_horizon(path: PathLike, like: Records | Survey, columns: Columns = None) -> np.ndarray:
    """A horizon's two-way times at the stations ``like.x``, in seconds, from a file of picks.

    It may be a table, or an export of IESX, Charisma, EarthVision, Petrel or OpendTect. A pick's
    place is a position along the line, map coordinates, or a CDP, record or shot point number of
    the headers. Times may be negative. If nothing names the columns, the numbers must fit the
    survey in one way only.

    Parameters
    ----------
    path : path
    like : Records or Survey
    columns : str, list of str or dict, optional
        The names of the columns, instead of the file's: ``"x (ft), y (ft), -, time (ms)"``. Or
        some of them, each with its number from 1 or its name in the file: ``{"time": "Base"}``.

    Returns
    -------
    array, (station,)
        Interpolated between the picks, and level beyond the last ones.
    """
    if not isinstance(like, Records | Survey):
        raise InputError(f"like is a {type(like).__name__}: give the Records or the Survey.")
    with naming(path := require_file(path)):
        table = Table(path, NAMES, columns)
        numbers = Numbers(table, "horizon")
        found = _only(table, _readings(table, numbers, like), like)
        _require_one_label(table, numbers, found)
        found.picks.require_one_horizon(like.dt)
        found.picks.require_no_stray()
        if found.horizon.max() > like.t[-1]:
            raise InputError(
                f"its picks reach {found.horizon.max():g} s, and the records end at "
                f"{like.t[-1]:g} s: correct them, or choose a shallower horizon."
            )
    whole = np.isfinite(found.times.values) & np.isfinite(found.places.points).all(axis=1)
    origin = f"an export of {table.export.name}" if table.export else f"line {numbers.lines[0]} on"
    empty = "" if whole.all() else f". Rows with an empty or a null pick: {np.sum(~whole)}"
    span = f"The horizon runs from {found.horizon.min():.3g} to {found.horizon.max():.3g} s"
    tell(f"Read {whole.sum()} picks from {path}, {origin}: {found}. {span}{empty}")
    if found.covered < COVERED:
        warn(
            f"{path} covers {found.covered:.0%} of the stations, and is level beyond them: pick "
            "the rest."
        )
    return found.horizon


def _readings(table: Table, numbers: Numbers, like: Records | Survey) -> list[Reading]:
    stated = Stated.of([text for _, text in table.titles])
    if sum(not column.meaning for column in table.columns) > MOST_UNNAMED and not table.named:
        _refuse(table, f"it has {len(table.columns)} columns, and no names")
    possible = _times(table, numbers, stated, like)
    unit = stated.across or stated.lengths or (like.in_files.to_metres if like.in_files else 1.0)
    is_area = getattr(like, "y", None) is not None
    stations = like.stations.points if isinstance(like, Survey) and is_area else like.x[:, None]

    def fitting(every: Iterable[places.Places]) -> list[Reading]:
        found = []
        for where in every:
            for when in possible:
                if when.index in where.indices or (where.lead and when.index < where.indices[0]):
                    continue
                picks = Picks.near(stations, where.points, when.values, numbers.lines)
                found.append(Reading(where, when, picks, *picks.at_stations()))
        return [each for each in found if each.covered >= LEAST_COVERED]

    # Coordinates that fit say more than any number.
    mapped = fitting(places.on_map(table.columns, numbers, unit, like))
    if mapped or is_area:
        return mapped
    return fitting(places.along_line(table.columns, numbers, unit, like))


def _times(
    table: Table, numbers: Numbers, stated: Stated, like: Records | Survey
) -> list[times.Times]:
    """Of each column that could hold them. If none can, the last one's fault is reported."""
    found, failure = [], None
    for index in times.candidates(table.columns, stated):
        column = table.columns[index]
        if column.meaning or numbers.is_numeric(index):
            values = numbers.column(index)
            try:
                found.append(times.in_seconds(index, column, values, stated, like.dt, like.t[-1]))
            except InputError as error:
                failure = error
    if len(table.columns) < 2 or not (found or failure):
        for index in range(len(table.columns)):
            numbers.column(index)
        _refuse(table, "it has no time beside each place")
    if failure and not found:
        raise failure
    return found


def _only(table: Table, readings: list[Reading], like: Records | Survey) -> Reading:
    """Those that cover the line outrank those that do not, and must then agree."""
    if not readings:
        _refuse(
            table,
            "its places do not lie on this survey. It needs two picks or more, by their position "
            f"along the line, which runs from {like.x.min():.7g} to {like.x.max():.7g} m, by their "
            "map coordinates, or by the headers' CDP, record or shot number",
        )
    first, *others = [each for each in readings if each.covered >= COVERED] or readings
    for other in others:
        if np.abs(first.horizon - other.horizon).max() > 2 * like.dt:
            same = first.times.index == other.times.index
            doubt = "its places are in doubt" if same else "several of its columns may be the times"
            _refuse(table, f"{doubt}. It could hold {first}; or {other}")
    return first


def _require_one_label(table: Table, numbers: Numbers, found: Reading) -> None:
    """A label that changes from row to row names horizons or lines. On a map, lines do no harm."""
    harmless = ["remark", "-", *["line"] * (len(found.places.indices) == 2)]
    for index, (column, texts) in enumerate(zip(table.columns, numbers.texts, strict=True)):
        labels = list(texts)
        is_label = column.meaning == "line" or plain(column.name) in ("horizon", "horizon id")
        if is_label and not labels and index != found.times.index:
            values = numbers.column(index)
            labels = [f"{each:g}" for each in np.unique(values[np.isfinite(values)])[:SHOWN]]
        if len(labels) > 1 and column.meaning not in harmless:
            raise InputError(
                f"column {index + 1} has {' and '.join(map(quoted, labels))}, so it may hold "
                "several lines or horizons: export one horizon of one line, or name that column "
                "remark."
            )


def _refuse(table: Table, cause: str) -> NoReturn:
    raise InputError(f"{cause}. {table.first_rows()}. {BY_NAME}.")
