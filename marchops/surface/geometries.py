"""Records that are no line of shots: one gather over flat layers, and a stacked section."""

from dataclasses import replace

import numpy as np

from marchops.core.errors import InputError
from marchops.data import Records, Survey
from marchops.data.records import PER_TRACE, loaded_records
from marchops.data.stack import Stack, strays
from marchops.pieces.costs import MARGIN
from marchops.preparation import banded
from marchops.preparation.settings import LEAST_SHOTS

ASSUMED = {
    "gather": "One gather: the layers are taken to be flat, so that every shot would record it.",
    "stack": "A stack: each trace is taken as a vertical plane wave's response of flat layers, "
    "with its spreading corrected and no other gain.",
}
LEAST_CHANNELS = 8


def line_of(gather: Records) -> tuple[Records, np.ndarray]:
    """The same gather from a line of shots, and the indices of the middle one's traces."""
    gather, distances = loaded_records(gather), np.unique(np.abs(gather.offset[gather.live]))
    if len(distances) < LEAST_CHANNELS:
        raise InputError(
            f"The gather has {len(distances)} live offsets: give {LEAST_CHANNELS} or more."
        )
    step = float(np.median(np.diff(np.unique(gather.offset))))
    shots = max(LEAST_SHOTS, int(2 * MARGIN * distances[-1] / step)) // 2 * 2 + 1
    shot, channel = np.divmod(np.arange(shots * len(gather.data)), len(gather.data))
    places = {name: getattr(gather, name)[channel] for name in PER_TRACE}
    places |= {"source_x": step * shot, "receiver_x": step * shot + gather.offset[channel]}
    places |= {"source_y": 0.0, "receiver_y": 0.0}
    line = replace(gather, data=gather.data[channel], in_files=None, frame=None, **places)
    return line, np.flatnonzero(shot == shots // 2)


def shot_with_longest_spread(survey: Survey) -> int:
    """Of a line over flat layers: the station nearest to its middle that hears every offset."""
    count, reach = len(survey.x), banded.reach_of(survey)
    return int(np.clip(count - 1 - reach - round(MARGIN * reach / 2), 0, count // 2))


def repeated(gather: np.ndarray, shot: int, survey: Survey) -> np.ndarray:
    """The (source, receiver, time) traces of a line on which every shot is this one."""
    count, reach = len(survey.x), banded.reach_of(survey)
    data = banded.empty(count, reach, gather.shape[1])
    for offset in range(-reach, reach + 1):
        data[banded.diagonal(data, offset)] = gather[shot + abs(offset)]
    return data


def stack_of(records: Records) -> Stack:
    """Its live traces in the order of their positions, with any stray one as strong as the next."""
    own = _in_order(records)
    traces = np.asarray(records.data)[own].astype(np.float32)
    stack = Stack(
        (traces / _stray_levels(traces))[:, None], records.dt, source_x=records.source_x[own]
    )
    stack.origin = records.origin
    return stack


def on_section(part: Survey, records: Records) -> np.ndarray:
    """The reverse of :func:`stack_of`, as (trace, time)."""
    own, traces = _in_order(records), np.zeros(records.data.shape, np.float32)
    traces[own] = part.data[:, 0] * _stray_levels(np.asarray(records.data)[own])
    return traces


def _stray_levels(traces: np.ndarray) -> np.ndarray:
    """(trace, 1): how much stronger each stray trace is than its neighbours, and 1 for the rest."""
    return np.exp(strays(np.linalg.norm(traces.astype(float), axis=1)))[:, None].astype(np.float32)


def _in_order(records: Records) -> np.ndarray:
    live = np.flatnonzero(records.live)
    return live[np.argsort(records.source_x[live], kind="stable")]
