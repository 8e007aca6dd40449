"""The removal of multiples on the shared reservoir line: its cost, and pymarchenko's beside it.

python benchmarks/demultiple.py [speed] [peer]
"""

import sys

import numpy as np
from common import SHARED, product_seconds, row, timed
from pymarchenko.mme import MME
from scipy import fft

import marchops as mo

LINE = np.load(SHARED / "reservoir" / "reservoir.npz")
SURVEY = mo.Survey(LINE["base"].astype("f4") * np.float32(LINE["unit"]), LINE["dt"], LINE["x"])
SHOT, SAMPLES = int(LINE["scored"][2]), 275


def speed() -> None:
    jobs = {
        "`demultiple`, all shots": lambda: mo.demultiple(SURVEY),
        "The same with a horizon": lambda: mo.demultiple(SURVEY, 0.8),
        "`eliminate_multiples`, all shots": lambda: mo.eliminate_multiples(SURVEY),
        "`eliminate_multiples`, one shot": lambda: mo.eliminate_multiples(SURVEY, SHOT),
    }
    row("Job", "Products", "Seconds")
    for name, job in jobs.items():
        seconds = timed(job)[1]
        row(name, seconds / product_seconds(), seconds)


def peer() -> None:
    """Both get the same wavelet, band and window offset, in single precision."""
    found, seconds = timed(mo.eliminate_multiples, SURVEY, SHOT, wavelet=18)
    spectrum = fft.rfft(found.recorded[0, SHOT], 1024) / fft.rfft(SURVEY.data[SHOT, SHOT], 1024)
    f = fft.rfftfreq(1024, SURVEY.dt) / 18
    ricker = f**2 * np.exp(-(f**2))
    ricker *= np.median((np.abs(spectrum) / ricker.clip(1e-9))[(f > 0.5) & (f < 1.5)])
    true = fft.irfft(fft.rfft(SURVEY.data[:, SHOT] - LINE["primaries"][2], 1024) * ricker)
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
    for iterations in (2, 4, 6):
        primaries, seconds = timed(theirs, iterations)
        row(f"pymarchenko, {iterations} iterations", left(primaries), seconds)


if __name__ == "__main__":
    for job in (speed, peer):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            job()
