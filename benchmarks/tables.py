"""The time and the memory to read a horizon of five million picks, in five formats."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import peak_memory, row, timed

import marchops as mo

SIDE = 2237
# The header, and the form of a row of x, y, time, inline and crossline.
FORMATS = {
    "Three columns": ("", "{:.2f} {:.2f} {:.3f}"),
    "Decimal commas": ("x;y;twt\n", "{:.2f};{:.2f};{:.2f}"),
    "OpendTect": ('# "X"\t"Y"\t"Z"\t"Inline"\t"Crossline"\n', "{:.2f}\t{:.2f}\t{:.15f}\t{}\t{}"),
    "Charisma": ("", "INLINE : {3:6d} XLINE : {4:6d} {0:14.5f} {1:14.5f} {2:12.5f}"),
    "IESX": (
        f"PROFILE {'Top':17}TYPE 1  4 {'':45}3d_ci7m.ifdf     m  ms\n",
        "{0:16.8E}{1:16.8E}  1 14{2:9.2f}{4:10.2f}{4:10.2f}{4:5d} 1.0000000E+00 I{3:7d}",
    ),
}


def write(path: Path, name: str) -> None:
    header, form = FORMATS[name]
    places = (12.5 * (np.arange(SIDE) - 1000) + 0.3).tolist()
    with path.open("w") as file:
        file.write(header)
        for inline, y in enumerate(places):
            rows = (form.format(x, y, 1500 + x / 50, inline, n) for n, x in enumerate(places))
            text = "\n".join(rows) + "\n"
            file.write(text.replace(".", ",") if ";" in form else text)


def read(path: Path, name: str) -> None:
    survey = mo.Survey(np.ones((40, 40, 400), "f4"), 0.008, 25.0 * np.arange(40))
    with peak_memory() as peak:
        horizon, seconds = timed(mo.read_horizon, path, survey)
    error = 1e3 * np.abs(horizon - 1.5 - survey.x / 5e4).max()
    row(name, round(path.stat().st_size / 1e6), seconds, peak[0], error)


if __name__ == "__main__" and len(sys.argv) > 1:
    read(Path(sys.argv[1]), sys.argv[2])
elif __name__ == "__main__":
    row("Format", "MB", "Seconds", "Peak GB", "Largest error, ms")
    with tempfile.TemporaryDirectory() as folder:
        for name in FORMATS:
            write(path := Path(folder, "picks"), name)
            subprocess.run([sys.executable, __file__, path, name], check=True)  # For its own peak.
