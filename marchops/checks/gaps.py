"""The dead traces that a scheme cannot correct for."""

from typing import Any

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.core.text import LISTED
from marchops.data import Survey
from marchops.data.survey import by_reciprocity, is_end_on
from marchops.geometry.rays import Rays

# In wavelengths along the line, of the steepest wave at the wavelet's centre frequency. Above a
# gap that wide, the error in G⁻ is half as large again as with complete data.
WIDEST = 1.5
HARMED_COSINE = np.sqrt(0.75)  # A gap harms the focal points that see it within 30°.


def warn_of_gaps(survey: Survey) -> None:
    dead = survey.dead_share
    if dead or not survey.on_grid:
        cause = (
            f"{100 * dead:.3g}% of the traces are dead"
            if dead
            else "Sources or receivers are off the grid"
        )
        if survey.live_sources.sum() > 2 and is_end_on(survey):
            cause = "The receivers lie on one side of each shot"
        warn(
            f"{cause}, and this scheme does not correct for that: run it on "
            "marchops.reconstruct(survey), or with --reconstruct, or use a PSF scheme."
        )


def warn_of_stray_traces(survey: Survey) -> None:
    if survey.stray_traces:
        cause = f"{survey.stray_traces} single traces are dead"
        if is_end_on(survey):
            cause = "The traces on one side of each shot are not recorded"
        warn(
            f"{cause}, which this scheme does not correct: marchops.reconstruct(survey), or "
            "--reconstruct, fills them."
        )


def require_one_sided(survey: Survey) -> None:
    """A PSF corrects the sum over one side of the survey, and needs the other side whole."""
    if not survey.live_receivers.all() and not by_reciprocity(survey):
        raise InputError(
            "Both sources and receivers are dead, and this scheme corrects one of "
            "the two: run the standard scheme on marchops.reconstruct(survey), or use "
            "--reconstruct on the command line."
        )
    if min(survey.live_sources.sum(), survey.live_receivers.sum()) < 3:
        raise InputError("Fewer than 3 stations are live, too few to deblur: check the masks.")


def wide_gaps(survey: Survey, wavelength: float) -> list[Any]:
    """The dead stations of each gap that no PSF bridges, for this wavelength along the line."""
    live = survey.live_receivers if by_reciprocity(survey) else survey.live_sources
    widest = max(WIDEST * wavelength, 2.5 * survey.dx)
    return [dead for dead, width in survey.stations.gaps(live) if width > widest]


def warn_of_wide_gaps(survey: Survey, rays: Rays, wavelength: float) -> None:
    if not (wide := wide_gaps(survey, wavelength)):
        return
    times, listed = rays.traveltime, []
    for dead in wide[:LISTED]:
        harmed = times[dead].min(axis=0) * HARMED_COSINE <= times.min(axis=0)
        listed.append(
            f"from {rays.stations.span(dead)}, which harms "
            + (
                f"the focal points from {rays.points.span(harmed)}"
                if harmed.any()
                else "only steep dips"
            )
        )
    warn(
        f"A PSF bridges gaps of about {WIDEST * wavelength:.0f} m here, and the "
        f"{'receivers' if by_reciprocity(survey) else 'sources'} are dead {'; and '.join(listed)}"
        + (f"; and in {len(wide) - LISTED} narrower gaps" if len(wide) > LISTED else "")
        + ". The standard scheme on marchops.reconstruct(survey), or --reconstruct, does better."
    )
