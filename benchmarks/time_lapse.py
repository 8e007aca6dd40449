"""Isolation and time shifts: on the shared reservoir line, and on a rough earth.

python benchmarks/time_lapse.py [reservoir|rough]

The rough earth is modelled by finite differences, in a few minutes, and then cached.
"""

import sys

import numpy as np
import rough_earth
from common import SHARED, row, timed

import marchops as mo
from marchops.data.survey import through_filter
from marchops.modelling import fd_survey

ROUGH_X, ROUGH_BAND, RESERVOIR = np.arange(-1500, 1501, 25.0), (4.0, 26.0), (760, 940)


def spoiled(survey: mo.Survey, dead: float, noise: float, seed: int) -> mo.Survey:
    rng = np.random.default_rng(seed)
    white = mo.Survey(rng.standard_normal(survey.data.shape, "f4"), survey.dt, survey.x)
    top = mo.data.spectrum.usable_band(survey)[1]
    data = survey.data + noise * survey.data.std() * through_filter(white, lambda f: f < top).data
    return mo.Survey(
        data, survey.dt, survey.x, rng.permutation(len(survey.x)) >= dead * len(survey.x)
    )


def report(name: str, found: mo.TimeShifts, true: np.ndarray | float) -> None:
    miss, middle = np.abs(found.data - true), np.abs(found.x) <= 750
    rms = float(np.sqrt(np.nanmean(miss[middle] ** 2)))
    within = f"{np.mean((miss <= 2 * found.error)[np.isfinite(miss)]):.0%}"
    row(name, 1e3 * rms, 1e3 * float(np.nanmedian(found.error)), within, int(np.isnan(miss).sum()))


def reservoir() -> None:
    sys.path.append(str(SHARED / "reservoir"))
    import score

    scorer = score.Scorer(SHARED / "reservoir/reservoir.npz")
    line, ideal = scorer.line, [scorer.survey(name) for name in ("base", "monitor")]
    picks = line["above"], line["below"]
    usual, seconds = timed(
        lambda: [
            scorer.isolated(scorer.survey(k, dead=0.3, noise=0.03)) for k in ("base", "monitor")
        ]
    )
    poor = [scorer.isolated(spoiled(each, 0.5, 0.15, seed)) for seed, each in enumerate(ideal)]
    row("Survey", "Error of the target")
    for name, found, true in (
        ("Ideal", scorer.isolated(ideal[0]), "target"),
        ("30% dead, 3% of noise", usual[1], "target_monitor"),
        ("50% dead, 15% of noise", poor[1], "target_monitor"),
    ):
        row(name, scorer.compare(name, found.data, scorer.target(true), 400))
    row("Surveys", "RMS error, ms", "Stated, ms", "Within twice that", "NaN")
    report("Ideal, not isolated", mo.time_shifts(*ideal, *picks), line["shift"])
    shifts, more = timed(mo.time_shifts, *usual, *picks)
    report("30% dead, 3% of noise", shifts, line["shift"])
    report("With one multiple", mo.time_shifts(*usual, *picks, multiples=1), line["shift"])
    report("50% dead, 15% of noise", mo.time_shifts(*poor, *picks), line["shift"])
    again = scorer.isolated(spoiled(ideal[0], 0.3, 0.03, 11))
    report("The base twice", mo.time_shifts(usual[0], again, *picks), 0.0)
    print(f"Two isolations and their shifts take {seconds + more:.0f} s")


def rough() -> None:
    fine = rough_earth.earth(1.0)
    x, z, cells = fine.x[::2], fine.z[::2], np.s_[::2, ::2]
    velocity, density = fine.smoothed(4).velocity[cells], fine.density[cells]
    inside = (z > RESERVOIR[0]) & (z < RESERVOIR[1])
    slower = 0.03 * np.outer(np.exp(-((x / 600) ** 2)), inside)
    overburden = 0.02 * np.outer(np.exp(-(((x + 400) / 700) ** 2)), (z > 480) & (z < 620))
    models = [mo.Model(velocity / (1 + each), x, z, density) for each in (0, slower + overburden)]
    true = np.interp(ROUGH_X, x, 2 * np.sum(slower / velocity, axis=1) * (z[1] - z[0]))
    ideal = [fd_survey(each, ROUGH_X, 0.008, 256, ROUGH_BAND) for each in models]
    noisy = [spoiled(each, 0.3, 0.1, seed) for seed, each in enumerate(ideal)]
    top, *picks, bottom = (
        mo.two_way_times(ideal[0], models[0].smoothed(50), depth)
        for depth in (580, 700, 1010, 1150)
    )
    row("Surveys", "RMS error, ms", "Stated, ms", "Within twice that", "NaN")
    report("Ideal, not isolated", mo.time_shifts(*ideal, *picks), true)
    for name, both in (("Ideal", ideal), ("30% dead, 10% of noise", noisy)):
        targets = [mo.isolate(each, top, bottom) for each in both]
        report(name, mo.time_shifts(*targets, *picks), true)
    print(f"The true shift reaches {1e3 * true.max():.1f} ms")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("reservoir", "rough"):
        {"reservoir": reservoir, "rough": rough}[name]()
