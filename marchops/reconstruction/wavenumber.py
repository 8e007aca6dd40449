"""Minimum weighted-norm interpolation in the plane of receiver and source wavenumbers."""

from dataclasses import dataclass

import numpy as np

from marchops.data.infill import bridge_offsets, first_guess
from marchops.data.sites import Sites
from marchops.geometry import Layout, Periodic
from marchops.operators import Diagonal, Operator
from marchops.operators.base import SelfAdjoint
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

    def __init__(self, weights: np.ndarray, grid: Periodic) -> None:
        self.weights, self.grid = weights, grid
        super().__init__(weights.shape, dtype=np.result_type(weights.dtype, np.complex64))

    def forward(self, x: np.ndarray) -> np.ndarray:
        return self.grid.ifft(x * self.weights, 1, 2, norm="ortho", overwrite_x=True)

    def backward(self, y: np.ndarray) -> np.ndarray:
        spectrum = self.grid.fft(y, 1, 2, norm="ortho")
        spectrum *= self.weights
        return spectrum


class Exchange(SelfAdjoint):
    """Sources and receivers change places."""

    coupled_axes = (1, 2)
    _returns_new = True

    def forward(self, x: np.ndarray) -> np.ndarray:
        return x.swapaxes(1, 2).copy()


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

    def __call__(
        self, out: np.ndarray, recorded: np.ndarray, aliased: np.ndarray, f: np.ndarray
    ) -> None:
        """``aliased`` is the result of :func:`.aliased_power`, with an axis of length 1 added."""
        grid = self.grid
        scale = np.abs(recorded).max(axis=(1, 2), keepdims=True).clip(1e-30)
        estimate = first_guess(recorded / scale, self.live, self.stations, grid)
        if (steep := aliased.any(axis=(1, 2))).any():
            estimate[steep] = self._along_dips(estimate[steep], aliased[steep, 0], grid)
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
                synthesis = synthesis @ Reciprocal(weights.shape, dtype=out.dtype)
                start = Reciprocal(weights.shape, dtype=out.dtype) @ start
            inverse = Inverse(acquisition @ synthesis, self.solver, name=f"round {number + 1}")
            found = inverse.solve(data - acquisition @ start)
            estimate = start + synthesis @ found.value
            if self.sites is None:
                estimate += acquisition.H @ (data - acquisition @ estimate)
        if self.sites is not None:  # What is not reciprocal in the recorded traces stays too.
            rest = Inverse(acquisition, self.solver, name="sampling")
            estimate += rest.solve(data - acquisition @ estimate).value
        np.multiply(grid.crop(estimate, self.stations, 1, 2), scale, out=out)

    def _along_dips(self, guess: np.ndarray, power: np.ndarray, grid: Periodic) -> np.ndarray:
        """A first guess whose common-offset sections have this power over their wavenumbers."""
        known = grid.embed(self.live | self.live.T, self.stations, 0, 1)
        midpoint = grid.flat(grid.places[:, None] + grid.places)
        synthesis = Synthesis(np.sqrt(power, dtype=guess.real.dtype)[:, midpoint], grid)
        mask = Diagonal(guess.shape, known, dtype=guess.dtype)
        inverse = Inverse(mask @ synthesis, self.solver, name="first guess")
        guess = np.where(known, guess, synthesis @ inverse.solve(mask @ guess).value)
        bridge_offsets(guess, known, grid)
        return guess

    def _acquisition(
        self, guess: np.ndarray, grid: Periodic, f: np.ndarray
    ) -> tuple[Operator, np.ndarray]:
        """The operator that records a complete response, and what it recorded."""
        live = grid.embed(self.live, self.stations, 0, 1)
        if self.sites is None:
            mask = Diagonal(guess.shape, live | live.T, dtype=guess.dtype)
            return mask, mask @ guess
        # The padding joins the two ends of the line, and lets the interpolator reach across.
        mask = Diagonal(guess.shape, live, dtype=guess.dtype)
        receivers, sources = (each.on_periodic(grid, f, guess.dtype) for each in self.sites)
        recording: Operator = mask if receivers is None else mask @ receivers
        if sources is not None:
            exchange = Exchange(guess.shape, dtype=guess.dtype)
            recording = recording @ exchange @ sources @ exchange
        return recording, mask @ guess


def _prior(spectrum: np.ndarray, grid: Periodic) -> np.ndarray:
    power = spectrum.real**2 + spectrum.imag**2
    width = SMOOTHING / np.sqrt(len(grid.shape))
    power = grid.smooth(power + power.swapaxes(1, 2), width, 1, 2, truncate=2.5)
    return (power / power.max(axis=(1, 2), keepdims=True).clip(1e-30) + 1e-8) ** SHARPNESS
