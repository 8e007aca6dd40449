"""Values as people read them."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

LISTED = 4  # Places that one message names.
TIME_UNITS = (("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
FREQUENCY_UNITS = (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3))


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def duration(seconds: float, digits: int = 6) -> str:
    """A short time, in the largest unit of which it is a tenth or more."""
    fitting = (each for each in TIME_UNITS if not 0 < abs(seconds) < 0.1 * each[1] * (1 - 1e-9))
    unit, size = next(fitting, TIME_UNITS[-1])
    return f"{float(f'{seconds / size:.{digits}g}'):g} {unit}"


def hertz(frequency: float) -> str:
    """A frequency to three digits, in the largest unit that it reaches."""
    unit, size = next((each for each in FREQUENCY_UNITS if frequency >= each[1]), ("Hz", 1))
    return f"{float(f'{frequency / size:.3g}'):g} {unit}"


def metres(lengths: ArrayLike) -> str:
    """One length, or the range of several."""
    ends = (f"{end(np.asarray(lengths)):g}" for end in (np.min, np.max))
    return f"{' to '.join(dict.fromkeys(ends))} m"


def runs_of(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]
