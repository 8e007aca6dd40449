"""A horizon's picks. They are either placed on the survey beyond doubt, or refused."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import KDTree, QhullError

from marchops.core.errors import InputError, naming, warn
from marchops.core.files import PathLike
from marchops.data import Records, Survey
from marchops.io.kill_words import plain
from marchops.io.tables import METRES, NumberTable, read_table, unit_in

# What a column's name may mean, matched against its words in this order.
MEANINGS = {
    "depth": r".*\b(depth|tvd\w*|elevation)\b.*",
    "one-way": r".*\b(owt+|one ?way)\b.*",
    "attribute": r".*\b(amp|amplitude|quality|confidence|velocity|phase)\b.*",
    "time": r".*\b(twt+|time|ms|msec|seconds?)\b.*|(t|t0|z|pick|horizon|value)( [mμun]?s| sec)?",
    "crossline": r"x ?line\b.*",
    "east": r"(\w+ )?(x|east|easting|cdpx|cmpx|utmx|sx)\b.*",
    "north": r"(\w+ )?(y|north|northing|cdpy|cmpy|utmy|sy)\b.*",
    "along": r"(distance|position|pos)\b.*",
    "cdp": r"(cdp|cmp)( ?(no|nr|num|number))?",
    "fldr": r"(ffid|fldr|(field )?record)( ?(no|nr|num|number))?",
    "shot": r"(sp|ep|shot ?(point)?|source( point)?)( ?(no|nr|num|number))?",
}
SECONDS = {
    "ms": 1e-3,
    "msec": 1e-3,
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
WITH_UNIT = rf"[-+\d.,]+ ?({'|'.join(SECONDS | METRES)})"
NULLS = (0, 999.25, 999.99, 9999, 99999, 999999)  # With either sign; and whatever is beyond 1e9.
STRAY = 5.0  # Times the usual time, a pick has a digit too many; and under 1 / 25, another unit.
TWO_HORIZONS = 0.1  # The share of their time by which two picks at one place may differ.
COVERED = 0.8  # Of the stations. Picks that span fewer get a warning.
LEAST_COVERED = 0.3  # Numbers that span fewer are taken to mean something else.


def read_horizon(path: PathLike, like: Records | Survey) -> np.ndarray:
    """A horizon's two-way times at the stations ``like.x``, in seconds, from a file of picks.

    Each line holds a pick: its place and its time, between commas, semicolons, tabs or blanks. The
    place is a position along the line, map coordinates, or a CDP, record or shot point number of
    the headers. Times are in seconds or milliseconds, and may be negative. Names above the columns
    say which is which; without them the numbers must fit the survey in one way only.

    Parameters
    ----------
    path : path
    like : Records or Survey

    Returns
    -------
    array, (station,)
        Interpolated between the picks, and level beyond the last ones.
    """
    if not isinstance(like, Records | Survey):
        raise InputError(f"like is a {type(like).__name__}: give the Records or the Survey.")
    table = read_table(path)
    with naming(path):
        if any(all(re.fullmatch(WITH_UNIT, cell) for cell in each) for each in table.labels):
            raise InputError("its numbers have units beside them: name each above its column.")
        if any(len(each) > 1 for each in table.labels):
            raise InputError("it holds several lines or horizons: export one horizon of one line.")
        meanings = [_meaning(name) for name in table.names]
        column = _time_column(table, meanings, like)
        times = _seconds(table, column, like)
        picked = np.isfinite(times)
        _require_one_horizon(np.delete(table.values, column, axis=1)[picked], times[picked])
        readings = {
            what: found
            for what, places in _places(table, meanings, column, like)
            if (found := _at_stations(places[picked], times[picked], like))[1] >= LEAST_COVERED
        }
        horizon, covered = _only(readings, like.dt)
    if covered < COVERED:
        warn(f"{path} covers {covered:.0%} of the stations, and is level beyond: pick the rest.")
    return horizon


def _meaning(name: str) -> str:
    words = plain(name)[:80]
    return next((key for key, form in MEANINGS.items() if re.fullmatch(form, words)), "")


def _time_column(table: NumberTable, meanings: list[str], like: Records | Survey) -> int:
    """The one that is named so, or else the last. No other may pass for the times as well."""
    named = [index for index, meaning in enumerate(meanings) if meaning == "time"]
    column = named[0] if named else len(meanings) - 1
    while column and meanings[column] == "attribute":
        column -= 1
    in_depth = re.search(r"\b(domain|z unit)\W*(depth|m|ft|met\w+|feet)\b", table.remarks, re.I)
    in_metres = meanings[column] in ("", "time") and unit_in(table.names[column], METRES)
    if in_depth or in_metres or (not named and "depth" in meanings):
        raise InputError("it holds depths: export the horizon in two-way time.")
    if not named and "one-way" in meanings:
        raise InputError("it holds one-way times: export the horizon in two-way time.")
    if len(meanings) < 2 or meanings[column] not in ("", "time"):
        raise InputError("it has no time beside each place: give two columns, such as x and time.")
    if len(named) > 1 or (not named and _may_be_times(table, meanings, column - 1, like)):
        raise InputError("several of its columns may be the times: name one of them time.")
    return column


def _may_be_times(
    table: NumberTable, meanings: list[str], column: int, like: Records | Survey
) -> bool:
    """Whether a column after the first lies within the records, and is no place or count."""
    values = np.abs(table.values[:, column])
    values = values[np.isfinite(values)]
    if column < 1 or meanings[column] or not values.size:
        return False
    within = any(like.dt < np.median(values) * unit < like.t[-1] for unit in (1, 1e-3))
    in_seconds = values.max() < like.t[-1] and np.any(values % 1)
    return bool(within and (in_seconds or table.names[column]) and not _counts(table.names[column]))


def _counts(name: str) -> bool:
    return bool(re.search(r"\b(trace|\w*line|il|xl|no|nr|num\w*|id|index)\b", plain(name)))


def _seconds(table: NumberTable, column: int, like: Records | Survey) -> np.ndarray:
    """NaN where nothing was picked."""
    values, end = table.values[:, column], like.t[-1]
    missing = np.isin(np.abs(values), NULLS) | np.isin(values, (-999, -1)) & (np.nanmax(values) > 0)
    values = np.where(missing | ~(np.abs(values) < 1e9), np.nan, values)
    if not np.isfinite(values).any() or np.nanmin(values) < 0 < np.nanmax(values):
        raise InputError("it has no times, or some of each sign: export two-way times.")
    values = np.abs(values)
    usual, unit = np.nanmedian(values), unit_in(table.names[column], SECONDS)
    if unit is None:  # The units lie a thousand apart, so only one puts it within the records.
        unit = next((each for each in (1, 1e-3, 1e-6, 1e-9) if usual * each < end), 1)
    if not end / 1000 < usual * unit < end:
        raise InputError(
            f"its times are about {usual * unit:g} s, and the records end at "
            f"{end:g} s: check the unit, and that they are two-way times."
        )
    stray = values[(values > STRAY * usual) | (values < usual / STRAY**2)]
    if stray.size:
        raise InputError(
            f"it has a time of {stray[0]:g} among others of about {usual:g}: correct that pick."
        )
    return np.asarray(values * unit)


def _require_one_horizon(others: np.ndarray, times: np.ndarray) -> None:
    """Picks that share all of their other numbers, or all but a horizon's own, must agree."""
    varied = np.array([len(np.unique(each)) for each in others.T])
    places = np.nan_to_num(others[:, varied > np.sqrt(varied.max())])
    group = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    means = (np.bincount(group, times) / np.bincount(group))[group]
    if np.mean(np.abs(times - means) > TWO_HORIZONS / 2 * means) > 0.5:
        raise InputError("it has several times at each place: export one horizon.")


def _places(
    table: NumberTable, meanings: list[str], time: int, like: Records | Survey
) -> Iterator[tuple[str, np.ndarray]]:
    """Each way to read the picks' places, as (pick, axis) coordinates like the stations'."""
    no_places = ("", "time", "one-way", "attribute")
    named = {meaning: meanings.index(meaning) for meaning in meanings if meaning not in no_places}
    free = [index for index, meaning in enumerate(meanings) if index != time and not meaning]
    values, area = table.values, getattr(like, "y", None) is not None
    own_unit = like.in_files.to_metres if like.in_files else 1.0

    def metres(*columns: int) -> np.ndarray:
        unit = unit_in(table.names[columns[0]], METRES) or own_unit
        return np.asarray(values[:, columns] * unit)

    pairs = [(named["east"], named["north"])] if {"east", "north"} <= named.keys() else []
    found = False
    for pair in pairs or ([] if named else list(pairwise(free))):
        if (places := metres(*pair) if area else _along_line(metres(*pair), like)) is not None:
            found = found or _at_stations(places, np.ones(len(places)), like)[1] >= LEAST_COVERED
            yield "map coordinates", places
    if found or area:  # Coordinates that fit say more than any number.
        return
    for column in [] if pairs and len(named) == 2 else list(named.values()) or free:
        meaning, label = meanings[column], f" in column {column + 1}"
        if meaning in ("", "along") or (meaning == "east" and not pairs):
            yield "positions" + label, metres(column)
        if meaning in ("", "east") and not pairs and like.frame and abs(like.frame.eastward) > 0.1:
            yield "eastings" + label, (metres(column) - like.frame.east) / like.frame.eastward
        for word in {"": ("cdp", "fldr", "ep"), "shot": ("ep", "fldr")}.get(meaning, (meaning,)):
            if (places := _by_number(values[:, column], word, like)) is not None:
                yield f"the headers' {word}" + label, places


def _along_line(points: np.ndarray, like: Records | Survey) -> np.ndarray | None:
    """The picks that lie nearest to the line, where a whole map was exported."""
    along, across = (like.frame.to_own(points) if like.frame else points).T
    spacing = float(np.median(np.diff(np.sort(like.x)))) if len(like.x) > 1 else np.inf
    if not (known := np.isfinite(along + across)).any():
        return None
    between = KDTree(points[known]).query(points[known], k=2)[0][:, 1]
    reach = max(2 * spacing, np.median(between) if np.ptp(across[known]) > 4 * spacing else 0)
    return np.where(np.abs(across) <= reach, along, np.nan)[:, None]


def _by_number(numbers: np.ndarray, word: str, like: Records | Survey) -> np.ndarray | None:
    """A CDP lies at its midpoint, and any other number at its source."""
    if like.in_files is None or word not in like.in_files.numbers:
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
    return np.asarray(np.interp(within, known, means) + rate * (numbers - within))[:, None]


def _at_stations(
    places: np.ndarray, times: np.ndarray, like: Records | Survey
) -> tuple[np.ndarray, float]:
    """The times at the stations, and the share of those that lie between the picks."""
    known = np.isfinite(places).all(axis=1)
    places, group = np.unique(places[known], axis=0, return_inverse=True)
    times = np.bincount(group.ravel(), times[known]) / np.bincount(group.ravel())
    if len(places) < 2:
        return times, 0.0
    if places.shape[1] == 1:
        inside = (like.x >= places[0]) & (like.x <= places[-1])
        return np.interp(like.x, places[:, 0], times), float(inside.mean())
    assert isinstance(like, Survey)
    stations = like.stations.points
    try:
        between = griddata(places, times, stations)
    except QhullError:  # They lie on one line.
        return times, 0.0
    nearest = times[KDTree(places).query(stations)[1]]
    return np.where(np.isnan(between), nearest, between), float(np.isfinite(between).mean())


def _only(readings: dict[str, tuple[np.ndarray, float]], dt: float) -> tuple[np.ndarray, float]:
    """Those that cover the line outrank those that do not, and must then agree."""
    if not readings:
        raise InputError(
            "its places do not lie on this survey. Give two picks or more, by their position along "
            "the line, their map coordinates, or the headers' CDP, record or shot point number."
        )
    covering = {what: found for what, found in readings.items() if found[1] >= COVERED} or readings
    first, *others = covering.values()
    if any(np.abs(first[0] - other[0]).max() > 2 * dt for other in others):
        raise InputError(
            f"its places could be {' or '.join(covering)}: put a line of names above the columns, "
            "such as 'cdp time' or 'position time', and keep one column of places."
        )
    return first
