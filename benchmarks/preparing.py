"""Time and memory of the preparation, on the shelf line and on longer lines with its cable.

python benchmarks/preparing.py
"""

import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import SHARED, peak_memory, row, timed

import marchops as mo
from marchops.modelling import air_gun, example_sea

sys.path.append(str(SHARED / "marine"))


def shelf(folder: Path, name: str, vertical: str | None = None) -> mo.Records:
    return mo.read_records(folder / f"{name}.sgy", vertical=vertical and folder / f"{vertical}.sgy")


def longer(folder: Path, times: int) -> mo.Records:
    like = shelf(folder, "streamer")
    shots = np.arange(times * len(like.x)) * np.diff(like.x)[0]
    cable = shots[:, None] + np.unique(like.offset.round(1))
    depths = {"source_depth": like.source_depth[0], "receiver_depth": like.depth}
    gun = air_gun(like.dt)
    return example_sea().records(shots, cable, gun, len(like.t), spreading="line", **depths)


def measure(make: Callable[..., mo.Records], *arguments: object) -> tuple:
    with peak_memory() as peak:
        records = make(*arguments)
        survey, seconds = timed(mo.prepare, records, "line")
    conditioning = timed(mo.condition, records)[1]
    return len(survey.x), records.data.nbytes / 1e9, seconds, conditioning, peak[0]


if __name__ == "__main__":
    from write_segy import deliver

    row("Line", "Stations", "Records, GB", "Seconds", "Of them conditioning", "Peak, GB")
    with tempfile.TemporaryDirectory() as name:
        deliver(SHARED / "marine" / "shelf_recorded.npz", folder := Path(name))
        cases = {
            "Shelf, streamer": (shelf, folder, "streamer"),
            "Shelf, muted": (shelf, folder, "muted"),
            "Shelf, nodes": (shelf, folder, "hydrophones", "geophones"),
            "Layers, as long": (longer, folder, 1),
            "Layers, ten times as long": (longer, folder, 10),
        }
        for label, case in cases.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                row(label, *fresh.submit(measure, *case).result())
