"""Which kind of navigation some files hold, by their content."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from marchops.core.errors import InputError, naming
from marchops.core.files import local, require_file
from marchops.data.in_files import stamp
from marchops.io.navigation.cards import EAST, Card, read_cards
from marchops.io.navigation.listing import Listing
from marchops.io.navigation.p190 import read_p190
from marchops.io.navigation.sps import read_sps
from marchops.io.navigation.table import NAMES, read_positions
from marchops.io.navigation.units import Unstated
from marchops.io.paths import Paths, matching
from marchops.io.text.columns import Columns, entries
from marchops.io.text.lines import first_lines
from marchops.io.text.units import plain

SPS_POINT = 64, 64  # The decimal point of its northing. That of P1/90 comes a column earlier.
FIRST_LINES = 2000  # They show a file's kind.


def read_navigation(positions: Paths, columns: Columns, unstated: Unstated) -> Listing:
    paths = navigation_files(positions)
    if not paths:
        raise InputError("positions names no file: give one, or leave it out.")
    files = tuple((path.resolve(), stamp(path)) for path in paths)
    return _read(files, None if columns is None else tuple(entries(columns)), unstated)


def navigation_files(positions: Paths | None) -> list[Path]:
    if positions is None:
        return []
    if isinstance(positions, Sequence) and not isinstance(positions, str):
        return [path for each in positions for path in navigation_files(each)]
    path = local(positions)
    return [require_file(each) for each in matching(path) or [path]]


@lru_cache(maxsize=1)  # With a file a shot, each of them asks.
def _read(
    files: tuple[tuple[Path, tuple[int, int]], ...], columns: Columns, unstated: Unstated
) -> Listing:
    paths = [path for path, _ in files]
    tables = [path for path in paths if columns is not None or not _holds_cards(path)]
    if tables and len(paths) > 1:
        raise InputError(f"{tables[0]} is neither SPS nor P1/90: give a table as one file.")
    if tables:
        with naming(tables[0]):
            return read_positions(tables[0], columns, unstated)
    cards = [card for path in paths for card in read_cards(path)]
    data = (card for card in cards if _is_data(card))
    if any(card.content[0] == "X" or card.text(SPS_POINT) == "." for card in data):
        return read_sps(cards, unstated)
    return read_p190(cards, unstated)


def _holds_cards(path: Path) -> bool:
    """The rows of a table may start with the same letters, but have their names above them."""
    with naming(path):
        lines = first_lines(path)[:FIRST_LINES]
        if re.match(r"\W*I?OGP\s*,|HC,\d", lines[0]):
            raise InputError(
                "it is IOGP P1/11, which is not read: export the line as P1/90, SPS or a table."
            )
    for card in (Card(path, number, line) for number, line in enumerate(lines, 1)):
        if _is_data(card):
            return True
        names = {NAMES.column(word).meaning for word in plain(card.content).split()}
        if "channel" in names and not re.match(r"H\d", card.content):
            return False
    return False


def _is_data(card: Card) -> bool:
    in_columns = not re.search("[,;]", card.content) and re.search(r"\d", card.text(EAST))
    return card.content[:1] in ("S", "R", "X") and bool(in_columns)
