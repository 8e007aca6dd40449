"""G⁻ from sources and receivers that are off their stations, against the regular survey's.

python benchmarks/stations.py
"""

import warnings
from collections.abc import Iterator

import numpy as np
from common import SHARED, row

import marchops as mo
from marchops.modelling import Layered, example_area, example_line, example_medium

RNG = np.random.default_rng(1)
Case = tuple[str, mo.Survey, mo.Survey, mo.Survey, mo.DirectArrival]
"""A name; the survey as it is, as if regular, and truly regular; and the direct arrival."""


def scattered(positions: np.ndarray, spacing: float) -> np.ndarray:
    return positions + RNG.uniform(-0.4, 0.4, len(positions)) * spacing


def as_if_regular(survey: mo.Survey) -> mo.Survey:
    return mo.Survey(survey.data, survey.dt, survey.x, y=survey.y, live_traces=survey.live_traces)


def flat_line() -> Iterator[Case]:
    earth, (regular, direct) = example_medium(), example_line(81, 160)
    x, grid = regular.x, (regular.x, regular.dt, 160)
    survey = earth.survey(*grid, source_x=scattered(x, 20), receiver_x=scattered(x, 20))
    yield (
        "Flat layers, both scattered by 0.4 of a spacing",
        survey,
        as_if_regular(survey),
        regular,
        direct,
    )

    heights = 4 * np.rint(3 * np.sin(x / 130))
    extra, data = np.add.outer(heights, heights) / 2, np.empty_like(regular.data)
    for each in np.unique(extra):  # For each trace, the top layer is thicker by so much.
        deeper = Layered(earth.interfaces + each, earth.velocity, earth.density)
        data[extra == each] = deeper.survey(*grid).data[extra == each]
    hills = mo.Survey(data, regular.dt, x)
    flat = mo.to_datum(hills, earth.velocity[0], heights, heights, datum=0)
    yield "Flat layers, hills of ±12 m at a spacing of 20 m", flat, hills, regular, direct


def syncline() -> Iterator[Case]:
    line = np.load(SHARED / "syncline" / "line.npz")
    regular = mo.Survey(line["reflection"].astype("f4"), line["dt"], line["x"])
    direct = mo.DirectArrival(line["direct"].astype("f4"), line["dt"], line["x"], line["depth"])
    x, k = regular.x, 2j * np.pi * np.fft.fftfreq(3 * len(regular.x), regular.dx)
    sites = [scattered(x, regular.dx).clip(x[0], x[-1]) for _ in range(2)]
    sources, receivers = (
        (np.exp(np.outer(each, k)) @ np.exp(-np.outer(k, x)) / len(k)).real.astype("f4")
        for each in sites
    )
    data = np.tensordot(sources, receivers @ regular.data, 1)
    survey = mo.Survey(data, regular.dt, x, source_x=sites[0], receiver_x=sites[1])
    yield "The syncline line, both scattered", survey, as_if_regular(survey), regular, direct


def area() -> Iterator[Case]:
    earth, regular = example_area(15)
    x, y, grid = regular.x, regular.y, (regular.x, regular.dt, 96, (5, 30))
    direct = earth.direct_arrival(*grid, depth=300, focal_x=[0, -75], focal_y=[0, 50], y=y)
    both = {
        f"{side}_{axis}": scattered(along, 25)
        for side in ("source", "receiver")
        for axis, along in (("x", x), ("y", y))
    }
    surveys = {
        "sources midway between the receivers": earth.survey(
            *grid, y=y, source_x=x + 12.5, source_y=y + 12.5
        ),
        "both scattered": earth.survey(*grid, y=y, **both),
        "crossing lines, two spacings apart": regular.masked(
            (x - x[0]) % 50 == 0, (y - y[0]) % 50 == 0
        ),
    }
    for name, survey in surveys.items():
        yield f"15 × 15 stations, {name}", survey, as_if_regular(survey), regular, direct


if __name__ == "__main__":
    warnings.filterwarnings(
        "ignore", category=mo.MarchopsWarning
    )  # About the surveys as if regular.
    for cases in (flat_line, syncline, area) if SHARED.is_dir() else (flat_line, area):
        for name, survey, ignored, regular, direct in cases():
            due = mo.standard(regular, direct).g_minus
            found = (
                mo.standard(each, direct).g_minus for each in (ignored, mo.reconstruct(survey))
            )
            row(
                name, *(f"{np.linalg.norm(each - due) / np.linalg.norm(due):.3f}" for each in found)
            )
