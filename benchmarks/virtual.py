"""Focal points anywhere, and virtual sources, against finite differences.

python benchmarks/virtual.py

The first run models a line of 121 shots in about a minute, and caches it.
"""

import numpy as np
from common import row, timed

import marchops as mo
from marchops.data.filtering import filtered
from marchops.modelling import deep_contrast_model, fd_green, fd_survey

X, DT, SAMPLES, COMPARED = np.arange(-1200, 1201, 20.0), 0.008, 288, 220
TRUE = deep_contrast_model(2600)
SMOOTH = mo.Model(TRUE.smoothed(40).velocity, TRUE.x, TRUE.z, TRUE.density)
WELL, SIDEWAYS = [280, 450, 700, 780, 930], 150
PAIRS = (930, 280), (780, 450), (1060, 700), (930, 700), (700, 930), (700, 780)


def modelled(fields: mo.Wavefields, point: tuple[float, float], depth: float = 0.0) -> np.ndarray:
    """Under the fields' wavelet, from as long before t = 0 as it lasts after."""
    traces = np.pad(
        fd_green(TRUE, X, DT, SAMPLES, point=point, depth=depth), ((0, 0), (SAMPLES, 0))
    )
    return filtered(
        traces[None], DT, lambda f: DT * np.interp(f, fields.band.f, fields.wavelet.real, 0, 0)
    )[0]


def misfit(found: np.ndarray, true: np.ndarray) -> float:
    return float(np.linalg.norm(found - true) / np.linalg.norm(true))


def green_error(fields: mo.Wavefields, point: int) -> float:
    """Of the whole gather, after the best rescaling."""
    place = fields.focal_x[point], np.broadcast_to(fields.depth, fields.focal_x.shape)[point]
    true = modelled(fields, place)[:, SAMPLES : SAMPLES + COMPARED]
    found = fields.gathers("g_plus", point) + fields.gathers("g_minus", point)
    found = found[:, fields.samples - 1 :][:, :COMPARED]
    return misfit(found * np.vdot(found, true) / np.vdot(found, found), true)


if __name__ == "__main__":
    survey = fd_survey(TRUE, X, DT, SAMPLES)

    def focused(depth: object, x: object = None) -> mo.Wavefields:
        return mo.standard(survey, mo.direct_arrival(survey, SMOOTH, depth, x))

    row("Focal point", "Together", "On a flat level")
    well = focused(WELL, 100)
    for point, depth in enumerate(WELL):
        row(f"Well, {depth} m", green_error(well, point), green_error(focused(depth, [100]), 0))
    depths = 780 + np.tan(np.radians(10)) * X
    horizon = focused(depths)
    for point in (35, 50, 60, 70, 85):
        errors = (green_error(each, point) for each in (horizon, focused(depths[point])))
        row(f"Horizon, {depths[point]:.0f} m", *errors)

    row("Source's depth", "Receivers' depth", "Virtual source", "Recorded event")
    near = np.abs(X) <= SIDEWAYS
    for fired, heard in PAIRS:
        source, receivers = focused(fired, [0]), focused(heard, X[near])
        true, errors = modelled(source, (0, fired), heard)[near], []
        for each in (source, modelled(source, (0, fired))[:, SAMPLES:]):
            found = mo.homogeneous_green(each, receivers, SMOOTH)
            causal = true[:, SAMPLES + np.rint(found.t / DT).astype(int)]
            errors.append(misfit(found.data[0], causal + causal[:, ::-1]))
        row(fired, heard, *errors)
    z, t = np.arange(100, 1200, 20), np.arange(0, 0.5, 0.01)
    seconds = timed(mo.snapshots, survey, SMOOTH, (0, 780), t, z)[1]
    print(f"Snapshots at {len(X)} × {len(z)} points take {seconds:.0f} s")
