"""The polarity, the gain and the delay of each shot and of each receiver.

Each is linked to the next by pairs of traces that the earth would make alike. The sum of the links
along the line holds the stations' own terms, and the earth's, which are smooth. In a survey,
reciprocal traces also give each station's term as a source less that as a receiver, exactly.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from marchops.core.errors import warn
from marchops.data import Edit
from marchops.data.filtering import shifted
from marchops.data.first_breaks import FirstBreaks
from marchops.preparation.conditioning.comparison import WINDOWS, Comparison, weighted_median
from marchops.preparation.conditioning.table import Side, Table
from marchops.preparation.conditioning.trend import without_trend

GROUPS, PAIRS = 3, 6  # Of a link: its groups of pairs from end to end, and the pairs in each.
NEAREST = 6  # Channels on which a direct wave is measured.
LEAST = 6  # Shots or receivers, below which none can be told from the rest.
UNANIMOUS = 0.6  # The weighted mean of the signs from which a reversal is believed.
# What is left alone: as the logarithm of a gain, and in periods. That is 5° of phase.
HARMLESS = {"gains": 0.04, "statics": 0.015}
# Times the scatter among a station's estimates, from which all count as uneven, or one alone does.
UNEVEN, OUTLYING = 2, 6


@dataclass(frozen=True)
class Links:
    """Between each live shot or receiver and a later one.

    Attributes
    ----------
    members : array of int
        The live ones, in their order.
    pairs : Comparison
        With ``GROUPS * PAIRS`` for each of them. Those that it lacks have no weight.
    """

    side: Side
    members: np.ndarray
    pairs: Comparison
    weight: np.ndarray

    @classmethod
    def of(cls, table: Table, side: Side, partners: np.ndarray) -> "Links":
        members = side.path[np.bincount(side.of, table.live, len(side.places))[side.path] > 0]
        rows = np.flatnonzero(partners >= 0)
        other = table.receivers if side is table.shots else table.shots
        rows = rows[np.lexsort((other.of[rows], side.of[rows]))]
        first, last = (np.searchsorted(side.of[rows], members, end) for end in ("left", "right"))
        shares = (np.arange(GROUPS * PAIRS) + 0.5) / (GROUPS * PAIRS)
        chosen = np.append(rows, 0)[first[:, None] + ((last - first)[:, None] * shares).astype(int)]
        pairs = Comparison.of(table, chosen.ravel(), partners[chosen.ravel()])
        exists = np.repeat(last > first, GROUPS * PAIRS)[:, None]
        return cls(side, members, pairs, pairs.weight * exists)

    @classmethod
    def along(cls, table: Table, side: Side, lag: int = 1, in_gather: bool = False) -> "Links":
        """To the lag-th next one: at one offset, or within a gather, as a cable's channels are."""
        in_gather |= side is table.receivers and table.kind == "towed"
        other = table.receivers if side is table.shots else table.shots
        key = other.of if in_gather else table.offset
        return cls.of(table, side, side.partners(key, table.live, lag))

    @classmethod
    def reciprocal(cls, table: Table) -> "Links":
        """From each station as a receiver to itself as a source."""
        mirrored = table.receivers.of * len(table.shots.places) + table.shots.of
        rows = np.searchsorted(table.numbers, mirrored).clip(max=len(mirrored) - 1)
        usable = table.live & table.live[rows] & (table.numbers[rows] == mirrored)
        return cls.of(table, table.receivers, np.where(usable & (table.offset != 0), rows, -1))

    @property
    def votes(self) -> np.ndarray:
        """Each link's mean sign, which is near 0 if its pairs are unlike or disagree."""
        signs, weights = (each.reshape(len(self.members), -1) for each in self._of("polarity"))
        weights = np.sqrt(weights)
        return np.sum(signs * weights, axis=1) / (weights.sum(axis=1) + PAIRS)

    def estimates(self, part: str, less: np.ndarray | float = 0) -> tuple[np.ndarray, np.ndarray]:
        """(link, estimate) values and weights: one for each group of pairs in each window."""
        values, weights = self._of(part)
        shape = len(self.members), GROUPS, PAIRS, WINDOWS
        values, weights = (a.reshape(shape).swapaxes(2, 3) for a in (values - less, weights))
        flat = len(self.members), -1
        return weighted_median(values, weights).reshape(flat), weights.mean(axis=3).reshape(flat)

    def _of(self, part: str) -> tuple[np.ndarray, np.ndarray]:
        names = {"polarity": "sign", "gains": "gain", "statics": "delay"}
        return getattr(self.pairs, names[part]), self.weight


def find_polarity(table: Table) -> list[Edit]:
    edits = []
    for side in _sides(table):
        links = [Links.along(table, side, lag) for lag in (1, 2)]
        if len(members := links[0].members) < LEAST:
            continue
        if np.median(links[0].votes) < 0 and table.kind != "towed":
            # At one offset both ends move, so signs that alternate may be the other side's.
            links = [Links.along(table, side, lag, in_gather=True) for lag in (1, 2)]
        votes, signs = [each.votes for each in links], np.ones(len(members))
        for k in range(1, len(members)):
            # The link past a neighbour keeps one doubtful link from turning the rest of the line.
            told = [signs[k - lag] * votes[lag - 1][k - lag] for lag in (1, 2)[:k]]
            usual = np.sign(signs[:k].sum() + 0.5)
            signs[k] = -usual if np.mean(told) * usual < -UNANIMOUS / len(told) ** 0.5 else usual
        if abs(signs.sum()) <= 1:
            warn(
                f"Half of the {side.name}s are reversed against the others, and nothing tells "
                "which half is right: check the result's polarity."
            )
        fewer = members[signs * (signs.sum() or 1) < 0]
        edits += table.station_edit("polarity", side, np.sort(fewer))
    signs = np.ones(len(table.live), np.float32)
    for edit in edits:
        signs[table.rows(edit)[0]] *= -1
    return edits + table.edit("polarity", _reversed_alone(table, signs))


def _reversed_alone(table: Table, signs: np.ndarray) -> np.ndarray:
    """The traces that are against their next neighbours at their offset, and in their shot too.

    ``signs`` are what the reversed shots and receivers give each trace.
    """
    alike = np.zeros(len(signs))  # With no delay. It only spares most traces the closer look.
    for others in table.at_offset[:, :2].T:
        products = np.einsum("rt,rt->r", table.data, table.data[others], dtype=float)
        alike += np.sign(products) * signs * signs[others] * (others >= 0)
    rows = np.flatnonzero(alike < 0)
    for neighbours in (table.at_offset, table.in_shot):
        if not len(rows):
            break
        own, others = rows.repeat(2), neighbours[rows, :2].ravel()
        pairs, exists = Comparison.of(table, own, others), others >= 0
        votes = np.mean(pairs.sign * (pairs.weight > 0), axis=1) * signs[own] * signs[others]
        against = (votes < -UNANIMOUS) | ~exists
        rows = rows[against.reshape(-1, 2).all(axis=1) & exists.reshape(-1, 2).any(axis=1)]
    return rows


def find_terms(part: str, table: Table) -> list[Edit]:
    """``part`` is ``"gains"`` or ``"statics"``."""
    # A cable's moveout, and the turns of a path over an area, would pass for statics.
    linked = {"towed": [table.shots], "area": []}.get(table.kind) if part == "statics" else None
    links = [Links.along(table, side) for side in (_sides(table) if linked is None else linked)]
    links = [each for each in links if len(each.members) >= LEAST and each.weight.any()]
    raw = {side: np.zeros(len(side.places)) for side in (table.shots, table.receivers)}
    terms = {side: np.zeros(len(side.places)) for side in raw}
    for own in links * (1 if table.kind == "towed" else 3):  # Each side's terms blur the other's.
        other = table.receivers if own.side is table.shots else table.shots
        theirs = raw[other][other.of[own.pairs.second]] - raw[other][other.of[own.pairs.first]]
        harmless = _harmless(part, own)
        direct = _by_direct_wave(table, own) if part == "gains" else None
        found, scatter = direct or _along_line(part, own, *own.estimates(part, theirs[:, None]))
        raw[own.side][own.members] = found
        terms[own.side][own.members] = _if_beyond_doubt(found, scatter, harmless)
    if table.kind in ("line", "area") and table.component == "data":
        _by_reciprocity(part, table, raw, terms)
    edits = []
    for side, values in terms.items():
        chosen = np.flatnonzero(values)
        values = np.exp(values) if part == "gains" else values
        edits += table.station_edit(part, side, chosen, values[chosen])
    return edits


find_gains, find_statics = partial(find_terms, "gains"), partial(find_terms, "statics")


def reverse(table: Table, edit: Edit) -> None:
    table.data[table.rows(edit)[0]] *= -1


def balance(table: Table, edit: Edit) -> None:
    rows, entries = table.rows(edit)
    table.data[rows] /= np.array(edit.values, table.data.dtype)[entries, None]


def shift(table: Table, edit: Edit) -> None:
    rows, entries = table.rows(edit)
    for entry, own in enumerate(np.split(rows[np.argsort(entries)], np.bincount(entries).cumsum())):
        if len(own):
            table.data[own] = shifted(table.data[own][None], table.dt, -edit.values[entry])[0]


def _sides(table: Table) -> list[Side]:
    """A shot is one and the same on both components."""
    return [table.shots, table.receivers][table.component == "vertical" :]


def _harmless(part: str, links: Links) -> float:
    return HARMLESS[part] * (links.pairs.period if part == "statics" else 1)


def _along_line(
    part: str, links: Links, steps: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each member's term, and the scatter of its estimates."""
    steps, weights = steps[:-1], weights[:-1]
    agreed = weighted_median(steps, weights)
    steps = np.where(weights > 0, steps, agreed[:, None])
    sums = np.cumsum(np.pad(np.column_stack([agreed, steps]), ((1, 0), (0, 0))), axis=0)
    places = np.abs(np.diff(links.side.places[links.members], prepend=0)[1:])
    places = np.append(0, np.cumsum(np.where(places > 0, places, places.max() or 1)))
    # A section of a cable may have another gain, but a step in time may be a fault in the earth.
    estimates = without_trend(places, sums, _harmless(part, links), part == "gains")[:, 1:]
    weights = np.pad(weights, ((1, 1), (0, 0)), "edge")
    return _consensus(estimates, np.sqrt(np.minimum(weights[:-1], weights[1:])))


def _by_direct_wave(table: Table, links: Links) -> tuple[np.ndarray, np.ndarray] | None:
    """The same for the gains of a streamer's shots, from a wave that owes nothing to the earth."""
    if table.kind != "towed" or links.side is not table.shots:
        return None
    distances, channel = np.abs(table.receivers.places), table.receivers.of
    alive = np.flatnonzero(np.bincount(channel, table.live))
    nearest = alive[np.argsort(distances[alive])][:NEAREST]
    rows = np.flatnonzero(table.live & np.isin(channel, nearest))
    rows = rows[np.argsort(distances[channel[rows]], kind="stable")]
    high = 2 / links.pairs.period
    breaks = FirstBreaks.of(table.data[rows], distances[channel[rows]], table.dt, high)
    if not FirstBreaks.median([breaks], np.ptp(distances[nearest]) / (2 * NEAREST)).direct_wave():
        return None
    levels = np.full((len(table.shots.places), len(distances)), np.nan)
    levels[table.shots.of[rows], channel[rows]] = np.log(breaks.amplitudes)
    levels = levels[np.ix_(links.members, nearest)]
    levels -= np.nanmedian(levels, axis=0)
    return _consensus(np.nan_to_num(levels), 1.0 * np.isfinite(levels))


def _consensus(estimates: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With too few estimates to disagree, the scatter is infinite."""
    found = weighted_median(estimates, weights)
    scatter = np.sum(np.abs(estimates - found[:, None]) * weights, axis=1)
    enough = np.sum(weights > 0, axis=1) > 1
    return found * enough, np.where(enough, scatter / weights.sum(axis=1).clip(1e-30), np.inf)


def _if_beyond_doubt(found: np.ndarray, scatter: np.ndarray, harmless: float) -> np.ndarray:
    """All of the terms if the stations are uneven, or else those that stand out."""
    usual = np.median(scatter)
    if 1.5 * np.median(np.abs(found)) > max(UNEVEN * usual, harmless):
        return found * (scatter < np.maximum(OUTLYING * usual, np.abs(found) / UNEVEN))
    return found * (np.abs(found) > np.maximum(OUTLYING * np.maximum(scatter, usual), 2 * harmless))


def _by_reciprocity(
    part: str, table: Table, raw: dict[Side, np.ndarray], terms: dict[Side, np.ndarray]
) -> None:
    """Add to ``terms`` what still parts reciprocal traces, on the side that neighbours blame."""
    links, (shots, receivers) = Links.reciprocal(table), terms
    if np.sum(links.weight.reshape(len(links.members), -1).any(axis=1)) < LEAST:
        return
    # A pair holds the station's own difference, less that of the station at its other end.
    differences, others = np.zeros(len(shots.places)), table.shots.of[links.pairs.first]
    for _ in range(4):
        found, scatter = _consensus(*links.estimates(part, -differences[others, None]))
        differences[links.members] = found - np.median(found)
    left = (differences - terms[shots] + terms[receivers])[links.members] * np.isfinite(scatter)
    harmless = _harmless(part, links)
    left = _if_beyond_doubt(left, scatter, harmless / 2 if np.any([*terms.values()]) else harmless)
    blame = [raw[side] ** 2 + np.mean(raw[side] ** 2) + (harmless / 100) ** 2 for side in terms]
    share = (blame[0] / (blame[0] + blame[1]))[links.members]
    share = np.where(np.abs(share - 0.5) > 0.4, share.round(), share)
    terms[shots][links.members] += share * left
    terms[receivers][links.members] -= (1 - share) * left
    for values in terms.values():
        values *= np.abs(values).max() > harmless / 2
