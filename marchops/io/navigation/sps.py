"""SPS: cards of source points (S) and receiver points (R), and of each record's relations (X)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.cards import EAST, Card, Columns, stated_unit
from marchops.io.navigation.listing import Listing

NORTH, ELEVATION, TO_METRES = (56, 65), (66, 71), (33, 46)
Station = tuple[str | float, float, float]
"""A line, a point and its index."""


@dataclass(frozen=True)
class Revision:
    """Where its fields are. Each station has three: see ``Station``."""

    station: tuple[Columns, ...]
    depth: Columns
    water_depth: Columns
    record: Columns
    source: tuple[Columns, ...]
    channels: tuple[Columns, ...]
    first_receiver: tuple[Columns, ...]
    last_point: Columns


FIRST = Revision(
    station=((2, 17), (18, 25), (26, 26)),
    depth=(33, 36),
    water_depth=(43, 46),
    record=(8, 11),
    source=((14, 29), (30, 37), (38, 38)),
    channels=((39, 42), (43, 46), (47, 47)),
    first_receiver=((48, 63), (64, 71), (80, 80)),
    last_point=(72, 79),
)
SECOND = Revision(
    station=((2, 11), (12, 21), (24, 24)),
    depth=(31, 34),
    water_depth=(41, 46),
    record=(8, 15),
    source=((18, 27), (28, 37), (38, 38)),
    channels=((39, 43), (44, 48), (49, 49)),
    first_receiver=((50, 59), (60, 69), (80, 80)),
    last_point=(70, 79),
)


def read_sps(cards: list[Card], unit: float) -> Listing:
    """Many files do not state their revision, so the other one is tried if the likelier fails."""
    if absent := sorted({"S", "R", "X"} - {card.content[:1] for card in cards}):
        raise InputError(
            f"SPS has three files, and that with {' and that with '.join(absent)} records is "
            "missing: give all three, each with its own --positions on the command line."
        )
    stated = any(card.content.startswith("H00 ") and "SPS001" in card.content for card in cards)
    likelier, other = (FIRST, SECOND) if stated else (SECOND, FIRST)
    unit = stated_unit(cards, "H201", TO_METRES, unit)
    try:
        return _listing(cards, likelier, unit)
    except InputError:
        with suppress(InputError):
            return _listing(cards, other, unit)
        raise


def _listing(cards: list[Card], revision: Revision, unit: float) -> Listing:
    sources, receivers = (_points(cards, kind, revision, unit) for kind in "SR")
    rows = []
    for card in (card for card in cards if card.content.startswith("X")):
        record, source = card.number(revision.record), _station(card, revision.source)
        first, last = (card.number(columns) for columns in revision.channels[:2])
        channels = np.arange(first, last + 1, card.number(revision.channels[2], blank=1) or 1)
        line, point, index = _station(card, revision.first_receiver)
        points = np.linspace(point, card.number(revision.last_point), len(channels)).round(2)
        shot = _place(sources, source, card, "source")[:4]
        for channel, each in zip(channels, points.tolist(), strict=True):
            x, y, elevation, depth, water = _place(receivers, (line, each, index), card, "receiver")
            # A node on the sea floor often has only the depth of the water.
            height = np.nan_to_num(elevation) - np.nan_to_num(depth)
            height = height if height != 0 else -water
            rows.append((record, channel, *shot, x, y, height))
    if not rows:
        raise InputError("The X records of SPS name no channel: each must end after it starts.")
    return Listing.of(rows, ("sx", "sy", "selev", "sdepth", "gx", "gy", "gelev"), by_record=True)


def _points(cards: list[Card], kind: str, revision: Revision, unit: float) -> dict[Station, tuple]:
    """Each one's easting, northing, elevation, depth and water depth."""
    found: dict[Station, tuple] = {}
    for card in (card for card in cards if card.content.startswith(kind)):
        place = [unit * card.number(columns) for columns in (EAST, NORTH)]
        upright = ELEVATION, revision.depth, revision.water_depth
        values = (*place, *(unit * card.number(columns, blank=np.nan) for columns in upright))
        if found.setdefault(_station(card, revision.station), values)[:2] != values[:2]:
            raise card.error("this point stands elsewhere above: give it another index.")
    return found


def _station(card: Card, fields: tuple[Columns, ...]) -> Station:
    line: str | float = card.text(fields[0])
    with suppress(ValueError):
        line = float(line)
    return line, round(card.number(fields[1]), 2), card.number(fields[2], blank=1)


def _place(points: dict[Station, tuple], station: Station, card: Card, kind: str) -> tuple:
    if station not in points:
        raise card.error(
            f"the {kind} at point {station[1]:.10g} of line {station[0]}, index {station[2]:g}, is "
            f"not among the {kind} points: give the three files of one survey."
        )
    return points[station]
