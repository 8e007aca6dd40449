"""The paper's two examples at its full size: 601 stations, 5 to 80 Hz, half of the shots dead.

python benchmarks/paper_size.py first|second [Ours] [Paper] [Uncorrected]

The earths are layered, so that the exact answer is known. As in the paper, the first has a strong
contrast at 200 m and the second has none. The preset runs with the preconditioned LSQR, which finds
the same solutions sooner.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from common import peak_memory, row, timed

import marchops as mo
from marchops.modelling import Layered, live_pattern

INTERFACES = [200, 450, 700, 1150, 1350, 1600]
VELOCITY = [2000, 2200, 2350, 2600, 2700, 2850, 3000]
EXAMPLES = {
    "first": (mo.decomposed, 12, [1200, 2900, 1500, 2400, 1500, 2300, 1700]),
    "second": (mo.full_wavefield, 10, [1400, 1500, 2900, 1400, 2200, 1500, 2100]),
}
X, DT, DEPTH = np.arange(-3000, 3001, 10.0), 0.004, 1000.0
GRID = X, DT, 1024, (5.0, 80.0)
PAPER = {"preset": "paper", "solver": mo.solvers.LSQR()}
CENTRAL = slice(150, 451)
SCORED = slice(150, 451, 25)  # Focal points.


def mapped(data: np.ndarray, path: Path) -> np.ndarray:
    np.save(path, data)
    return np.load(path, mmap_mode="r")


def scored(fields: mo.Wavefields) -> mo.Wavefields:
    spectra = {name: values[..., SCORED].copy() for name, values in fields.spectra.items()}
    edge = fields.window_edge[SCORED]
    return replace(fields, spectra=spectra, focal_x=X[SCORED], window_edge=edge)


def errors(fields: mo.Wavefields, reference: mo.Wavefields) -> list[float]:
    """Of G⁻ and f1⁻, over the central half of the line and up to 2.5 s."""
    pairs = (
        [getattr(each, name)[:, CENTRAL, each.t <= 2.5] for each in (fields, reference)]
        for name in ("g_minus", "f1_minus")
    )
    return [float(np.linalg.norm(ours - true) / np.linalg.norm(true)) for ours, true in pairs]


def main(folder: Path, example: str, chosen: list[str]) -> None:
    scheme, iterations, density = EXAMPLES[example]
    medium = Layered(INTERFACES, VELOCITY, density)
    complete = mo.Survey(mapped(medium.survey(*GRID).data, folder / "reflection.npy"), DT, X)
    arrival = mapped(medium.direct_arrival(*GRID, depth=DEPTH).data, folder / "direct.npy")
    survey, direct = (
        complete.masked(live_pattern(len(X), 0.5)),
        mo.DirectArrival(arrival, DT, X, DEPTH),
    )

    @cache
    def on_complete_data() -> mo.Wavefields:
        return scored(mo.standard(complete, direct, iterations, **PAPER))

    jobs: dict[str, Callable[..., mo.Wavefields]] = {
        "Ours": scheme,
        "Paper": partial(scheme, **PAPER),
        "Uncorrected": partial(mo.standard, **PAPER),
    }
    row("Scheme", "Minutes", "Peak GB", "G⁻", "f1⁻", "Reference")
    for name in chosen or jobs:
        with peak_memory() as peak:
            fields, seconds = timed(jobs[name], survey, direct, iterations)
        fields = scored(fields)
        reference = medium.wavefields(fields) if name == "Ours" else on_complete_data()
        against = "Exact" if name == "Ours" else "The preset on complete data"
        row(name, seconds / 60, peak[0], *errors(fields, reference), against)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*traces are dead")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1], sys.argv[2:])
