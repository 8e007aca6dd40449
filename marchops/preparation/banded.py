"""Surveys of limited offset, of which only the recorded traces take memory."""

from collections.abc import Iterator

import numpy as np

from marchops.core.memory import require_memory, zeros_for
from marchops.data import Survey
from marchops.data.response import SHOTS_AT_ONCE
from marchops.kernels.blocks import take


def reach_of(survey: Survey) -> int:
    """The largest offset, in spacings."""
    survey.stations.require_line("The preparation")
    return round((survey.largest_offset or np.ptp(survey.x)) / survey.dx)


def empty(stations: int, reach: int, samples: int) -> np.ndarray:
    traces = stations * min(2 * reach + 1, stations)
    ways_out = "give a wider spacing, or prepare part of the line"
    require_memory(4 * traces * samples, "The regular survey", ways_out)
    return zeros_for(traces, (stations, stations, samples), np.float32)


def within(stations: int, reach: int) -> np.ndarray:
    """The (source, receiver) mask of the offsets up to ``reach``."""
    return np.tri(stations, k=reach, dtype=bool) & ~np.tri(stations, k=-reach - 1, dtype=bool)


def blocks(stations: int, reach: int) -> Iterator[tuple[slice, slice]]:
    """Runs of shots, and the receivers that any of them reaches."""
    for first in range(0, stations, SHOTS_AT_ONCE):
        last = min(first + SHOTS_AT_ONCE, stations)
        yield slice(first, last), slice(max(first - reach, 0), min(last + reach, stations))


def gathers(survey: Survey, shots: slice, receivers: slice) -> np.ndarray:
    live = survey.live_traces[shots, receivers, None]
    return np.where(live, np.asarray(survey.data[shots, receivers]), np.float32(0))


def put(
    data: np.ndarray, shots: slice, receivers: slice, block: np.ndarray, keep: np.ndarray
) -> None:
    """Write the traces that ``keep``, a mask of the whole survey, allows."""
    chosen = keep[shots, receivers]
    data[shots, receivers][chosen] = block[chosen]


def diagonal(data: np.ndarray, offset: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the traces whose receiver lies ``offset`` stations after the source."""
    shots = np.arange(max(-offset, 0), len(data) - max(offset, 0))
    return shots, shots + offset


def like(survey: Survey, data: np.ndarray, reach: int) -> Survey:
    made = Survey(
        data, survey.dt, survey.x, live_traces=within(len(data), reach), depth=survey.depth
    )
    made.origin, made.frame = survey.origin, survey.frame
    return made


def middle_shot(survey: Survey, x: float) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the live traces of the shot nearest to ``x``."""
    shot = int(np.abs(survey.x - x).argmin())
    live = survey.live_traces[shot]
    return survey.x[live] - survey.x[shot], take(survey.data, [shot])[0, live]
