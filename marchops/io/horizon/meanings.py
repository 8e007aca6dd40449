"""What the names and the titles in a file of picks say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from marchops.core.errors import InputError
from marchops.io.text.cells import number
from marchops.io.text.columns import COUNTED, LINE, REMARK, Vocabulary
from marchops.io.text.units import LENGTHS, TIMES, plain, stated_in, unit_in

DEPTH = r"\b(depths?|tvd\w*|elevations?)\b"
ONE_WAY = r"\b(owt+|one ?way)\b"
TIME = r"\b(twt+|times?|two ?way)\b"
VERTICAL = rf"{DEPTH}|\b(z|vertical)\b"
HORIZONTAL = r"\b(x|y|xy|coord\w*|horizontal|positions?|distances?|grid|map|projection)\b"
NAMES = Vocabulary(
    {
        "depth": f".*{DEPTH}.*",
        "one-way": f".*{ONE_WAY}.*",
        "attribute": r".*\b(amp|amplitude|quality|confidence|velocity|phase)\b.*",
        "time": f".*{TIME}.*|t|t0",
        "z": r"z|z values?",
        "count": rf"(in ?line|cross ?line|x ?line|il|xl|inl|crl|trace|row|column|index){COUNTED}",
        "x": r"(\w+ )?(x|east|easting|cdpx|cmpx|utmx|sx)\b.*",
        "y": r"(\w+ )?(y|north|northing|cdpy|cmpy|utmy|sy)\b.*",
        "position": r"(distance|position|pos)\b.*",
        "cdp": rf"(cdp|cmp){COUNTED}",
        "record": rf"(ffid|fldr|(field )?record){COUNTED}",
        "shot": rf"(sp|ep|shot ?(point)?|source( point)?){COUNTED}",
        "line": LINE,
        "remark": REMARK,
    }
)


@dataclass(frozen=True)
class Stated:
    """What the titles say of the columns whose names leave it open.

    Attributes
    ----------
    metres, seconds : float or None
        The units of the places and of the times.
    in_depth, one_way : bool
    nulls : list of float
    """

    metres: float | None
    seconds: float | None
    in_depth: bool
    one_way: bool
    nulls: list[float]

    @classmethod
    def of(cls, titles: Sequence[str]) -> "Stated":
        lengths, times, in_depth = set(), set(), False
        for title in titles:
            words, units = plain(title), stated_in(title)
            length, time = unit_in(units, LENGTHS), unit_in(units, TIMES)
            across = bool(re.search(HORIZONTAL, words)) or time is not None
            down = bool(re.search(VERTICAL, words)) and time is None
            times.add(time)
            lengths.add(length if across else None)
            # A length that is not said to be a place's could be the horizon's.
            in_depth |= length is not None and (down or not across)
            in_depth |= bool(re.search(DEPTH, words))
        seconds = _only(times, "times")
        text = "\n".join(map(plain, titles))
        nulls = (re.search(r"(null|undef)\D*?(-?\d\S*)", each[:200], re.I) for each in titles)
        return cls(
            _only(lengths, "places"),
            seconds,
            in_depth and seconds is None,
            bool(re.search(ONE_WAY, text)),
            [number(found[2], ".") for found in nulls if found],
        )


def _only(units: set[float | None], what: str) -> float | None:
    if len(units := units - {None}) > 1:
        raise InputError(f"its titles state two units for the {what}: remove one of them.")
    return next(iter(units), None)
