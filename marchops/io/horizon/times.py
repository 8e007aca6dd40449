"""Which column of a file of picks may hold the times, and those in seconds."""

import re
from dataclasses import dataclass

import numpy as np

from marchops.core.errors import InputError
from marchops.io.horizon.meanings import TIME
from marchops.io.text.columns import Column
from marchops.io.text.lines import quoted
from marchops.io.text.numbers import is_null
from marchops.io.text.titles import Stated
from marchops.io.text.units import LENGTHS, plain, unit_in

UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}
OVERRULE = "If they are two-way times, say so in columns (--columns), as in 'x, y, time (ms)'."


@dataclass(frozen=True)
class Times:
    """In seconds, with NaN where nothing was picked. ``unit`` is the file's."""

    index: int
    values: np.ndarray
    unit: float


def candidates(columns: list[Column], stated: Stated) -> list[int]:
    """The columns that are named as times; or else as z; or else those with no known name."""

    def having(*meanings: str) -> list[int]:
        return [index for index, column in enumerate(columns) if column.meaning in meanings]

    def in_metres(index: int) -> bool:
        return unit_in(columns[index].unit, LENGTHS) is not None

    if given := [index for index in having("time") if columns[index].given]:
        return given
    timed = [index for index in having("z", "") if columns[index].seconds]
    found = (having("time") + timed) or having("z") or having("")
    named = bool(having("time") or timed)

    def name_of(indices: list[int]) -> str | None:
        return columns[indices[0]].name if indices else None

    in_time = [index for index in found if not in_metres(index)]
    one_way = stated.of_one_way or (None if named else name_of(having("one-way")))
    depth = None if in_time else name_of(found)
    depth = depth or (None if named else stated.of_depth or name_of(having("depth")))
    for what, words in (("one-way times", one_way), ("depths", depth)):
        if words:
            raise InputError(
                f"by {quoted(words)} it holds {what}: export it in two-way time. {OVERRULE}"
            )
    return in_time


def in_seconds(
    index: int, column: Column, values: np.ndarray, stated: Stated, dt: float, end: float
) -> Times:
    """For records that are sampled at ``dt`` up to ``end``."""
    if not column.seconds and re.sub(TIME, "", plain(column.unit)).strip():
        raise InputError(f"the unit of {quoted(column.name)} is no known one of time. {OVERRULE}")
    size, missing = np.abs(values), is_null(values) | np.isin(values, [0, *stated.nulls])
    missing |= np.isin(values, (-1, -9, -99)) & (values[~missing] > 0).any()
    if not (picked := values[~missing]).size:
        raise InputError("it has no times: export the horizon with its two-way times.")
    if picked.min() < 0 < picked.max():
        raise InputError(
            f"it has times of each sign, from {picked.min():g} to {picked.max():g}: correct them, "
            "or name its null value in a title, as in '# Null value: -5'."
        )
    usual = float(np.median(np.abs(picked)))
    # The units lie a thousand apart, so at most one puts the times within the records.
    possible = [each for each in UNITS if each > dt / 100] or [min(UNITS)]
    fitting = next((each for each in possible if usual * each < end), possible[-1])
    unit = column.seconds or stated.seconds or fitting
    if not end / 1000 < usual * unit < end:
        raise InputError(
            f"its times are about {usual * unit:g} s, and the records end at "
            f"{end:g} s: check the unit, and that they are two-way times."
        )
    return Times(index, np.where(missing, np.nan, size * unit), unit)
