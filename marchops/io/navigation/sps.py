"""SPS: cards of source points (S) and receiver points (R), and of each record's relations (X)."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.cards import EAST, Card, Span, stated_unit
from marchops.io.navigation.listing import MOST_TRACES, Listing
from marchops.io.navigation.units import Unstated, in_words

NORTH, ELEVATION = (56, 65), (66, 71)
KILLED, MARKER = "KL", "PM"  # Point codes. A permanent marker is no station.
Station = tuple[str | float, float, float]
"""A line, a point and its index."""
# The elevation is the surface's, and the depth counts from there.
POINT = np.dtype([("x", "f8"), ("y", "f8"), ("elevation", "f8"), ("depth", "f8"), ("killed", "?")])
TRACE = np.dtype([("record", "f8"), ("channel", "f8"), ("source", POINT), ("receiver", POINT)])


class Point(NamedTuple):
    x: float = np.nan
    y: float = np.nan
    elevation: float = np.nan
    depth: float = np.nan
    killed: bool = False


@dataclass(frozen=True)
class Revision:
    """Where its fields are. Each station has three: see ``Station``."""

    name: str
    station: tuple[Span, ...]
    code: Span
    depth: Span
    water_depth: Span
    record: Span
    source: tuple[Span, ...]
    channels: tuple[Span, ...]
    first_receiver: tuple[Span, ...]
    last_point: Span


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
    of_units = [card for card in cards if card.content.startswith("H20")]
    unit = stated_unit(of_units, unstated.given) or unstated.unit()
    try:
        return _listing(cards, likelier, unit)
    except InputError:
        with suppress(InputError):
            return _listing(cards, other, unit)
        raise


def _listing(cards: list[Card], revision: Revision, across: float) -> Listing:
    down = 1.0 if revision is FIRST else across  # The first revision has its depths in metres.
    traces = _traces(cards, revision)
    sides = traces["source"], traces["receiver"]
    killed = sides[0]["killed"] | sides[1]["killed"]
    placed = traces[np.isfinite(sum(side["x"] + side["y"] for side in sides)) & ~killed]
    source, receiver = placed["source"], placed["receiver"]
    gelev = np.nan_to_num(receiver["elevation"]) - np.nan_to_num(receiver["depth"])
    gelev[np.isnan(receiver["elevation"]) & np.isnan(receiver["depth"])] = np.nan
    words = {
        "sx": across * source["x"],
        "sy": across * source["y"],
        "gx": across * receiver["x"],
        "gy": across * receiver["y"],
        "selev": down * source["elevation"],
        "sdepth": down * source["depth"],
        "gelev": down * gelev,
    }
    description = (
        f"{revision.name}, with coordinates in {in_words(across)} and depths in {in_words(down)}"
    )
    if killed.any():
        description += f". Traces that it kills with the code {KILLED}: {killed.sum()}"
    shots, channels = placed["record"], placed["channel"]
    return Listing(shots, channels, words, True, description, killed=_keys(traces[killed]))


def _traces(cards: list[Card], revision: Revision) -> np.ndarray:
    """Those that the relations name. A point that the files lack has NaN for its place."""
    sources, receivers = (_points(cards, kind, revision) for kind in "SR")
    relations = [card for card in cards if card.content.startswith("X")]
    channels = [_channels(card, revision) for card in relations]
    if sum(each.stop - each.start for each in channels) > MOST_TRACES:
        raise relations[0].error(f"the X records name over {MOST_TRACES:,} traces: give one line.")

    @cache
    def spread(first: Station, last: float, count: int) -> np.ndarray:
        line, point, index = first
        points = np.linspace(point, last, count).round(2).tolist()
        return np.array([receivers.get((line, each, index), Point()) for each in points], POINT)

    named, implied = [], []
    for card, own in zip(relations, channels, strict=True):
        traces, first = np.empty(len(own), TRACE), _station(card, revision.first_receiver)
        traces["record"], traces["channel"] = card.number(revision.record), own
        traces["source"] = sources.get(_station(card, revision.source), Point())
        traces["receiver"] = spread(first, card.number(revision.last_point), len(own))
        named.append(traces)
        for component in range(1, own.step):  # The channels up to the next are the same point's.
            implied.append(other := traces.copy())
            other["channel"] += component
    # Some files give each component a relation of its own, which then outranks an implied one.
    traces = np.concatenate(named + implied)
    kept = np.arange(len(traces)) < sum(map(len, named))
    kept[np.unique(_keys(traces), return_index=True)[1]] = True
    return traces[kept]


def _keys(traces: np.ndarray) -> np.ndarray:
    return traces["record"] + 1j * traces["channel"]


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
        if is_floor := abs(surface + water) < water / 2:
            surface += water
        if kind == "R" and not depth > 0 and water > 0:  # A node has only the depth of the water.
            depth = water
        elif kind == "R" and is_floor and depth < water / 2:  # It is buried.
            depth += water
        point = Point(east, north, surface, depth, code == KILLED)
        earlier = found.setdefault(station := _station(card, revision.station), point)
        if code == KILLED:
            found[station] = point
        elif not earlier.killed and np.hypot(earlier.x - east, earlier.y - north) > 0:
            raise card.error("this point stands elsewhere above: give it another index.")
    return found


def _station(card: Card, fields: tuple[Span, ...]) -> Station:
    line: str | float = card.text(fields[0])
    with suppress(ValueError):
        line = float(line)
    return line, round(card.number(fields[1]), 2), card.number(fields[2], blank=1)
