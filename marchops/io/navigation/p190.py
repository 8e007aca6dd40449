"""UKOOA P1/90: each shot's card is followed by those of its receivers, three to a card."""

from collections.abc import Iterator

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.cards import EAST, Card, stated_unit
from marchops.io.navigation.listing import Listing
from marchops.io.navigation.units import Unstated, in_words, is_feet

POINT, NORTH, STREAMER = (20, 25), (56, 64), (80, 80)
# Of each receiver on a card: its number, easting, northing and depth.
GROUPS = [[(i, i + 3), (i + 4, i + 12), (i + 13, i + 21), (i + 22, i + 25)] for i in (2, 28, 54)]


def read_p190(cards: list[Card], unstated: Unstated) -> Listing:
    across, down = (
        stated_unit([card for card in cards if card.content.startswith(code)], unstated.given)
        for code in ("H2000", "H2001")
    )
    across = across or unstated.unit()
    rows = np.fromiter(_traces(cards), (float, 7))
    if not len(rows):
        raise InputError(
            f"{cards[0].path} has no receivers after its shots: give the P1/90 file that has R "
            "records, or all three files of SPS."
        )
    if is_feet(across) and not (down or unstated.given) and np.nan_to_num(rows[:, 6]).any():
        raise InputError(
            f"{cards[0].path} has its grid in feet, and no card H2001 for the unit of its depths: "
            "add one, or give that unit as units (--units)."
        )
    down = down or unstated.given or 1.0
    shots, channels, *places, depth = rows[np.isfinite(rows[:, :6]).all(axis=1)].T
    words = dict(zip(("sx", "sy", "gx", "gy"), across * np.array(places), strict=True))
    description = f"P1/90, with coordinates in {in_words(across)} and depths in {in_words(down)}"
    return Listing(shots, channels, words | {"gelev": -down * depth}, False, description)


def _traces(cards: list[Card]) -> Iterator[tuple[float, ...]]:
    """Each one's shot, channel, source, receiver and depth, with NaN for what is blank."""
    nowhere = np.nan, np.nan, np.nan
    shot, seen = nowhere, set[tuple[str, float]]()
    for card in cards:
        if card.content.startswith("S"):
            shot = card.number(POINT), card.number(EAST, np.nan), card.number(NORTH, np.nan)
            seen.clear()
        elif card.content.startswith("R"):
            streamer = card.text(STREAMER)
            for group, *fields in (each for each in GROUPS if card.text(each[0])):
                if (key := (streamer, card.number(group))) in seen:
                    shot = nowhere  # These belong to the next shot, whose card is missing.
                seen.add(key)
                yield shot[0], key[1], *shot[1:], *(card.number(each, np.nan) for each in fields)
