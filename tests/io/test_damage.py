"""A damaged file gives data or an InputError, within bounded memory and time.

Run this file with a seed and a count to search further.
"""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import random
from seismic_files import BINARY, WORDS, rotated, write, write_gathers

import marchops as mo

READERS = mo.read_traces, mo.read_survey, mo.read_direct_arrival, mo.read_model, mo.io.summarise
ROOM, SECONDS = 500_000_000, 120  # Caps, far above what intact files need.


def clean_files():
    """Each file's bytes, the size of its file header and that of a trace."""
    x, data = np.arange(5) * 10.0, 2000 + 100 * random((5, 5, 12), "float32")
    second = {3501: b"\2\1", 3297: 0x01020304, 3507: 1, 3269: 12, 3273: 8000.0, 3513: 25}
    for options in (
        {},
        {"segy": True, "code": 1, "endian": ">", "place": rotated(30, 4e5, 5e6), "scalco": -100},
        {"segy": True, "code": 2, "extra": 1, "binary": second},
    ):
        raw = write_gathers("a", data, x, x, sdepth=300, gelev=-300, **options).read_bytes()
        yield raw, 3600 * bool(options), 288 + 240 * options.get("extra", 0)
    yield write("a", data[0], segy=True, cdpx=x).read_bytes(), 3600, 288
    yield write("a", data[0], d1=5, d2=10, trid=130).read_bytes(), 0, 288


def damaged(rng, clean, start, stride):
    raw, count = bytearray(clean), (len(clean) - start) // stride
    words = [(byte - 1, int(kind[1])) for byte, kind in WORDS.values() if byte < stride - 48]
    for _ in range(rng.integers(1, 4)):
        byte, size = words[rng.integers(len(words))]
        traces = range(count) if rng.random() < 0.3 else [rng.choice([0, rng.integers(count)])]
        places = [start + stride * trace + byte + rng.integers(size) for trace in traces]
        if start and rng.random() < 0.3:
            byte = rng.choice([*BINARY, 3217, 3221, 3225, 3255, 3501, 3503, 3505, 3507])
            places = [byte - 1 + rng.integers(int(BINARY.get(byte, "u2")[1]))]
        value = rng.choice([0, 1, 2, 127, 128, 255, rng.integers(256)])
        for place in [*places, rng.integers(len(raw))]:
            raw[place] = value
    return raw[: rng.integers(len(raw))] if rng.random() < 0.1 else raw


def search(seed, count):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", mo.MarchopsWarning)
    if hasattr(psutil, "RLIMIT_DATA"):
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + ROOM,) * 2)
    rng, outcomes = np.random.default_rng(seed), set()
    for clean in list(clean_files()):
        for _ in range(count):
            Path("a").write_bytes(damaged(rng, *clean))
            for read in READERS:
                try:
                    outcomes.add(type(read("a")).__name__)
                except mo.InputError:
                    outcomes.add("refused")
    print(*sorted(outcomes))


@pytest.mark.slow
def test_damaged_files_are_read_or_refused():
    paths = {"PYTHONPATH": str(Path(__file__).parents[1]), "OMP_NUM_THREADS": "1"}
    job = [sys.executable, __file__, "0", "60"]
    done = subprocess.run(job, capture_output=True, timeout=SECONDS, env=os.environ | paths)
    assert done.stdout.split() == b"DirectArrival Model Survey Traces dict refused".split(), (
        done.stderr.decode()
    )


if __name__ == "__main__":
    search(*map(int, sys.argv[1:]))
