"""Reading a 1 GB file, beside segyio's bulk read."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import segyio
from common import row, timed

import marchops as mo


def bulk(path: Path) -> np.ndarray:
    opener, order = (segyio.su.open, "little") if path.suffix == ".su" else (segyio.open, "big")
    with opener(path, ignore_geometry=True, endian=order) as file:
        return file.trace.raw[:]


def as_ibm(path: Path, traces: np.ndarray) -> None:
    with path.open("r+b") as file:
        file.seek(3224)
        file.write((1).to_bytes(2, "big"))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.trace[:] = traces.copy()


def main(folder: Path) -> None:
    data = np.random.default_rng(0).standard_normal((490, 490, 1000), "f4")
    survey = mo.Survey(data, 0.004, np.arange(490) * 10.0)
    row("File", "Reader", "Seconds", "Times segyio", "Times the data's memory")
    for name in ("ieee.su", "ieee.sgy", "ibm.sgy"):
        mo.write_traces(path := folder / name, survey)
        if name == "ibm.sgy":
            as_ibm(path, data.reshape(-1, 1000))
        theirs = min(timed(bulk, path)[1] for _ in range(2))
        for read in (mo.read_traces, mo.read_survey):
            seconds = min(timed(read, path)[1] for _ in range(2))
            tracemalloc.start()
            read(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row(name, read.__name__, seconds, seconds / theirs, peak / data.nbytes)
        path.unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
