"""The dead traces that a scheme cannot correct for."""

from typing import Any

import numpy as np

from marchops.data import Survey
from marchops.errors import InputError, warn
from marchops.schemes.problem import Problem
from marchops.schemes.reflection import by_reciprocity

# In wavelengths along the line, of the steepest wave at the wavelet's centre frequency. Above a
# gap that wide, the error in G⁻ is half as large again as with complete data.
WIDEST = 1.5
HARMED_COSINE = np.sqrt(0.75)  # A gap harms the focal points that see it within 30°.
LISTED = 3  # Gaps that one warning names.


def warn_of_gaps(survey: Survey) -> None:
    dead = survey.dead_share
    if dead or not survey.on_grid:
        cause = f"{100 * dead:.3g}% of the traces are dead" if dead else "Sources are off the grid"
        if survey.live_sources.sum() > 2 and survey._one_sided:
            cause = "The receivers lie on one side of each shot"
        warn(
            f"{cause}, and this scheme does not correct for that: run it on "
            "marchops.reconstruct(survey), or with --reconstruct, or use a PSF scheme."
        )


def warn_of_stray_traces(survey: Survey) -> None:
    if survey.stray_traces:
        cause = f"{survey.stray_traces} single traces are dead"
        if survey._one_sided:
            cause = "The traces on one side of each shot are not recorded"
        warn(
            f"{cause}, which this scheme does not correct: marchops.reconstruct(survey), or "
            "--reconstruct, fills them."
        )


def require_one_sided(survey: Survey) -> None:
    """A PSF corrects the sum over one side of the survey, and needs the other side whole."""
    if not survey.live_receivers.all() and not by_reciprocity(survey):
        raise InputError(
            "Both sources and receivers are dead or displaced, and this scheme corrects one of "
            "the two: run the standard scheme on marchops.reconstruct(survey), or use "
            "--reconstruct on the command line."
        )
    if min(survey.live_sources.sum(), survey.live_receivers.sum()) < 3:
        raise InputError("Fewer than 3 stations are live, too few to deblur: check the masks.")


def wide_gaps(problem: Problem) -> tuple[list[Any], float]:
    """The dead stations of each gap that no PSF bridges, and the width that one does."""
    survey = problem.survey
    live = survey.live_receivers if by_reciprocity(survey) else survey.live_sources
    bridged = WIDEST / (problem.slowness * problem.centre_frequency)
    gaps = problem.stations.gaps(live)
    return [dead for dead, width in gaps if width > max(bridged, 2.5 * survey.dx)], bridged


def warn_of_wide_gaps(problem: Problem) -> None:
    (wide, bridged), receivers = wide_gaps(problem), by_reciprocity(problem.survey)
    if not wide:
        return
    times, listed = problem.traveltime, []
    for dead in wide[:LISTED]:
        harmed = times[dead].min(axis=0) * HARMED_COSINE <= times.min(axis=0)
        listed.append(
            f"from {problem.stations.span(dead)}, which harms "
            + (
                f"the focal points from {problem.points.span(harmed)}"
                if harmed.any()
                else "only steep dips"
            )
        )
    warn(
        f"A PSF bridges gaps of about {bridged:.0f} m here, and the "
        f"{'receivers' if receivers else 'sources'} are dead {'; and '.join(listed)}"
        + (f"; and in {len(wide) - LISTED} narrower gaps" if len(wide) > LISTED else "")
        + ". The standard scheme on marchops.reconstruct(survey), or --reconstruct, does better."
    )
