"""The error of a reconstruction, estimated without a reference."""

from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
from scipy.ndimage import binary_dilation

from marchops.core.errors import InputError, quietly
from marchops.core.keywords import keywords_from
from marchops.core.memory import Bytes
from marchops.data import Survey
from marchops.data.devices import in_numpy
from marchops.data.survey import written_out
from marchops.kernels.blocks import norm, take
from marchops.reconstruction.complete import reconstruct
from marchops.solvers.choice import SolverLike

HELD_OUT = 0.1  # The share of the live shots.
LEAST_SHOTS = 8  # Three are held out, and more must stay.
FURTHEST = 32  # Stations from a known trace.
BEYOND_REACH = FURTHEST.bit_length()  # The class of those beyond, which are mostly lost.
# A reconstruction is easier to reconstruct than the truth is. On five lines, with half to three
# quarters of the shots dead, the true error was seldom more than this many times the rehearsed one.
HARDER = 1.75
UNCERTAINTY = 3  # The worst factor in benchmarks/holdout.py, rounded up.


@dataclass(frozen=True)
class ErrorEstimate:
    """The findings of :func:`marchops.estimate_error`.

    Parameters
    ----------
    error : float
        The expected relative L2 error of the whole reconstructed R.
    held_out_error : float
        That of the held-out traces alone.
    held_out : array of int
        Their stations' indices.
    """

    error: float
    held_out_error: float
    held_out: np.ndarray

    @property
    def bounds(self) -> tuple[float, float]:
        """A range for the true error, which has held with up to four fifths of the shots dead."""
        return self.error / UNCERTAINTY, self.error * UNCERTAINTY


class ReconstructKeywords(TypedDict, total=False):
    method: str
    iterations: int | None
    solver: SolverLike
    progress: bool | None
    memory_limit: Bytes


@in_numpy
@keywords_from(reconstruct)
def estimate_error(survey: Survey, **options: Unpack[ReconstructKeywords]) -> ErrorEstimate:
    """How wrong :func:`reconstruct` is, usually to within a factor of two.

    Some live shots are held out, and reconstructed from the rest. Few shots make a poor sample,
    so the survey's own gaps are also rehearsed, in mirror image, on its reconstruction.

    It costs three reconstructions. Noise counts as error, and offsets that are recorded nowhere
    are not tested.

    Parameters
    ----------
    survey : Survey
        With its sources on the grid.

    Returns
    -------
    ErrorEstimate

    Examples
    --------
    >>> from marchops.modelling import example_line, live_pattern
    >>> survey = example_line(stations=41)[0].masked(live_pattern(41, 0.5))
    >>> estimate_error(survey).error < 0.05
    True
    """
    survey.stations.require_line("estimate_error", "hold out some shots with survey.masked")
    survey, on_grid = written_out(survey), survey.on_grid
    if survey.live_receivers.sum() < survey.live_sources.sum():
        swapped = survey.data.swapaxes(0, 1)
        survey = Survey(swapped, survey.dt, survey.x, live_traces=survey.live_traces.T)
    live, shots = survey.live_traces, np.flatnonzero(survey.live_sources)
    if len(shots) < LEAST_SHOTS or not on_grid:
        raise InputError(
            f"An error estimate needs at least {LEAST_SHOTS} live shots, all on the grid."
        )
    held = _held_out(shots, len(live))
    thinned = survey.masked(~np.isin(np.arange(len(live)), held))
    true = np.where(live[held, :, None], take(survey.data, held), 0).astype(float)
    errors = np.sum((take(reconstruct(thinned, **options).data, held) - true) ** 2, axis=2)
    errors /= np.sum(true**2) / live[held].sum()
    # Each dead trace is taken to err as much as the held-out ones that are as remote as it is.
    tested, errors = _remoteness(thinned.live_traces)[held][live[held]], errors[live[held]]
    classes = np.unique(tested)
    typical = [errors[tested == each].mean() for each in classes]
    if classes[-1] < BEYOND_REACH:
        classes, typical = np.append(classes, BEYOND_REACH), [*typical, max(0.25, *typical)]
    reach = survey.within_reach
    expected = np.interp(_remoteness(live), classes, typical) * (reach & ~live) / reach.sum()
    offsets = np.abs(np.subtract.outer(*[np.arange(len(live))] * 2))
    seen = np.isin(offsets, offsets[live])
    within = np.sqrt(expected[seen].sum())
    if (trial := _elsewhere(live, seen)) is not None:
        with quietly():  # They were given above.
            filled = reconstruct(survey, **options)
            again = reconstruct(filled.masked(live_traces=trial), **options)
        rehearsed = norm(again.data, minus=filled.data) / norm(filled.data)
        within = np.clip(within, rehearsed, HARDER * rehearsed)
    total = np.hypot(within, np.sqrt(expected[~seen].sum()))
    return ErrorEstimate(float(total), float(np.sqrt(errors.mean())), held)


def _elsewhere(live: np.ndarray, seen: np.ndarray) -> np.ndarray | None:
    """The same pattern, mirrored and moved until its gaps fall on recorded traces as by chance."""
    known = live | live.T
    for shift in range(len(live)):
        trial = np.roll(live[::-1, ::-1], shift, axis=(0, 1))
        gaps = ~(trial | trial.T) & seen
        if gaps.any() and known[gaps].mean() > known[seen].mean() / 2:
            return trial
    return None


def _held_out(shots: np.ndarray, stations: int) -> np.ndarray:
    """Runs of live shots, long enough to leave holes like the survey's own."""
    gaps = np.diff([-1, *shots, stations]) - 1
    usual_gap = np.sum(gaps**2) / max(gaps.sum(), 1)
    run = int(np.clip(round(usual_gap / 3), 1, len(shots) // 8))
    runs = max(3, round(HELD_OUT * len(shots) / run))
    starts = ((np.arange(runs) + 0.5) * len(shots) / runs - run / 2).astype(int)
    return shots[np.unique(starts[:, None] + np.arange(run))]


def _remoteness(live: np.ndarray) -> np.ndarray:
    """How far each trace lies, along its offset, from a known one: 0, 1, 2 to 3, 4 to 7, ..."""
    known, distance = live | live.T, np.zeros(live.shape)
    for _ in range(FURTHEST):
        distance += ~known
        known = binary_dilation(known, np.eye(3))
    return np.ceil(np.log2(distance + 1))
