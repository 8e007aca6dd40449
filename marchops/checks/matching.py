"""Whether a survey and a direct arrival belong together."""

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.data import DirectArrival, Survey
from marchops.data.checks import same_interval
from marchops.geometry import GRID_TOLERANCE
from marchops.geometry.rays import Rays

SWATH = 3  # An area this many times as long as it is wide may be taken for a large one.


def require_matching(survey: Survey, direct: DirectArrival) -> None:
    if not isinstance(survey, Survey) or not isinstance(direct, DirectArrival):
        raise InputError(
            f"Got a {type(survey).__name__} and a {type(direct).__name__}: give a Survey first "
            "and a DirectArrival second."
        )
    if not same_interval(survey.dt, direct.dt):
        raise InputError(
            f"The sampling differs: dt is {survey.dt:g} s in the survey and {direct.dt:g} s in "
            "the direct arrival. Resample one of them."
        )
    shape, count = tuple(direct.data.shape), len(survey.x)
    if shape[1] != count:
        swapped = direct.receiver_x is None and shape[2] == count
        raise InputError(
            f"The direct arrival has {shape[1]} receivers and the survey {count} stations: "
            + ("its axes are swapped, so transpose it to " if swapped else "give it as ")
            + "(focal point, receiver, time), on the survey's stations."
        )
    if count == 1 and shape[0] > 1:
        raise InputError(
            f"The direct arrival has {shape[0]} focal points, and a 1-D medium has one at each "
            "depth: give one trace, and run each depth by itself."
        )
    if (survey.y is None) != (direct.y is None):
        areal, other = "survey", "direct arrival"
        areal, other = (other, areal) if survey.y is None else (areal, other)
        raise InputError(f"The {areal} is areal, and the {other} has no y: give y to both.")
    stations, places = survey.stations, survey.stations.places_of(direct.points.points)
    if not np.any(np.all((places >= -1) & (places <= stations.shape), axis=1)):
        raise InputError(
            f"The focal points, {direct.points.span()}, all lie beside the stations: give both "
            "in the same coordinates."
        )
    for name in ("x", "y"):
        ours, theirs = getattr(survey, name), getattr(direct, f"receiver_{name}")
        if theirs is not None and np.abs(theirs - ours).max() > 2 * GRID_TOLERANCE * survey.dx:
            raise InputError(
                f"The stations differ: {name} runs from {ours[0]:.10g} to {ours[-1]:.10g} m in the "
                f"survey, and {theirs[0]:.10g} to {theirs[-1]:.10g} m in the direct arrival. Model "
                "the direct arrival on the survey's stations, in their order."
            )


def warn_of_a_swath(rays: Rays, frequency: float) -> None:
    """A few lines side by side are neither a line nor an area."""
    narrow, wide = np.sort(rays.stations.extents)[[0, -1]]
    fresnel = rays.heights.min() / np.sqrt(max(float(rays.traveltime.min()), 1e-9) * frequency)
    if narrow < min(2 * fresnel, wide / SWATH):
        warn(
            f"The area is {narrow:.0f} m wide, and the sum across it needs {2 * fresnel:.0f} m, so "
            "amplitudes and phases are wrong: record a wider one, or take one line by itself."
        )
