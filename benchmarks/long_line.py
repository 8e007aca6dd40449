"""The commands on long streamer lines, from SEG-Y: their time, their memory, and the forecast.

python benchmarks/long_line.py FOLDER viking|short [SHOTS] image|horizon|demultiple [OPTION ...]

``viking`` has the size of the public Viking Graben line, and ``short`` a cable of 650 m. The files
stay in FOLDER for the next run. Further options, such as --workers 2, go to the command.
"""

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from common import product_seconds, row

from marchops.io.encoding import write_segy
from marchops.modelling import Layered, air_gun, example_sea

NOISE = 0.02  # Beside the later half of the records.
DEEP_EARTH = Layered(
    [340, 520, 700, 930, 1150, 1420, 1700, 2050, 2400, 2750, 3100, 3500, 3850, 4400, 5200],
    [
        1480,
        1750,
        1850,
        1950,
        2050,
        2150,
        2300,
        2450,
        2600,
        2800,
        3000,
        3150,
        3300,
        3500,
        3700,
        3900,
    ],
    [
        1000,
        1800,
        2700,
        1750,
        2600,
        1900,
        2100,
        2350,
        2100,
        2450,
        2200,
        2500,
        2300,
        2550,
        2400,
        2600,
    ],
)


@dataclass(frozen=True)
class Line:
    earth: Layered
    shots: int
    offsets: np.ndarray
    samples: int
    dt: float
    band: tuple[float, float]
    depth: float
    bottom: float
    horizon: float


LINES = {
    "viking": Line(
        DEEP_EARTH, 1001, 262 + 25.0 * np.arange(120), 1500, 0.004, (5, 52), 1300, 4000, 1.35
    ),
    "short": Line(
        example_sea(), 800, 62.5 + 12.5 * np.arange(48), 375, 0.004, (5, 36), 600, 1000, 0.7
    ),
}
SHOT_SPACING = 25.0


def write(line: Line, shots: int, folder: Path) -> None:
    """The earth is flat, so all shots are one gather, each with noise of its own."""
    gun, rng = air_gun(line.dt, line.band), np.random.default_rng(0)
    depths = {"source_depth": 6, "receiver_depth": 10}
    gather = line.earth.records([0], -line.offsets, gun, line.samples, **depths).data
    noise = np.float32(NOISE * gather[:, line.samples // 2 :].std())
    words = {"scalco": -10, "sdepth": 6, "gelev": -10, "dt": line.dt * 1e6}

    def shot(number: int) -> tuple[np.ndarray, dict]:
        x = 10_000 + number * SHOT_SPACING
        places = {"sx": 10 * x, "gx": 10 * (x - line.offsets), "offset": -line.offsets}
        return gather + noise * rng.standard_normal(gather.shape, "f4"), words | places

    folder.mkdir(parents=True, exist_ok=True)
    write_segy(folder / "records.sgy", map(shot, range(shots)), "A long line", len(gather))
    timing = {"dt": words["dt"], "delrt": gun.t0 * 1e3}
    write_segy(folder / "gun.sgy", [(gun.data[None].astype("f4"), timing)], "Its gun", 1)
    x = np.arange(5000, 11_000 + shots * SHOT_SPACING, 50.0)
    model = line.earth.model(x, np.arange(0, line.bottom + 1, 12.5)).smoothed(50)
    # A model that is the same everywhere would be extrapolated in half of the time.
    model.velocity *= 1 + 0.01 * np.outer(np.sin(x / 1500), model.z > line.earth.interfaces[0])
    model.save(folder / "model.npz")


def command(line: Line, job: str, folder: Path) -> list[str]:
    records = [str(folder / "records.sgy"), "--signature", str(folder / "gun.sgy")]
    if job == "image":
        rest = [str(folder / "model.npz"), "--depth", str(line.depth), "-o", str(folder / job)]
        return ["image", *records, *rest]
    horizon = ["--horizon", str(line.horizon)] * (job == "horizon")
    return ["demultiple", *records, *horizon, "-o", str(folder / f"{job}.sgy")]


def measure(arguments: list[str]) -> tuple[float, float]:
    """The seconds, and the most gigabytes that the command and its workers held together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "marchops", *arguments])
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        except psutil.Error:  # One of them has just ended.
            pass
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return time.perf_counter() - start, peak / 1e9


if __name__ == "__main__":
    parent, name, *rest = sys.argv[1:]
    line = LINES[name]
    shots = int(rest.pop(0)) if rest[0].isdigit() else line.shots
    if not (folder := Path(parent) / f"{name}-{shots}").exists():
        write(line, shots, folder)
    arguments = command(line, rest[0], folder) + rest[1:]
    measure([*arguments, "--dry-run"])
    seconds, peak = measure(arguments)
    row("Line", "Shots", "Job", "Minutes", "Peak GB", "Seconds a product")
    row(name, shots, " ".join(rest), seconds / 60, peak, product_seconds())
