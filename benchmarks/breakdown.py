"""How the time divides on the timing line, beside the arithmetic that each part needs."""

import numpy as np
from common import product_seconds, row, timed, timing_line

from marchops.data.spectrum import SAMPLED_FREQUENCIES
from marchops.operators import MDC
from marchops.psf.step import REFINED_DIPS
from marchops.schemes import Decomposed

PRODUCT = 277 * 201**3  # Complex multiply-adds.

if __name__ == "__main__":
    _, gappy, direct, _ = timing_line()
    unit, scheme = product_seconds(), Decomposed(gappy, direct)
    problem, F = scheme.problem, scheme.f0
    f, n, live = problem.band.f, len(gappy.x), gappy.live_sources.sum()
    r = 2 * f * problem.focal_dips[1] * n * gappy.dx + 3  # Cosines that each frequency keeps.
    q = REFINED_DIPS * np.minimum(r, np.interp(scheme.A.step.refined_frequency, f, r))

    def solve(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Normal matrix, factor, and one direct application to as many columns as it has rows."""
        return 1.5 * rows**2 * columns + 1.2 * rows**3

    fft = n * n * problem.band.nfft * np.log2(problem.band.nfft) * 2.5 / 8
    window = n * n * len(f) * problem.edge.mean() / gappy.dt
    deblur = np.sum(n**3 + 2 * n * n * q + n * live * q + solve(q, n) + solve(q, live) + q * q * n)
    parts = {
        "Transform of R": (problem.reflection, fft / 2),
        "f0": (problem.initial_focusing, fft + 2 * SAMPLED_FREQUENCIES * n**3),
        "MDC": (lambda: MDC(F, n) @ F, len(f) * n**3),
        "Window": (lambda: scheme.theta @ F, window),
        "Reversal and sum": (lambda: scheme.reverse @ F + F, 0),
        "Deblurred product": (lambda: scheme.A(F), deblur),
        "One field to time": (lambda: problem.wavefields([], g_plus=F).g_plus, fft),
    }
    row("Part", "Units", "Arithmetic")
    for name, (job, arithmetic) in parts.items():
        row(
            name,
            f"{min(timed(job)[1] for _ in range(2)) / unit:.1f}",
            f"{arithmetic / PRODUCT:.2f}",
        )
