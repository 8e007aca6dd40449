"""Stretches of a line of nodes in which the wavefield was not recorded."""

import numpy as np

from marchops.core.errors import warn
from marchops.core.text import LISTED
from marchops.data import Records
from marchops.data.records import live_shots, station_spacing
from marchops.preparation.regular import WIDE_GAP
from marchops.preparation.settings import Settings

BRIDGED = 2.5  # Node spacings. One missing node is interpolated well, however short the waves.


def gaps(records: Records, settings: Settings) -> list[tuple[str, float, float]]:
    """What is missing in each, and its two ends.

    Nodes are bridged up to the shortest wavelength, and shots up to the depth of the nodes.
    """
    nodes = np.unique(records.receiver_x[records.live])
    shots = live_shots(records)
    step, shot_step = station_spacing(records), np.median(np.diff(records.shots))
    sides = (
        ("node", nodes, max(BRIDGED * step, settings.velocity / settings.band[1])),
        ("shot", shots, max((WIDE_GAP + 0.5) * shot_step, records.depth)),
    )
    return [
        (name, places[index], places[index + 1])
        for name, places, widest in sides
        for index in np.flatnonzero(np.diff(places) > widest)
        if places[index] < nodes[-1] and places[index + 1] > nodes[0]
    ]


def longest_stretch(records: Records, settings: Settings) -> tuple[float, float]:
    """The ends of the longest one that has no gap."""
    start, stretches = records.x[0], []
    for _, first, last in sorted(gaps(records, settings), key=lambda gap: gap[1]):
        stretches.append((start, first))
        start = max(start, last)
    return max([*stretches, (start, records.x[-1])], key=lambda ends: ends[1] - ends[0])


def warn_of_gaps(records: Records, settings: Settings) -> None:
    for name, first, last in gaps(records, settings.resolved(records))[:LISTED]:
        warn(
            f"No {name} is live from {first:.10g} to {last:.10g} m, so R is wrong in and beside "
            "that gap: do not rely on the results there, or prepare each side by itself."
        )
