"""The time of the other schemes on the timing line."""

from common import product_seconds, row, timed, timing_line

import marchops as mo

COMPLETE, GAPPY, DIRECT, MODEL = timing_line()
FEW = mo.DirectArrival(DIRECT.data[60:141:20], DIRECT.dt, DIRECT.x[60:141:20], DIRECT.depth)
SAME = {"band": (0, 40.4)}
LEVELS = [1080, 1110, 1140]
JOBS = {
    "`inversion`, 5 focal points": lambda s: mo.inversion(s, FEW, **SAME).g_minus,
    "`plane_wave`, 3 tilts": lambda s: mo.plane_wave(s, DIRECT, [-1e-4, 0, 1e-4], **SAME).g_minus,
    "`eliminate_multiples`, 1 shot": lambda s: mo.eliminate_multiples(s, 100, **SAME).data,
    "`image_levels`, 3 levels": lambda s: mo.image_levels(s, MODEL, LEVELS, **SAME).data,
    "The same by correlation, 5 points": lambda s: (
        mo.image_levels(s, MODEL, LEVELS, "correlation", x=FEW.x, **SAME).data
    ),
}

if __name__ == "__main__":
    unit = product_seconds()
    row("Job", "Units")
    for name, job in JOBS.items():
        row(name, round(timed(job, COMPLETE)[1] / unit))
    one = mo.DirectArrival(DIRECT.data[100:101], DIRECT.dt, DIRECT.x[100:101], DIRECT.depth)
    seconds = timed(mo.sparse_inversion, GAPPY, one, **SAME)[1]
    row("`sparse_inversion`, 1 focal point, half of the shots dead", round(seconds / unit))
