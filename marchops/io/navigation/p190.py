"""UKOOA P1/90: each shot's card is followed by those of its receivers, three to a card."""

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.cards import EAST, Card, stated_unit
from marchops.io.navigation.listing import Listing

POINT, NORTH = (20, 25), (56, 64)
GROUP_STARTS = 2, 28, 54
GROUP_FIELDS = (0, 3), (4, 12), (13, 21), (22, 25)  # Its number, easting, northing and depth.
TO_METRES = 58, 72


def read_p190(cards: list[Card], unit: float) -> Listing:
    across, down = (stated_unit(cards, header, TO_METRES, unit) for header in ("H2000", "H2001"))
    rows, shot = [], None
    for card in cards:
        if card.content.startswith("S"):
            shot = card.number(POINT), across * card.number(EAST), across * card.number(NORTH)
        elif card.content.startswith("R"):
            if shot is None:
                raise card.error("receivers come before any shot: give the whole file.")
            for start in GROUP_STARTS:
                group, east, north, depth = ((start + a, start + b) for a, b in GROUP_FIELDS)
                if card.text(group):
                    place = across * card.number(east), across * card.number(north)
                    height = -down * card.number(depth, blank=np.nan)
                    rows.append((shot[0], card.number(group), *shot[1:], *place, height))
    if not rows:
        raise InputError(
            f"{cards[0].path} has no receivers after its shots: give the P1/90 file that has R "
            "records, or all three files of SPS."
        )
    return Listing.of(rows, ("sx", "sy", "gx", "gy", "gelev"), by_record=False)
