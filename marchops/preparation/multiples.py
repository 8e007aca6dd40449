"""Removal of the surface multiples."""

from functools import partial

import numpy as np

from marchops.data import Survey
from marchops.data.devices import in_numpy
from marchops.data.survey import loaded, with_data
from marchops.operators import MDC, Operator
from marchops.operators.damped import DampedAxis
from marchops.pieces import costs
from marchops.pieces.costs import MARGIN
from marchops.pieces.joining import each_part_changed
from marchops.pieces.stage import stage
from marchops.preparation import banded
from marchops.preparation.settings import Settings, require_resolved
from marchops.preparation.signature import top
from marchops.preparation.spectra import ending, time_axis
from marchops.solvers import Inverse
from marchops.solvers.lu import for_square

# Of the traces over their length. Under a hard sea floor the multiples never die out, and would
# wrap around. A stronger fading magnifies the errors at late times.
FADING, PADDING = 3, 0.33


@in_numpy
def remove_surface_multiples(survey: Survey, settings: Settings) -> Survey:
    """The response without the sea surface.

    Parameters
    ----------
    survey : Survey
        Deghosted, without the signature, and at its true scale.
    settings : Settings
        Resolved.

    Returns
    -------
    Survey

    Notes
    -----
    With P the survey times dt·dx, R solves (I − P) R = P at each complex frequency. Beyond the
    cable's reach multiples are predicted but were never recorded, so nothing is kept there.

    References
    ----------
    Verschuur, Berkhout & Wapenaar (1992), Geophysics 57, 1166.
    """
    require_resolved(settings)
    banded.reach_of(survey)  # It refuses an area.
    with stage(costs.surface_multiples(costs.Size.of(survey, settings.band[1]))) as current:
        if not current.is_cut:
            return _removed(loaded(survey), settings)
        data, live, _ = each_part_changed(current, survey, partial(_removed, settings=settings))
    return with_data(survey, data, live_traces=live)


def surviving(survey: Survey, settings: Settings) -> np.ndarray:
    """The weights in time that the removal puts on its result."""
    return top(survey.t, settings) * ending(survey.t, settings.band[1])


def _removed(survey: Survey, settings: Settings) -> Survey:
    count, reach, axis = len(survey.x), banded.reach_of(survey), axis_of(survey, settings)
    P = kernel(survey, slice(0, count), axis)
    R = without_surface(P, settings) @ P
    del P
    data, keep = banded.empty(count, reach, len(survey.t)), banded.within(count, reach)
    weights = surviving(survey, settings) / np.float32(survey.dt * survey.dx)
    for shots, receivers in banded.blocks(count, reach):
        banded.put(data, shots, receivers, axis.back(R[:, receivers, shots]) * weights, keep)
    return banded.like(survey, data, reach)


def axis_of(survey: Survey, settings: Settings) -> DampedAxis:
    return time_axis(len(survey.t), survey.dt, settings.band[1], PADDING, FADING)


def kernel(survey: Survey, piece: slice, axis: DampedAxis) -> np.ndarray:
    """P on some of the stations."""
    spectra = axis.forward(banded.gathers(survey, piece, piece))
    spectra *= np.float32(survey.dt * survey.dx)
    return spectra


def without_surface(P: np.ndarray, settings: Settings, gathers: int | None = None) -> Operator:
    """(I − P)⁻¹."""
    system = MDC(np.eye(P.shape[1], dtype=P.dtype) - P, gathers or P.shape[2])
    return Inverse(system, for_square(settings.solver, "multiples"), name="multiples")


def piece_length(reach: int) -> int:
    return int((2 + 2 * MARGIN) * reach)
