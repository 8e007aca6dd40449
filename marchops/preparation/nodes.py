"""The steps from the records of nodes to a reflection response, in their order."""

from dataclasses import replace

import numpy as np

from marchops.core.progress import track
from marchops.data import Preparation, Records, Survey
from marchops.preparation.calibration import calibrate
from marchops.preparation.node_gathers import balance_nodes, gather_nodes
from marchops.preparation.separation import UpDown, below_sea_floor, deconvolve, separate
from marchops.preparation.settings import Settings


def prepare_nodes(
    records: Records, settings: Settings, progress: bool | None
) -> tuple[Survey, UpDown]:
    stages = iter(track(range(4), "preparation", progress))
    next(stages)
    raw = gather_nodes(balance_nodes(records, settings), settings)
    next(stages)
    found = calibrate(raw, settings)
    settings = replace(settings, water_velocity=found.water_velocity)
    next(stages)
    waves = below_sea_floor(separate(found.gathers, settings), settings)
    next(stages)
    survey = deconvolve(waves, settings)
    next(stages, None)
    shot, x = int(np.abs(raw.source_x - raw.x.mean()).argmin()), raw.x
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
