"""The equations at the surface under a window that moves down, which predicts every multiple."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from marchops.core.arrays import to_host
from marchops.core.errors import quietly
from marchops.core.progress import progress_bar
from marchops.kernels.blocks import Array, add, norm
from marchops.schemes.surface_equations import Surface, SurfaceEquations, can_be_shortened

STRIDE = 0.6  # Of ε. Half of it gains under 0.01 in what is left, for twice the time.
STEPS_A_STAGE = 20  # Steps that share a period. Each new period costs one transform of R.


@dataclass(eq=False)
class Sweep:
    """Each step predicts the multiples of one slab of time, from the records above it.

    Attributes
    ----------
    times : array, (step,)
        The middles of the slabs, evenly spaced, in seconds.
    stride : float
        Their spacing.
    lag : float
        How long before a slab's middle its window ends.
    moveout : array, (station, shot)
        Added to those times, where the window is not flat.
    start : array, (station, shot), optional
        Where v⁻ starts. It can do without the first reflection, whose correlation with R lies
        before t = 0, and only leaks into θ.
    updates : list of float
        Of each step so far, relative to the norm of the shots.
    """

    surface: Surface
    times: np.ndarray
    stride: float
    lag: float
    moveout: Any = 0.0
    start: np.ndarray | None = None
    updates: list[float] = field(default_factory=list)

    def multiples(self, iterations: int, progress: bool | None, limit: float = np.inf) -> Array:
        """(time, receiver, shot). Each step goes on from the last one's solution.

        It ends early, with the later times at zero, once an update exceeds ``limit``.
        """
        found, earlier = self._zeros(), None
        with progress_bar("times", progress, total=len(self.times)) as bar:
            for times in self._stages():
                equations = self._equations(self.surface, times)
                recorded = equations.A(equations.f0, "T")
                size = norm(recorded) or 1.0
                removed = self._slab(equations, times[0], times[-1]) @ recorded
                del recorded
                if earlier:
                    equations.continue_from(earlier)
                earlier = equations
                self._move(equations, times[0])
                equations.convolve()
                for time in times:
                    bar.update()
                    for iteration in range(1, iterations + 1):
                        equations.correlate()
                        if iteration == iterations:  # The last product also starts the next step.
                            self._move(equations, time + self.stride)
                        before = equations.u
                        equations.convolve()
                    self.updates.append(norm(equations.u, minus=before) / size)
                    if not self.updates[-1] <= limit:
                        return found
                    removed = add(removed, minus=[self._slab(equations, time, time) @ equations.u])
                found[: len(equations.survey.t)] += np.asarray(
                    to_host(equations.fourier.H @ removed)
                )
        return found

    def terms(self, orders: int) -> np.ndarray:
        """(order, time, receiver, shot): what each power of R² adds to the records, from the first.

        Each step starts afresh, so that the terms stay apart. The steps of a stage therefore
        stand side by side, as further gathers. Their windows are flat.
        """
        found, shots = np.stack([self._zeros()] * orders), self.surface.shots
        for times in self._stages():
            side_by_side = replace(self.surface, shots=np.tile(shots, len(times)))
            equations, each = self._equations(side_by_side, times), times.repeat(len(shots))
            self._move(equations, each)
            slab, F = self._slab(equations, each, each), equations.fourier_of(len(shots))
            for traces, (_, up) in zip(found, islice(equations.terms(), 1, None), strict=False):
                steps = (slab @ up).reshape(*F.dimsd[:2], len(times), len(shots))
                traces[: F.dims[0]] += np.asarray(F.H @ steps.sum(axis=2))
        return found

    def _stages(self) -> list[np.ndarray]:
        """The times, in runs of steps that share their equations."""
        count = -(-len(self.times) // STEPS_A_STAGE) if can_be_shortened(self.surface.survey) else 1
        return np.array_split(self.times, count)

    def _equations(self, surface: Surface, times: np.ndarray) -> SurfaceEquations:
        """On no more of the records than these steps need."""
        latest = times[-1] + np.max(self.moveout) + max(-self.lag, 0) + self.stride
        reach = min(int(np.ceil(latest / surface.survey.dt)), len(surface.survey.t))
        with quietly() if times[0] > self.times[0] else nullcontext():  # The product has spoken.
            return SurfaceEquations(surface, reach + surface.margin // 2, reach)

    def _move(self, equations: SurfaceEquations, time: Any) -> None:
        copies = len(equations.surface.shots) // len(self.surface.shots)
        start = None if self.start is None else np.tile(self.start, copies)
        equations.end_at(np.minimum(time - self.lag + self.moveout, self._end), start)

    def _slab(self, equations: SurfaceEquations, first: Any, last: Any) -> Any:
        """The window of these steps. Those of neighbours overlap, and add up to 1."""
        start, stop = first - self.stride / 2, last + self.stride / 2
        early, late = (np.minimum(edge + self.moveout, self._end) for edge in (start, stop))
        return equations.window(early, late, self.stride)

    @property
    def _end(self) -> float:
        return self.surface.survey.t[-1] + self.stride

    def _zeros(self) -> np.ndarray:
        survey, real = self.surface.survey, np.finfo(self.surface.dtype).dtype
        return np.zeros((len(self.surface.shots), len(survey.x), len(survey.t)), real).T
