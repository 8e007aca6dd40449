"""Models of the multiples, back on the input's own traces and matched to them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from marchops.data import Records, Survey
from marchops.data.filed import Filed
from marchops.data.filtering import shifted
from marchops.data.records import ranks_in_shots
from marchops.data.survey import loaded
from marchops.geometry.pieces import Piece
from marchops.pieces import costs
from marchops.pieces.joining import joined
from marchops.pieces.parts import among, in_memory, places_of, records_part
from marchops.pieces.stage import Result, Task, stage
from marchops.preparation.conditioning import long_lines
from marchops.preparation.conditioning.run import as_recorded
from marchops.preparation.conditioning.table import Table
from marchops.surface.intake import Intake
from marchops.surface.subtraction import GATHERS, match_model


@dataclass(frozen=True, eq=False)
class _Share:
    """Some shots of the input, before and after conditioning, and the surveys around them."""

    taken: Intake
    internal: Survey | None
    lost: Survey | None
    edits: list
    matching: dict[str, Any] | None

    def multiples(self) -> np.ndarray:
        taken = self.taken
        mended, given = in_memory(taken.mended), np.asarray(taken.given.data)
        models = [] if taken.ringing is None else [taken.surface_multiples()]
        models += [] if self.internal is None else [loaded(self.internal)]
        parts = [taken.way_back(models.pop(0), mended) for _ in list(models)]
        traces = _matched(mended, parts, self.matching)
        if self.lost is not None:  # The filters would take it for an error of the model.
            traces = traces + taken.way_back(loaded(self.lost), mended) - parts[-1]
        traces = taken.statics.restored(as_recorded(traces, mended, self.edits), mended)
        if taken.delay:
            missing = max(given.shape[1] - traces.shape[1], 0)
            whole = np.pad(traces, ((0, 0), (0, missing)))[None]
            traces = shifted(whole, mended.dt, taken.delay)[0, :, : given.shape[1]]
        traces = traces.astype(np.result_type(given.dtype, np.float32), copy=False)
        for way in (1, -1):  # A mute stays, at either end.
            traces = traces * np.logical_or.accumulate(given[..., ::way] != 0, axis=-1)[..., ::way]
        return np.asarray(traces)


def on_own_traces(
    taken: Intake,
    internal: Survey,
    lost: Survey | None,
    matching: dict[str, Any] | None,
    progress: bool | None,
) -> np.ndarray | Filed:
    """What is to be subtracted, shaped as the input's data.

    ``lost`` is the model of the ``internal`` multiples again, less the transmission losses.
    """
    given, survey = taken.given, taken.survey
    edits = list(taken.mended.edits or ())[len(given.edits or ()) :]
    if not survey.stations.ndim:
        return _Share(taken, internal, lost, edits, matching).multiples()
    size, table = costs.Size.of(survey), Table.layout(given)
    size = replace(size, recorded=len(table.numbers) / len(survey.x))
    places = survey.x[:, None] if isinstance(given, Records) else places_of(survey.stations)
    size = replace(size, ends=np.array([places.min(axis=0), places.max(axis=0)]))

    def task_for(piece: Piece) -> Task | None:
        stations = np.flatnonzero(piece.holds(places))
        if isinstance(given, Records):  # A patch of the matching reaches a few shots further.
            shots = replace(piece, halo=(2 * GATHERS * float(np.diff(given.x[:2])[0]),) * 2)
            mended: Any = records_part(taken.mended, shots.holds(given.shots[given.shot, None]))
        else:
            shots, mended = piece, among(taken.mended, stations)
        if mended is None or (part := long_lines.part_of(given, table, shots)) is None:
            return None
        around = [
            each and among(each, stations) for each in (survey, taken.ringing, internal, lost)
        ]
        own = replace(taken, given=part.data, mended=mended, survey=around[0], ringing=around[1])
        if around[1] is None and around[2] is None:
            return None
        return partial(
            _own_rows, _Share(own, around[2], around[3], part.inward(edits), matching), part
        )

    with stage(costs.subtraction(size, isinstance(given, Survey)), progress) as current:
        if not current.is_cut:
            return _Share(taken, internal, lost, edits, matching).multiples()
        return joined(current.results(task_for), given.data.shape[:-1])[0]


def _own_rows(share: _Share, part: long_lines.Part) -> Result:
    traces, given = share.multiples(), part.data
    traces = traces if isinstance(given, Records) else traces[given.live_traces]
    return {"traces": traces[part.own], "rows": part.numbers["trace"][None, part.own]}


def _matched(mended: Records | Survey, parts: list, matching: dict[str, Any] | None) -> np.ndarray:
    """Records are matched in shot gathers, with their channels in the order of the offsets."""
    if matching is None:
        return np.asarray(sum(parts))
    if isinstance(mended, Survey):
        traces = np.where(mended.live_traces[..., None], np.asarray(mended.data), 0)
        return match_model(traces, parts, **matching)
    places = mended.shot, ranks_in_shots(mended, mended.offset)
    if mended.layout == "stack":  # Its neighbours are its other traces.
        places = 0 * mended.shot, np.argsort(np.argsort(mended.source_x, kind="stable"))
    shape = 1 + len(parts), *(each.max() + 1 for each in places), len(mended.t)
    gathers = np.zeros(shape, np.float32)
    for gather, traces in zip(gathers, [mended.data * mended.live[:, None], *parts], strict=True):
        gather[places] = traces
    return match_model(gathers[0], gathers[1:], **matching)[places]
