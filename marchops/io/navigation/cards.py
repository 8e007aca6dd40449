"""Lines of 80 columns, as SPS and P1/90 files hold."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from marchops.core.errors import InputError
from marchops.core.text import printable

Columns = tuple[int, int]
"""The first and the last, counted from 1 as the standards do."""

EAST = 47, 55  # Both formats have a point's easting here.


@dataclass(frozen=True)
class Card:
    path: Path
    line: int
    content: str

    def text(self, columns: Columns) -> str:
        return self.content[columns[0] - 1 : columns[1]].strip()

    def number(self, columns: Columns, blank: float | None = None) -> float:
        """A blank field is refused, unless it has the value ``blank``."""
        text = self.text(columns)
        if not text and blank is not None:
            return blank
        try:
            if np.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(
            f"columns {columns[0]} to {columns[1]} hold {printable(text)!r}, and no number: put "
            "each value in the columns of its format, with no tabs."
        )

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")


def read_cards(path: Path) -> list[Card]:
    lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    return [Card(path, number, line.decode("latin-1")) for number, line in enumerate(lines, 1)]


def stated_unit(cards: list[Card], header: str, columns: Columns, usual: float) -> float:
    """The factor to metres on the first card that starts with ``header``, or else the usual one."""
    for card in (card for card in cards if card.content.startswith(header)):
        try:
            return float(card.text(columns).rstrip(";")) or usual
        except ValueError:
            break
    return usual
