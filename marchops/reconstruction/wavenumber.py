"""Minimum weighted-norm interpolation in the plane of receiver and source wavenumbers."""

from dataclasses import dataclass

import numpy as np

from marchops.core.arrays import (
    Array,
    copied,
    dtype_of,
    moved_to,
    namespace,
    pick,
    reshape,
    set_at,
    swapaxes,
    times,
    together,
)
from marchops.data.infill import filled_in, first_guess
from marchops.data.sites import Sites
from marchops.geometry import Layout, Periodic
from marchops.operators import Diagonal, Operator
from marchops.operators.base import SelfAdjoint, real_type
from marchops.operators.reciprocity import Reciprocal
from marchops.solvers import Inverse, Solver

PADDING = 1.09  # Keeps the two ends of the line apart.
SMOOTHING = 2.4  # Of the power spectrum, in bins along a line. An area has more to average.
SHARPNESS = 0.34  # The weights are this power of it.
KEPT = 0.3  # Of the last estimate, what is weaker than this starts afresh.
RELAXATION = 40  # By the last round, that threshold has fallen by this factor.
MOMENTUM = 0.1  # Each round starts further on by this share of the last one's step.


class Synthesis(Operator):
    """Weight a (frequency, wavenumber, wavenumber) spectrum, and transform it to the stations."""

    coupled_axes = (1, 2)
    _returns_new = True

    def __init__(self, weights: Array, grid: Periodic) -> None:
        self.weights, self.grid = weights, grid
        super().__init__(weights.shape, dtype=np.result_type(dtype_of(weights), np.complex64))

    def forward(self, x: Array) -> Array:
        return self.grid.ifft(times(x, self.weights), 1, 2, norm="ortho", overwrite_x=True)

    def backward(self, y: Array) -> Array:
        spectrum, weights = together(self.grid.fft(y, 1, 2, norm="ortho"), self.weights)
        spectrum *= weights
        return spectrum


class Exchange(SelfAdjoint):
    """Sources and receivers change places."""

    coupled_axes = (1, 2)
    _returns_new = True

    def forward(self, x: Array) -> Array:
        return copied(swapaxes(x))


@dataclass(frozen=True)
class WavenumberInversion:
    """Fills a block of frequencies.

    Attributes
    ----------
    live : array of bool, (receiver, source)
    sites : (Sites, Sites) or None
        Of the receivers and of the sources, if some are off the grid.
    """

    live: np.ndarray
    stations: Layout
    sites: tuple[Sites, Sites] | None
    solver: Solver
    rounds: int

    @property
    def grid(self) -> Periodic:
        return Periodic.around(self.stations, PADDING, 4)

    def __call__(self, recorded: Array, aliased: np.ndarray, f: np.ndarray) -> Array:
        """``aliased`` is the result of :func:`.aliased_power`, with an axis of length 1 added."""
        xp, grid, dtype = namespace(recorded), self.grid, dtype_of(recorded)
        scale = _peaks(xp.abs(recorded))
        estimate = first_guess(recorded / scale, self.live, self.stations, grid)
        if (steep := np.flatnonzero(aliased.any(axis=(1, 2)))).size:
            better = self._along_dips(pick(estimate, steep), aliased[steep, 0], grid)
            estimate = set_at(estimate, steep, better)
        acquisition, data = self._acquisition(estimate, grid, f)
        before = estimate
        for number in range(self.rounds):
            ahead, before = estimate + MOMENTUM * (estimate - before), estimate
            spectrum = grid.fft(ahead, 1, 2, norm="ortho", overwrite_x=True)
            weights = _prior(spectrum, grid)
            synthesis = Synthesis(weights, grid)
            threshold = KEPT / RELAXATION ** (number / max(self.rounds - 1, 1))
            start = synthesis @ (spectrum * (weights / (weights**2 + threshold**2)))
            if self.sites is not None:  # On the grid, reciprocity is already in the data.
                synthesis = synthesis @ Reciprocal(weights.shape, dtype=dtype)
                start = Reciprocal(weights.shape, dtype=dtype) @ start
            inverse = Inverse(acquisition @ synthesis, self.solver, name=f"round {number + 1}")
            found = inverse.solve(data - acquisition @ start)
            estimate = start + synthesis @ found.value
            if self.sites is None:
                estimate += acquisition.H @ (data - acquisition @ estimate)
        if self.sites is not None:  # What is not reciprocal in the recorded traces stays too.
            rest = Inverse(acquisition, self.solver, name="sampling")
            estimate += rest.solve(data - acquisition @ estimate).value
        return grid.crop(estimate, self.stations, 1, 2) * scale

    def _along_dips(self, guess: Array, power: np.ndarray, grid: Periodic) -> Array:
        """A first guess whose common-offset sections have this power over their wavenumbers."""
        known = grid.embed(self.live | self.live.T, self.stations, 0, 1)
        midpoint = grid.flat(grid.places[:, None] + grid.places)
        roots = moved_to(guess, np.sqrt(power, dtype=real_type(dtype_of(guess))))
        synthesis = Synthesis(reshape(pick(roots, midpoint.ravel(), 1), guess.shape), grid)
        mask = Diagonal(guess.shape, known, dtype=dtype_of(guess))
        inverse = Inverse(mask @ synthesis, self.solver, name="first guess")
        return filled_in(guess, synthesis @ inverse.solve(mask @ guess).value, known, grid)

    def _acquisition(self, guess: Array, grid: Periodic, f: np.ndarray) -> tuple[Operator, Array]:
        """The operator that records a complete response, and what it recorded."""
        live = grid.embed(self.live, self.stations, 0, 1)
        if self.sites is None:
            mask = Diagonal(guess.shape, moved_to(guess, live | live.T), dtype=dtype_of(guess))
            return mask, mask @ guess
        # The padding joins the two ends of the line, and lets the interpolator reach across.
        mask = Diagonal(guess.shape, moved_to(guess, live), dtype=dtype_of(guess))
        receivers, sources = (each.on_periodic(grid, f, dtype_of(guess)) for each in self.sites)
        recording: Operator = mask if receivers is None else mask @ receivers
        if sources is not None:
            exchange = Exchange(guess.shape, dtype=dtype_of(guess))
            recording = recording @ exchange @ sources @ exchange
        return recording, mask @ guess


def _prior(spectrum: Array, grid: Periodic) -> Array:
    xp = namespace(spectrum)
    power = xp.real(spectrum) ** 2 + xp.imag(spectrum) ** 2
    width = SMOOTHING / np.sqrt(len(grid.shape))
    power = grid.smooth(power + swapaxes(power), width, 1, 2, truncate=2.5)
    return (power / _peaks(power) + 1e-8) ** SHARPNESS


def _peaks(sizes: Array) -> Array:
    """The largest of each frequency, as a divisor."""
    xp = namespace(sizes)
    return xp.clip(xp.max(sizes, axis=(1, 2), keepdims=True), 1e-30, None)
