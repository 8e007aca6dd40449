"""Which column of a file of picks may hold the times, and those in seconds."""

from dataclasses import dataclass

import numpy as np

from marchops.core.errors import InputError
from marchops.io.horizon.meanings import Stated
from marchops.io.text.columns import Column
from marchops.io.text.units import LENGTHS, unit_in

UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}
NULLS = (0, 999.25, 999.99, 9999, 9999.99, 99999, 999999, 9999999)  # With either sign.
HUGE = 1e8  # Any larger value, such as 1e30, is a null too.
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
    if stated.one_way or (having("one-way") and not named):
        raise InputError(f"it holds one-way times: export the horizon in two-way time. {OVERRULE}")
    in_time = [index for index in found if not in_metres(index)]
    if (found and not in_time) or (not named and (stated.in_depth or having("depth"))):
        raise InputError(f"it holds depths: export the horizon in two-way time. {OVERRULE}")
    return in_time


def in_seconds(
    index: int, column: Column, values: np.ndarray, stated: Stated, dt: float, end: float
) -> Times:
    """For records that are sampled at ``dt`` up to ``end``."""
    size = np.abs(values)
    missing = np.isin(size, NULLS) | np.isin(values, [-999, *stated.nulls]) | ~(size < HUGE)
    missing |= (values == -1) & (values[~missing] > 0).any()
    picked = values[~missing]
    if not picked.size or picked.min() < 0 < picked.max():
        raise InputError("it has no times, or some of each sign: export two-way times.")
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
