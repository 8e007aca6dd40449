"""Error over time, beside pylops.Marchenko and pymarchenko. It needs the ``peers`` extra.

python benchmarks/peer.py [PICTURE]
"""

import sys
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import peers
from common import row, timed
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

UNHELPED = "pymarchenko, transforming R itself"
PROGRAMS = {
    "marchops": (peers.ours, (2, 4, 6, 8, 12)),
    "pylops.Marchenko": (peers.inversion, (4, 8, 16)),
    "pymarchenko": (peers.neumann, (2, 4, 6, 8)),
    UNHELPED: (partial(peers.neumann, helped=False), (2, 4, 6, 8)),
    "Our series on PyLops's MDC": (peers.series, (2, 4, 6, 8)),
}
COUNT = len(peers.SURVEY.x)
POINTS = {"One focal point": peers.SCORED[2:3], "All 201 focal points": np.arange(COUNT)}
EQUAL = 1.05  # Errors within this factor of the peer's least count as equal to it.
REPEAT_FOR = 5.0  # Seconds. The quickest run counts, since other loads only ever slow one.


def measure(name: str, points: np.ndarray, iterations: int) -> tuple[float, float]:
    """The seconds and the coda's error."""
    job = PROGRAMS[name][0]
    direct = peers.direct_of(points)
    times: list[float] = []
    while sum(times) < REPEAT_FOR:
        fields, seconds = timed(job, direct, iterations, "float64")
        error = peers.coda_error(fields, direct)
        times.append(seconds)
        del fields
    return min(times), error


def seconds_to(error: float, curve: np.ndarray) -> float:
    """Interpolated between the runs."""
    return float(np.interp(-error, -np.minimum.accumulate(curve[:, 1]), curve[:, 0], right=np.nan))


def main(picture: str | None = None) -> None:
    warnings.simplefilter("ignore")
    figure, axes = plt.subplots(1, 2, figsize=(9, 4), sharey=True, layout="constrained")
    row("Focal points", "Peer", "Coda", "Seconds", "marchops", "Ratio")
    for ax, (title, points) in zip(axes, POINTS.items(), strict=True):
        curves = {}
        for colour, (name, (_, counts)) in enumerate(PROGRAMS.items()):
            if name == UNHELPED and len(points) > 1:
                continue  # It takes minutes, and is not its best setting.
            curve = curves[name] = np.array([measure(name, points, n) for n in counts])
            ax.semilogx(*curve.T, ".-", color=f"C{colour}", label=name)
            if name != "marchops":
                error = EQUAL * max(curve[:, 1].min(), curves["marchops"][:, 1].min())
                theirs, own = (seconds_to(error, each) for each in (curve, curves["marchops"]))
                row(len(points), name, float(error), theirs, own, theirs / own)
        ax.set(title=title, xlabel="Seconds", ylim=(0, None))
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[0].set_ylabel("Error of the coda")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    if picture:
        figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
