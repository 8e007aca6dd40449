"""From a streamer's records to a survey, a piece of the line at a time if it is long."""

from collections.abc import Callable
from functools import partial

import numpy as np

from marchops.data import Records, Survey
from marchops.data.records import loaded_records
from marchops.geometry.pieces import Piece
from marchops.pieces import costs
from marchops.pieces.joining import joined, shares_of
from marchops.pieces.parts import records_part
from marchops.pieces.stage import Result, Task, stage
from marchops.preparation.regular import stations, warn_of_gap
from marchops.preparation.settings import LEAST_SHOTS, Settings

Steps = dict[str, tuple[np.ndarray, np.ndarray]]
"""The offsets and the traces of one shot, after each step."""

Gridder = Callable[[Records, np.ndarray], tuple[Survey, Steps]]
"""It takes records to the given stations."""


def size_of(records: Records, settings: Settings) -> costs.Size:
    return costs.Size.of_records(records, stations(records, settings), settings.band[1])


def to_survey(
    records: Records, settings: Settings, grid: Gridder, progress: bool | None = None
) -> tuple[Survey, Steps]:
    x = stations(records, settings)
    warn_of_gap(records)

    def task_for(piece: Piece) -> Task | None:
        part = records_part(records, piece.holds(records.shots[records.shot, None]))
        if part is None or len(np.unique(part.shot[part.live])) < LEAST_SHOTS:
            return None
        return partial(_gridded, grid, part, x, piece)

    with stage(costs.gridding(size_of(records, settings)), progress) as current:
        if not current.is_cut:
            return grid(loaded_records(records), x)
        data, live, results = joined(current.results(task_for), (len(x), len(x)))
    survey = Survey(data, records.dt, x, live_traces=live)
    survey.origin, survey.frame = records.origin, records.frame
    watched = max(results, key=lambda result: result["watched"])
    return survey, {
        name: (np.array(watched[f"offsets {name}"]), np.array(watched[f"gather {name}"]))
        for name in watched["steps"]
    }


def _gridded(grid: Gridder, records: Records, x: np.ndarray, piece: Piece) -> Result:
    held = np.flatnonzero(piece.holds(x[:, None]))
    survey, steps = grid(loaded_records(records), x[held])
    result = shares_of(survey, held, x[:, None], piece) | {"steps": list(steps)}
    for name, (offsets, gather) in steps.items():
        result |= {f"offsets {name}": offsets, f"gather {name}": gather}
    return result | {"watched": sum(len(offsets) for offsets, _ in steps.values())}
