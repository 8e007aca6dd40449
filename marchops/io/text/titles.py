"""What the titles and comments above a table say of its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from marchops.core.errors import InputError
from marchops.io.text.cells import number
from marchops.io.text.lines import quoted
from marchops.io.text.units import LENGTHS, LONGEST, TIMES, plain, unit_in

DEPTH = r"\b(depths?|tvd\w*|elev(ation)?s?|heights?)\b"
ONE_WAY = r"\b(owt+|one ?way)\b"
DOWN = rf"{DEPTH}|\b(z|vertical)\b"
ACROSS = r"\b(x|y|xy|coord\w*|horizontal|positions?|distances?|grid|map|projection|plane|utm)\b"
# As in "Water depth 120 m" or "Spacing (m): 12.5", which are not about the columns.
QUANTITY = re.compile(r"[:=]\s*[-+]?\d|\d\s*(m|ft|km|ms|feet|metres|meters)\b", re.IGNORECASE)
# These are units only where a unit is due, as in "in m", "(s)" or "Unit: us". "US Gulf" has none.
SHORT = re.compile(r"\b(m|s|us|ns)\b", re.IGNORECASE)
DUE = re.compile(r"(?:^|\b(?:in|are)\b|[:=(\[])\s*(m|M|s|us|ns)\s*(?:[)\]]|\.?$)")
NULL = re.compile(r"(?:null|undef)[^\d,;]*?(-?\d\S*)", re.IGNORECASE)


@dataclass
class Stated:
    """Units are in metres and seconds, and None where no title gives one.

    Attributes
    ----------
    across, down, lengths : float or None
        The unit of places, that of depths, and one that is not said to be either's.
    seconds : float or None
    of_depth, of_one_way : str or None
        A title that suggests that the table holds depths, or one-way times.
    nulls : list of float
    """

    across: float | None = None
    down: float | None = None
    lengths: float | None = None
    seconds: float | None = None
    of_depth: str | None = None
    of_one_way: str | None = None
    nulls: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, titles: Sequence[str]) -> "Stated":
        stated, in_length, hints = cls(), [], []
        for title in (each[:LONGEST] for each in titles):
            stated.nulls += [number(found, ".") for found in NULL.findall(title)]
            for clause in filter(lambda each: not QUANTITY.search(each), re.split("[,;]", title)):
                words, units = (
                    plain(clause),
                    " ".join([SHORT.sub("", clause), *DUE.findall(clause)]),
                )
                length, time = unit_in(units, LENGTHS), unit_in(units, TIMES)
                kinds = [
                    kind
                    for kind, form in (("across", ACROSS), ("down", DOWN))
                    if re.search(form, words)
                ]
                for kind in kinds or ["lengths"]:
                    stated._settle(kind, length, title)
                stated._settle("seconds", time, title)
                if length and "down" in kinds and not time:
                    in_length.append(title)
                if re.search(DEPTH, words) or (length and not kinds):
                    hints.append(title)
                if re.search(ONE_WAY, words):
                    stated.of_one_way = title
        # A unit of time outweighs a mere hint, as in Petrel's "Unit in depth: ms".
        stated.of_depth = next(iter(in_length + ([] if stated.seconds else hints)), None)
        return stated

    @property
    def has_units(self) -> bool:
        return any((self.across, self.down, self.lengths, self.seconds))

    def _settle(self, kind: str, unit: float | None, title: str) -> None:
        if unit and getattr(self, kind) not in (None, unit):
            raise InputError(
                f"the title {quoted(title)} states another unit than an earlier one: remove one."
            )
        setattr(self, kind, unit or getattr(self, kind))
