"""Lines of 80 columns, as SPS and P1/90 files hold."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from marchops.core.errors import InputError, naming
from marchops.io.text.lines import blocks_of_lines, quoted
from marchops.io.text.units import LENGTHS, unit_in

Span = tuple[int, int]
"""The first and the last column, counted from 1 as the standards do."""

LARGEST_FILE = 1e9  # In bytes.
EAST = 47, 55  # Both formats have a point's easting here.
VALUE = 33, 200  # That of a header card, which may overrun the card's end.
FACTOR = re.compile(r"\d*[.,]\d+(?:[eE][-+]?\d{1,2})?")
SAME_UNIT = 1e-3  # Relative. All kinds of feet are so alike.


class Card(NamedTuple):
    path: Path
    line: int
    content: str

    def text(self, columns: Span) -> str:
        return self.content[columns[0] - 1 : columns[1]].strip()

    def number(self, columns: Span, blank: float | None = None) -> float:
        """A blank field is refused, unless it has the value ``blank``."""
        text = self.text(columns)
        if not text and blank is not None:
            return blank
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(
            f"columns {columns[0]} to {columns[1]} hold {quoted(text)}, and no number: put "
            "each value in the columns of its format, with no tabs."
        )

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.line}: {cause}")


def read_cards(path: Path) -> list[Card]:
    with naming(path):
        lines = (line for block in blocks_of_lines(path, LARGEST_FILE) for line in block)
        return [Card(path, number, line) for number, line in enumerate(lines, 1)]


def stated_unit(cards: Sequence[Card], given: float | None) -> float | None:
    """In metres, from header cards that name a unit or give its factor.

    A factor is the more exact. If they disagree, or name an unknown unit, the ``given`` one counts.
    """
    named, factors, unknown = [], [], None
    for card in cards:
        # Without the card's code, the words that describe a factor, and P1/90's code of the unit.
        text = re.sub(r"^H\d+|(?i:factor to \w+)|\b[12](?=\s*[A-Za-z]{3})", " ", card.content)
        stated = (float(each.replace(",", ".")) for each in FACTOR.findall(text))
        factors += [factor for factor in stated if factor][:1]
        if unit := unit_in(re.sub(r"[\d.]+", " ", text), LENGTHS):
            named.append(unit)
        elif re.search("[A-Za-z]{3}|^2", card.text(VALUE)):
            unknown = card
    every = factors + named
    if every and max(every) < (1 + SAME_UNIT) * min(every):
        return every[0]
    if given is None and (every or unknown):
        raise (unknown or cards[0]).error(
            f"the cards {' and '.join(dict.fromkeys(quoted(each.content) for each in cards))} do "
            "not state one known unit: correct them, or give units (--units)."
        )
    return None
