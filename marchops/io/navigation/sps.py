"""SPS: cards of source points (S) and receiver points (R), and of each record's relations (X)."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.cards import EAST, Card, Columns, stated_unit
from marchops.io.navigation.listing import MOST_TRACES, Listing
from marchops.io.navigation.units import Unstated, in_words

NORTH, ELEVATION = (56, 65), (66, 71)
KILLED, MARKER = "KL", "PM"  # Point codes. A permanent marker is no station.
ABSENT = (np.nan,) * 4 + (False,)
Station = tuple[str | float, float, float]
"""A line, a point and its index."""
Point = tuple[float, float, float, float, bool]
"""Easting, northing, the surface's elevation and the depth below it; and whether it is killed."""


@dataclass(frozen=True)
class Revision:
    """Where its fields are. Each station has three: see ``Station``."""

    name: str
    station: tuple[Columns, ...]
    code: Columns
    depth: Columns
    water_depth: Columns
    record: Columns
    source: tuple[Columns, ...]
    channels: tuple[Columns, ...]
    first_receiver: tuple[Columns, ...]
    last_point: Columns


FIRST = Revision(
    name="SPS of the first revision",
    station=((2, 17), (18, 25), (26, 26)),
    code=(27, 28),
    depth=(33, 36),
    water_depth=(43, 46),
    record=(8, 11),
    source=((14, 29), (30, 37), (38, 38)),
    channels=((39, 42), (43, 46), (47, 47)),
    first_receiver=((48, 63), (64, 71), (80, 80)),
    last_point=(72, 79),
)
SECOND = Revision(
    name="SPS 2.1",
    station=((2, 11), (12, 21), (24, 24)),
    code=(25, 26),
    depth=(31, 34),
    water_depth=(41, 46),
    record=(8, 15),
    source=((18, 27), (28, 37), (38, 38)),
    channels=((39, 43), (44, 48), (49, 49)),
    first_receiver=((50, 59), (60, 69), (80, 80)),
    last_point=(70, 79),
)


def read_sps(cards: list[Card], unstated: Unstated) -> Listing:
    """Many files do not state their revision, so the other one is tried if the likelier fails."""
    if absent := sorted({"S", "R", "X"} - {card.content[:1] for card in cards}):
        raise InputError(
            f"SPS has three files, and that with {' and that with '.join(absent)} records is "
            "missing: give all three, each with its own --positions on the command line."
        )
    stated = any(card.content.startswith("H00 ") and "SPS001" in card.content for card in cards)
    likelier, other = (FIRST, SECOND) if stated else (SECOND, FIRST)
    of_units = [card for card in cards if card.content.startswith(("H20 ", "H201"))]
    unit = stated_unit(of_units, unstated.given) or unstated.unit()
    try:
        return _listing(cards, likelier, unit)
    except InputError:
        with suppress(InputError):
            return _listing(cards, other, unit)
        raise


def _listing(cards: list[Card], revision: Revision, across: float) -> Listing:
    down = 1.0 if revision is FIRST else across  # The first revision has its depths in metres.
    sources, receivers = (_points(cards, kind, revision) for kind in "SR")
    relations = [card for card in cards if card.content.startswith("X")]
    channels = [_channels(card, revision) for card in relations]
    if sum(each.stop - each.start for each in channels) > MOST_TRACES:
        raise relations[0].error(f"the X records name over {MOST_TRACES:,} traces: give one line.")

    @cache
    def spread(first: Station, last: float, count: int) -> np.ndarray:
        points = np.linspace(first[1], last, count).round(2).tolist()
        return np.array([receivers.get((first[0], each, first[2]), ABSENT) for each in points])

    named, implied = [], []
    for card, own in zip(relations, channels, strict=True):
        record, first = card.number(revision.record), _station(card, revision.first_receiver)
        rows = np.empty((len(own), 12))
        rows[:, 0], rows[:, 1] = record, own
        rows[:, 2:7] = sources.get(_station(card, revision.source), ABSENT)
        rows[:, 7:] = spread(first, card.number(revision.last_point), len(own))
        named.append(rows)
        # The channels up to the next one are the point's other components.
        implied += [rows + component * np.eye(12)[1] for component in range(1, own.step)]
    rows = _joined(named, implied)
    killed = rows[:, [6, 11]].any(axis=1)
    placed = np.isfinite(rows[:, [2, 3, 7, 8]]).all(axis=1) & ~killed
    shots, numbers, sx, sy, selev, sdepth, _, gx, gy, surface, gdepth, _ = rows[placed].T
    unknown = np.isnan(surface) & np.isnan(gdepth)
    gelev = np.where(unknown, np.nan, np.nan_to_num(surface) - np.nan_to_num(gdepth))
    words = {"sx": across * sx, "sy": across * sy, "gx": across * gx, "gy": across * gy}
    words |= {"selev": down * selev, "sdepth": down * sdepth, "gelev": down * gelev}
    units = f"coordinates in {in_words(across)} and depths in {in_words(down)}"
    dead = f". Traces that it kills with the code {KILLED}: {killed.sum()}" * bool(killed.any())
    description = f"{revision.name}, with {units}{dead}"
    return Listing(shots, numbers, words, True, description, killed=rows[killed, :2] @ [1, 1j])


def _joined(named: list[np.ndarray], implied: list[np.ndarray]) -> np.ndarray:
    """Some files give each component a record of its own, which then outranks an implied one."""
    rows = np.concatenate(named + implied)
    kept = np.arange(len(rows)) < sum(map(len, named))
    kept[np.unique(rows[:, :2] @ [1, 1j], return_index=True)[1]] = True
    return rows[kept]


def _channels(card: Card, revision: Revision) -> range:
    first, last = (int(card.number(columns)) for columns in revision.channels[:2])
    if last < first:
        raise card.error(f"its channels run from {first} back to {last}: put the lowest first.")
    return range(first, last + 1, int(card.number(revision.channels[2], blank=1)) or 1)


def _points(cards: list[Card], kind: str, revision: Revision) -> dict[Station, Point]:
    found: dict[Station, Point] = {}
    for card in cards:
        if not card.content.startswith(kind) or (code := card.text(revision.code)) == MARKER:
            continue
        fields = EAST, NORTH, ELEVATION, revision.depth, revision.water_depth
        east, north, surface, depth, water = (card.number(each, np.nan) for each in fields)
        # The elevation is that of the water's surface, but some crews write the sea floor's.
        surface += water if abs(surface + water) < water / 2 else 0
        if kind == "R" and not depth > 0 and water > 0:  # A node has only the depth of the water.
            depth = water
        point = east, north, surface, depth, code == KILLED
        earlier = found.setdefault(station := _station(card, revision.station), point)
        if code == KILLED:
            found[station] = point
        elif not earlier[4] and np.hypot(earlier[0] - east, earlier[1] - north) > 0:
            raise card.error("this point stands elsewhere above: give it another index.")
    return found


def _station(card: Card, fields: tuple[Columns, ...]) -> Station:
    line: str | float = card.text(fields[0])
    with suppress(ValueError):
        line = float(line)
    return line, round(card.number(fields[1]), 2), card.number(fields[2], blank=1)
