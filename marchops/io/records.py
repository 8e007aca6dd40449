"""Recordings, and a source's signature, from SU and SEG-Y files."""

from typing import Any, Unpack

import numpy as np
from scipy.spatial import KDTree

from marchops.core.errors import InputError, naming, require_number
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.data import Records, Signature
from marchops.data.checks import same_interval
from marchops.data.filed import Filed
from marchops.data.records import WATER_VELOCITIES, is_one_midpoint
from marchops.io import plausibility
from marchops.io.gathers import require_shot_records
from marchops.io.header_values import FileOptions, HeaderValues
from marchops.io.headers import trace_kind
from marchops.io.line import find_sail_line
from marchops.io.navigation.reading import navigation_files
from marchops.io.paths import Paths, expand, origin
from marchops.io.sorting import first_clash, sort_traces
from marchops.io.trace_set import TraceSet
from marchops.io.traces import read_traces

SAME_PLACE = 0.1  # Of a spacing.
PRESSURE, VERTICAL = trace_kind(11)[1], trace_kind(12)[1]


@keywords_from(FileOptions)
def read_records(
    path: Paths,
    vertical: Paths | None = None,
    *,
    source_depth: float | None = None,
    receiver_depth: float | None = None,
    in_memory: bool | None = None,
    **options: Unpack[FileOptions],
) -> Records:
    """Read recordings as they are, with the positions and depths of their headers.

    They may be the shots of a line; one shot or CMP gather, which needs only its offsets; or a
    stack, whose traces have no offsets and each a CDP of its own.

    Parameters
    ----------
    path : path, or list of paths
        The pressure, as SU or SEG-Y: one file, or a folder, pattern or list of them.
    vertical : path, or list of paths, optional
        The geophones of nodes, with the same traces in any order. It may be ``path`` again, if
        the traces' codes (trid) tell the components apart.
    source_depth, receiver_depth : float, optional
        In metres below the sea surface, instead of the headers'.
    in_memory : bool, optional
        As in :func:`read_survey`. The records of nodes are always read at once.

    Returns
    -------
    Records
        Sorted by shot and receiver, with x along the line of the shots. Dead traces are zero.
    """
    paths = expand(path)
    traces = _traces(paths, PRESSURE, options)
    order = np.lexsort((traces.receivers, traces.sources.round(1)))
    order = order[~_spare(traces)[order]]
    rows = np.full(len(traces.live), -1)
    rows[order] = np.arange(len(order))
    data, geophones = _samples(traces, rows, len(order), vertical is not None or in_memory), None
    if vertical is not None:
        paths += (others := expand(vertical))
        geophones = _partners(traces, _traces(others, VERTICAL, options), order, data)
    depths = (
        own[order] if given is None else require_number(name, given)
        for name, given, own in (
            ("source_depth", source_depth, traces.of_used(HeaderValues.under_water, "s")),
            ("receiver_depth", receiver_depth, traces.of_used(HeaderValues.under_water, "g")),
        )
    )
    velocity = (
        _usual(traces.of_used(HeaderValues.number, "wevel")) * traces.files[0].headers.to_metres
    )
    with naming(traces.path):
        return Records(
            data,
            traces.dt,
            traces.sources[order],
            traces.receivers[order],
            *depths,
            vertical=geophones,
            source_y=traces.source_y[order],
            receiver_y=traces.receiver_y[order],
            water_velocity=velocity
            if WATER_VELOCITIES[0] < velocity < WATER_VELOCITIES[1]
            else None,
            water_depth=_usual(traces.of_used(HeaderValues.metres, "swdep")) or None,
            origin=origin(paths + navigation_files(options.get("positions"))),
            in_files=traces.in_files((rows,), (len(order),)),
            frame=traces.frame if traces.mapped else None,
        )


def read_signature(path: PathLike) -> Signature:
    traces = read_traces(path)
    with naming(path):
        return Signature(traces.data, traces.dt, traces.t0)


def _traces(paths: list, component: str, options: FileOptions) -> TraceSet:
    traces = TraceSet(paths, find_sail_line, component, **options)
    offsets = (traces.receivers - traces.sources)[traces.live]
    if offsets.any():  # A stack's spacing does not matter.
        if not is_one_midpoint((traces.sources[traces.live] + offsets / 2), offsets):
            require_shot_records(traces)
        plausibility.check_sampling(traces.path, traces.dt, traces.rough_spacing)
    first = int(np.argmax(traces.live))
    code = traces.of_used(HeaderValues.number, "trid")[first]
    if (kind := trace_kind(code)[1]) != component and (kind == PRESSURE or "component" in kind):
        traces.refuse_used(
            first,
            f"it holds {kind} (trid = {code:g}), where {component} belongs. Give the hydrophones "
            "first, and the geophones as vertical (--vertical).",
        )
    places = np.unique(_places(traces, traces).round(2), axis=0, return_inverse=True)[1].ravel()
    if twice := first_clash(np.where(traces.live, places, -1)):
        other = traces.name(traces.used[twice[0]])
        cure = "Remove or stack the duplicates, and give one component a file."
        traces.refuse_used(twice[1], f"two traces at one position, this and {other}. {cure}")
    return traces


def _spare(traces: TraceSet) -> np.ndarray:
    """Dead traces where a live one stands too. A code of 2 hides which component they were."""
    places = np.unique(_places(traces, traces).round(2), axis=0, return_inverse=True)[1].ravel()
    return ~traces.live & np.isin(places, places[traces.live])


def _samples(traces: TraceSet, rows: np.ndarray, count: int, in_memory: bool | None = True) -> Any:
    """Each trace in its row. Negative rows are left out."""
    places = rows, np.zeros_like(rows), (count, 1)
    data = sort_traces(traces, *places, skip=rows < 0, in_memory=in_memory)
    return data.part(slice(None), 0) if isinstance(data, Filed) else data[:, 0]


def _partners(own: TraceSet, other: TraceSet, order: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The other component's samples, in the order of ``data``."""
    pair = f"The components in {own.path} and {other.path} do not pair up"
    if not same_interval(other.dt, own.dt):
        raise InputError(f"{pair}: dt is {own.dt:g} s and {other.dt:g} s. Resample one of them.")
    ours, theirs = _places(own, own)[order], _places(other, own)
    distance, rows = KDTree(ours).query(theirs)
    rows[distance > SAME_PLACE * own.rough_spacing] = -1
    found = np.isin(np.arange(len(own.live)), order[rows[rows >= 0]])
    rows[_spare(other)] = -1
    sides = (other, other.live & (rows < 0), own), (own, own.live & ~found, other)
    for traces, lonely, partners in sides:
        if lonely.sum() > partners.unplaced:
            raise InputError(
                f"{pair}: {traces.name(traces.used[lonely.argmax()])}, and {lonely.sum() - 1} more "
                "have no partner at their source and receiver. Give both components of the same "
                "shots and nodes, with dead traces as zeros."
            )
    geophones = _samples(other, rows, len(data))
    if geophones.shape != data.shape:
        lengths = f"{data.shape[1]} and {geophones.shape[1]} samples"
        raise InputError(f"{pair}: they have {lengths}. Cut them to one length.")
    if np.array_equal(geophones, data):
        raise InputError(f"{pair}: they hold the same samples. Give the geophones as vertical.")
    return geophones


def _places(traces: TraceSet, like: TraceSet) -> np.ndarray:
    """(trace, 4) coordinates of source and receiver, from the origin of ``like``."""
    return np.hstack([each - like.frame.origin for each in traces.points])


def _usual(values: np.ndarray) -> float:
    """The median of those that are stated, or 0."""
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0
