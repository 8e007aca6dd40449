"""The time of one full-wavefield iteration, as each size grows to ten times the timing line's."""

import numpy as np
from common import peak_memory, row, timed

from marchops.modelling import example_medium, live_pattern
from marchops.schemes import FullWavefieldRecurrence, PSFProduct, Scheme

# Stations, focal points and samples. The line stays 4 km long, so travel times stay the same.
SIZES = [(201, 201, 384), (402, 201, 384), (402, 402, 384), (636, 636, 384), (201, 201, 3840)]

if __name__ == "__main__":
    row("Stations", "Focal points", "Samples", "Data", "Seconds", "Time", "Arithmetic", "Peak GB")
    first = None
    for stations, points, samples in SIZES:
        medium, x = example_medium(), np.linspace(-2000, 2000, stations)
        survey = medium.survey(x, 0.008, samples).masked(live_pattern(stations, 0.5))
        focal = np.linspace(-2000, 2000, points)
        direct = medium.direct_arrival(x, 0.008, 300, depth=500, focal_x=focal)
        with peak_memory() as peak:
            scheme = Scheme(
                survey, direct, recurrence=FullWavefieldRecurrence(), product=PSFProduct()
            )
            seconds = timed(scheme.step)[1]
        # What a plain product with R needs.
        sizes = np.array([survey.data.size, seconds, np.prod(scheme.problem.dims) * stations])
        first = sizes if first is None else first
        data, time, arithmetic = (f"{ratio:.1f}×" for ratio in sizes / first)
        row(stations, points, samples, data, seconds, time, arithmetic, peak[0])
        del scheme
