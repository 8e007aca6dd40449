"""The removal of multiples: its cost, and its error over flat layers.

python benchmarks/demultiple.py [speed] [memory] [peer] [flat] [gather] [area] [error] [logs]
"""

import importlib
import sys
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
from common import SHARED, TIMING_EARTH, product_seconds, row, timed
from scipy import fft

import marchops as mo

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import fine_layers as fine
import flat_truth as truth

SURVEY = TIMING_EARTH.survey(25.0 * np.arange(121), 0.008, 320)
SHOT, SAMPLES = 60, 275


def speed() -> None:
    jobs = {
        "`demultiple`, all shots": lambda: mo.demultiple(SURVEY),
        "The same with a horizon": lambda: mo.demultiple(SURVEY, 0.8),
        "`eliminate_multiples`, all shots": lambda: mo.eliminate_multiples(SURVEY),
        "`eliminate_multiples`, one shot": lambda: mo.eliminate_multiples(SURVEY, SHOT),
    }
    row("Job", "Units", "Seconds")
    for name, job in jobs.items():
        seconds = timed(job)[1]
        row(name, seconds / product_seconds(), seconds)


def memory() -> None:
    row("Job", "Copies of the survey")
    for name, horizon in (("`demultiple`", None), ("The same with a horizon", 0.8)):
        tracemalloc.start()
        mo.demultiple(SURVEY, horizon)
        row(name, tracemalloc.get_traced_memory()[1] / SURVEY.data.nbytes)
        tracemalloc.stop()


def flat() -> None:
    """An end-on cable of 1,225 m behind point sources, over four strong contrasts."""
    row("Velocities", "Multiples, over the data", "Left")
    for seed in range(20, 28):
        rng = np.random.default_rng(seed)
        depths = np.cumsum([rng.uniform(200, 400), *rng.uniform(150, 330, 3)])
        velocity = np.round([1500, rng.uniform(1800, 2400), *rng.uniform(1800, 4000, 3)])
        earth = depths, velocity, [1000, *rng.uniform(1700, 2500, 4)]
        source, receiver, data, multiples = truth.streamer(earth, 30, 48, point=True)
        found = mo.demultiple(mo.Records(data, truth.DT, source, receiver, 0, 0)).multiples
        size, error, whole = map(np.linalg.norm, (multiples, found - multiples, data))
        row(str(velocity), float(size / whole), float(error / size))


def gather() -> None:
    """One shot of such a line, beside the whole line."""
    source, receiver, data, multiples = truth.streamer(truth.STRONG, 60, 48, point=True)
    line = mo.Records(data, truth.DT, source, receiver, 0, 0)
    row("Input", "Left", "Seconds")
    for name, own in (("The line", line.shot >= 0), ("One gather", line.shot == 30)):
        result, seconds = timed(mo.demultiple, line.select(own))
        left = np.linalg.norm(result.multiples - multiples[own]) / np.linalg.norm(multiples[own])
        row(name, float(left), seconds)


def error() -> None:
    """Whether the stated error of the scale holds, on single traces over fine layers."""
    row("Evidence", "Median stated error", "Within twice that")
    for name in ("multiples", "well"):
        earths = [fine.earth(seed) for seed in range(40)]
        fits = [
            mo.calibrate(fine.survey(each), each if name == "well" else None) for each in earths
        ]
        within = [abs(fine.scale_error(each)) < 2 * each.error for each in fits]
        row(name, float(np.median([each.error for each in fits])), float(np.mean(within)))


def logs() -> None:
    """The same on the earths of real well logs, with what is left of their multiples."""
    sys.path.append(str(SHARED / "logs"))
    score, errors, misses = importlib.import_module("score"), [], []
    row("Seed", "Mean left", "Worst")
    for seed in range(10):
        left = []
        for name, kind in product(score.LOGS, score.WAVELETS):
            earth = score.earth_of(name, seed)
            for samples in np.linspace(350, score.length(earth), 3).astype(int):
                trace, multiples = score.recorded(earth, kind, samples)
                result = mo.demultiple(score.one_station(trace))
                fit = result.calibration
                true = score.UNIT * score.DT * np.interp(fit.f, score.F, abs(score.wavelet(kind)))
                misses.append(abs(np.log(np.average(true / fit.wavelet, weights=true**2))))
                errors.append(fit.error)
                left.append(score.misfit(result.multiples[0, 0], multiples))
        row(seed, float(np.mean(left)), max(left))
    row("Median stated error", "Within twice that")
    row(float(np.median(errors)), float(np.mean(np.array(misses) < 2 * np.array(errors))))


def area() -> None:
    """25 by 25 stations with a third of the shots dead, and a horizon below the first reflector."""
    x, y = (each.ravel() for each in np.meshgrid(*[25.0 * np.arange(25)] * 2))
    earth = [90, 220, 330], [1800, 2000, 1900, 2200], [1000, 2600, 1200, 2800]
    offsets, live = np.hypot(x[:, None] - x, y[:, None] - y), mo.modelling.live_pattern(625, 1 / 3)
    options = {"point": True, "dipole": True, "wavelet": lambda f: truth.ricker(f, 16)}
    data, rest = (truth.traces(earth, offsets, 80, horizon=z, **options) for z in (0, 150))
    result, seconds = timed(mo.demultiple, mo.Survey(data, truth.DT, x, live, y=y), 0.165)
    central = np.maximum(np.abs(x - 300), np.abs(y - 300)) <= 150
    row("Traces", "Left", "Seconds")
    for name, chosen in (("The central half of each axis", central), ("All", x >= 0)):
        own = np.ix_(chosen & live, chosen)
        true = data[own] - rest[own]
        left = np.linalg.norm(result.multiples[own] - true) / np.linalg.norm(true)
        row(name, float(left), seconds)


def peer() -> None:
    """Both get the same wavelet, band and window offset, in single precision."""
    from pymarchenko.mme import MME

    exact = TIMING_EARTH.survey(SURVEY.x, SURVEY.dt, len(SURVEY.t), events="primaries")
    found, seconds = timed(mo.eliminate_multiples, SURVEY, SHOT, wavelet=18)
    spectrum = fft.rfft(found.recorded[0, SHOT], 1024) / fft.rfft(SURVEY.data[SHOT, SHOT], 1024)
    f = fft.rfftfreq(1024, SURVEY.dt) / 18
    ricker = f**2 * np.exp(-(f**2))
    ricker *= np.median((np.abs(spectrum) / ricker.clip(1e-9))[(f > 0.5) & (f < 1.5)])
    true = fft.irfft(fft.rfft(SURVEY.data[SHOT] - exact.data[SHOT], 1024) * ricker)
    near = np.s_[np.abs(SURVEY.x - SURVEY.x[SHOT]) <= 1000, :SAMPLES]

    def left(primaries: np.ndarray) -> float:
        removed = found.recorded[0] - primaries
        return float(np.linalg.norm(removed[near] - true[near]) / np.linalg.norm(true[near]))

    def theirs(iterations: int) -> np.ndarray:
        kept = int(found.settings["band"][1] * 2 * len(SURVEY.t) * SURVEY.dt) + 1
        sampling = {"dt": SURVEY.dt, "dr": SURVEY.dx, "nfmax": kept, "dtype": "float32"}
        window = {"toff": found.settings["window_offset"], "nsmooth": 3}
        solver = MME(SURVEY.data, None, **sampling, **window)
        return solver.apply_onesrc(found.recorded[0], usematmul=True, n_iter=iterations)

    row("One shot", "Left", "Seconds")
    row("`eliminate_multiples`", left(found.data[0]), seconds)
    for iterations in (2, 4, 8):
        primaries, seconds = timed(theirs, iterations)
        row(f"pymarchenko, {iterations} iterations", left(primaries), seconds)


if __name__ == "__main__":
    for job in (speed, memory, peer, flat, gather, area, error, logs):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            job()
