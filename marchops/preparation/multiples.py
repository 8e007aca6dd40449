"""Removal of the surface multiples."""

from collections.abc import Iterator

import numpy as np

from marchops.data import Survey
from marchops.operators import MDC, Operator
from marchops.operators.damped import DampedAxis
from marchops.preparation import banded
from marchops.preparation.settings import Settings, require_resolved
from marchops.preparation.signature import top
from marchops.preparation.spectra import ending, time_axis
from marchops.solvers import Inverse

# Of the traces over their length. Under a hard sea floor the multiples never die out, and would
# wrap around. A stronger fading magnifies the errors at late times.
FADING, PADDING = 3, 0.33
# A multiple bounces between its source and its receiver, or within this share of the reach beyond.
MARGIN = 0.3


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
    cable's reach multiples are predicted but were never recorded, so nothing is kept there. A long
    line is solved in overlapping pieces.

    References
    ----------
    Verschuur, Berkhout & Wapenaar (1992), Geophysics 57, 1166.
    """
    require_resolved(settings)
    count, reach = len(survey.x), banded.reach_of(survey)
    axis, data = axis_of(survey, settings), banded.empty(count, reach, len(survey.t))
    mute = top(axis.t, settings) * ending(axis.t, settings.band[1]) / (survey.dt * survey.dx)
    for piece, keep in _pieces(count, reach):
        P = kernel(survey, piece, axis)
        R = without_surface(P, settings) @ P
        del P
        banded.put(data, piece, piece, axis.back(R) * mute.astype(np.float32), keep)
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
    return Inverse(system, settings.solver, name="multiples")


def piece_length(reach: int) -> int:
    return int((2 + 2 * MARGIN) * reach)


def _pieces(count: int, reach: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of stations, and the traces of the survey that each is the best for."""
    length, index = min(piece_length(reach), count), np.arange(count, dtype=np.int32)
    starts = np.linspace(0, count - length, 1 + int(np.ceil((count - length) / reach))).astype(int)
    borders = starts[1:] + starts[:-1] + length  # Twice the midpoints between their centres.
    owner = np.searchsorted(borders, index[:, None] + index).astype(np.int16)
    inside = banded.within(count, reach)
    for number, start in enumerate(starts):
        yield slice(start, start + length), inside & (owner == number)
