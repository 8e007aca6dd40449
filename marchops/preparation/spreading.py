"""From point sources to the line sources that a 2-D method needs, and back."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import convolve1d

from marchops.data import Survey
from marchops.data.devices import in_numpy
from marchops.data.response import SHOTS_AT_ONCE
from marchops.geometry import fall
from marchops.geometry.interpolation import sinc_matrix
from marchops.operators import MDC, NMO
from marchops.preparation import banded
from marchops.preparation.settings import Settings, require_resolved

EXTENSION = 0.35  # Of the largest offset: the gathers are continued this far, and fade out.
HALF_STEP = np.array([3, -25, 150, 150, -25, 3]) / 256  # Lagrange's interpolator, midway.
NUDGE = 0.05  # Spacings to each side, for a derivative.


@in_numpy
def to_line_source(survey: Survey, settings: Settings) -> Survey:
    r"""Sum point sources across the line, as far as the earth does not change that way.

    Parameters
    ----------
    survey : Survey
        Complete and reciprocal, with its near offsets.
    settings : Settings

    Returns
    -------
    Survey

    Notes
    -----
    In each midpoint gather, :math:`p_{2D}(h) = \int p_{3D}(\sqrt{h^2 + y^2})\, dy`. That is exact
    over flat layers, for primaries and multiples alike, and needs no velocities. A dip θ makes
    it too strong by 1 / cos θ.

    References
    ----------
    Wapenaar, Verschuur & Herrmann (1992), Geophysics 57, 1178.
    """
    return _summed_across(survey, settings, sinc_matrix, survey.dx)


def to_point_source(survey: Survey, settings: Settings) -> Survey:
    """The reverse of :func:`to_line_source`: the same integral, of −(∂p/∂h) / (2π h)."""

    def slope(places: np.ndarray, count: int) -> np.ndarray:
        offsets = places[:, None] - count // 2
        ahead, behind = (sinc_matrix(places + side * NUDGE, count) for side in (1, -1))
        return (behind - ahead) / (2 * NUDGE) / (2 * np.pi * offsets)

    return _summed_across(survey, settings, slope, 1 / survey.dx)


def _summed_across(survey: Survey, settings: Settings, sampler: Callable, unit: float) -> Survey:
    """``sampler`` gives the matrix from a gather's offsets to what is summed at other offsets."""
    require_resolved(settings)
    count, reach, samples = len(survey.x), banded.reach_of(survey), len(survey.t)
    last = int(np.ceil((1 + EXTENSION) * reach))
    radii, shares = across_line(np.arange(reach + 1.0), reach, last)
    # The gather is even in the offset, so its negative side folds onto the positive.
    mirrored = np.array(
        [
            weights @ sampler(each + last, 2 * last + 1)
            for each, weights in zip(radii, shares, strict=True)
        ]
    )
    matrix = mirrored[:, last:].copy()
    matrix[:, 1:] += mirrored[:, :last][:, ::-1]
    data = banded.empty(count, reach, samples)
    for first in range(0, count, SHOTS_AT_ONCE):
        middles = np.arange(first, min(first + SHOTS_AT_ONCE, count))
        for parity in (0, 1):  # Odd offsets have their midpoints between the stations.
            gathers = [
                _section(survey, offset, 2 * middles + parity) for offset in range(reach + 1)
            ]
            gathers += _continued(gathers[-1], range(reach, last + 1), survey, settings)
            rows = (unit * matrix[parity::2]).astype(np.float32)
            stack = np.reshape(gathers, (1, last + 1, -1))
            summed = (MDC(rows[None], stack.shape[2]) @ stack).reshape(len(rows), len(middles), -1)
            for offset, section in zip(range(parity, reach + 1, 2), summed, strict=True):
                shots = middles - offset // 2
                inside = (shots >= 0) & (shots + offset < count)
                shots, section = shots[inside], section[inside]
                data[shots, shots + offset] = data[shots + offset, shots] = section
    return banded.like(survey, data, reach)


def across_line(offsets: np.ndarray, full: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """(offset, point) distances from the source and weights of the integral, all in spacings.

    The weights fade from the distance ``full`` to ``end``.
    """
    y = np.arange(int(end)) + 0.5  # Waves that the stations resolve need no finer steps.
    radii = np.minimum(np.hypot(offsets[:, None], y), end)
    return radii, 2 * fall(radii, full, end)


def _section(survey: Survey, offset: int, twice_middles: np.ndarray) -> np.ndarray:
    """A common-offset section at a run of midpoints. Its ends continue unchanged.

    It is the mean of both directions, since a prediction is not quite reciprocal.
    """
    shots = (twice_middles - offset) // 2
    between, margin = (twice_middles[0] - offset) % 2, len(HALF_STEP) // 2
    around = np.arange(shots[0] - margin, shots[-1] + margin + 1).clip(
        0, len(survey.x) - offset - 1
    )
    ahead, behind = survey.data[around, around + offset], survey.data[around + offset, around]
    section = np.asarray(ahead + behind, np.float32) / 2
    return (convolve1d(section, HALF_STEP, axis=0) if between else section)[margin:-margin]


def _continued(
    section: np.ndarray, offsets: range, survey: Survey, settings: Settings
) -> list[np.ndarray]:
    """The section at the first of these offsets, moved out to each of the others."""
    continued, traces = [], section.T[..., None]
    for offset in offsets[1:]:
        further = np.full((len(section), 1), survey.dx * np.sqrt(offset**2 - offsets[0] ** 2))
        moveout = NMO(len(survey.t), survey.dt, further, settings.velocity, inverse=True)
        continued.append((moveout @ traces)[..., 0].T)
    return continued
