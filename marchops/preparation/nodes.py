"""The steps from the records of nodes to a reflection response, whole or in pieces."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.progress import progress_bar
from marchops.data import Preparation, Records, Survey
from marchops.data.preparation import preparation_to_store, stored_preparation
from marchops.data.survey import with_data
from marchops.geometry.pieces import Piece
from marchops.pieces import costs
from marchops.pieces.joining import joined, shares_of
from marchops.pieces.parts import records_part
from marchops.pieces.stage import Result, Task, stage
from marchops.preparation.calibration import calibrate
from marchops.preparation.node_gaps import warn_of_gaps
from marchops.preparation.node_gathers import LEAST_NODES, balance_nodes, on_nodes
from marchops.preparation.separation import UpDown, below_sea_floor, deconvolve, separate
from marchops.preparation.settings import Settings


def prepare_nodes(
    records: Records, settings: Settings, progress: bool | None, x: np.ndarray | None = None
) -> tuple[Survey, UpDown]:
    """In one run. A piece is given its stations ``x``, and leaves the gaps to the whole line."""
    if x is None:
        x = records.x
        warn_of_gaps(records, settings)
    with progress_bar("preparation", progress, total=4) as bar:
        raw = on_nodes(balance_nodes(records, settings), x, settings)
        bar.update()
        found = calibrate(raw, settings)
        settings = replace(settings, water_velocity=found.water_velocity)
        bar.update()
        waves = below_sea_floor(separate(found.gathers, settings), settings)
        bar.update()
        survey = deconvolve(waves, settings)
    shot = int(np.abs(raw.source_x - x.mean()).argmin())
    stages_of_shot = {
        "Pressure": raw.pressure,
        "Calibrated geophones": found.gathers.vertical,
        "Downgoing": waves.down,
        "Upgoing": waves.up,
    }
    steps = {
        name: (x - raw.source_x[shot], each[shot].copy()) for name, each in stages_of_shot.items()
    }
    steps["Deconvolved"] = x - x[len(x) // 2], survey.data[len(x) // 2].copy()
    record = settings.record()
    survey.preparation = Preparation(
        record, found.signature, "the direct wave", found.scales, found.norms, steps
    )
    return survey, waves


def response_at_nodes(records: Records, settings: Settings, progress: bool | None) -> Survey:
    """A long line is done in pieces, and keeps the offsets that were recorded.

    Its ``preparation`` is then that of the middle piece.
    """
    x = records.x
    size = costs.Size.of_records(records, x, settings.band[1])

    def task_for(piece: Piece) -> Task | None:
        held = np.flatnonzero(piece.holds(x[:, None]))
        nodes = np.abs(records.receiver_x - x[held].mean()) < (np.ptp(x[held]) + size.steps) / 2
        part = records_part(records, nodes & piece.holds(records.source_x[:, None]))
        if part is None or np.sum(np.bincount(part.shot, part.live) >= LEAST_NODES) < LEAST_NODES:
            return None
        return partial(_of_piece, part, settings, x, held, size.reach, piece)

    with stage(costs.nodes(size), progress) as current:
        if not current.is_cut:
            return prepare_nodes(records, settings, progress)[0]
        warn_of_gaps(records, settings)
        data, live, results = joined(current.results(task_for), (len(x), len(x)))
    survey = Survey(data, records.dt, x, live_traces=live, depth=records.depth)
    survey.origin, survey.frame = records.origin, records.frame
    middle = results[len(results) // 2]
    arrays = {name: np.array(each) for name, each in middle.items() if name != "header"}
    survey.preparation = stored_preparation(middle["header"], arrays)
    return survey


def _of_piece(
    part: Records, settings: Settings, x: np.ndarray, held: np.ndarray, reach: float, piece: Piece
) -> Result:
    survey: Any = prepare_nodes(part, settings, False, x[held])[0]
    header, arrays = preparation_to_store(survey.preparation)
    survey = with_data(survey, survey.data, live_traces=survey.stations.distances() <= reach)
    return shares_of(survey, held, x[:, None], piece) | arrays | {"header": header}
