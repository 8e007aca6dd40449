"""Which kind of navigation some files hold, by their content."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from marchops.core.errors import InputError
from marchops.core.files import local, require_file
from marchops.data.in_files import stamp
from marchops.io.navigation.cards import EAST, Card, read_cards
from marchops.io.navigation.listing import Listing
from marchops.io.navigation.p190 import read_p190
from marchops.io.navigation.sps import read_sps
from marchops.io.navigation.table import read_positions
from marchops.io.paths import Paths, matching

SPS_POINT = 64, 64  # The decimal point of its northing. That of P1/90 comes a column earlier.


def read_navigation(positions: Paths, unit: float) -> Listing:
    """``unit`` is that of lengths whose file does not state one, in metres."""
    paths = _files(positions)
    if not paths:
        raise InputError("positions names no file: give one, or leave it out.")
    return _read(tuple((path.resolve(), stamp(path)) for path in paths), unit)


def _files(positions: Paths) -> list[Path]:
    if isinstance(positions, Sequence) and not isinstance(positions, str):
        return [path for each in positions for path in _files(each)]
    path = local(positions)
    return [require_file(each) for each in matching(path) or [path]]


@lru_cache(maxsize=1)  # With a file a shot, each of them asks.
def _read(files: tuple[tuple[Path, tuple[int, int]], ...], unit: float) -> Listing:
    cards = [card for path, _ in files for card in read_cards(path)]
    data = [card for card in cards if _is_data(card)]
    if any(card.content[0] == "X" or card.text(SPS_POINT) == "." for card in data):
        return read_sps(cards, unit)
    if data:
        return read_p190(cards, unit)
    if len(files) > 1:
        raise InputError(f"{files[0][0]} is neither SPS nor P1/90: give a table as one file.")
    return read_positions(files[0][0], unit)


def _is_data(card: Card) -> bool:
    """The names above a table may start with the same letters, but hold no such numbers."""
    in_columns = not re.search("[,;]", card.content) and re.search(r"\d", card.text(EAST))
    return card.content[:1] in ("S", "R", "X") and bool(in_columns)
