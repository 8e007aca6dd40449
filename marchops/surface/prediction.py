"""The internal multiples of a calibrated reflection response."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from marchops.core.arrays import Array, moved_to
from marchops.data import Survey
from marchops.data.attenuation import FirstReflection, at_midpoints
from marchops.data.filtering import Gain, filtered
from marchops.data.spectrum import live_gathers
from marchops.data.survey import with_traces
from marchops.geometry import fall
from marchops.operators import Diagonal
from marchops.operators.base import complex_type
from marchops.operators.fourier import plain_spectra
from marchops.schemes import PlainProduct
from marchops.schemes.setup.wavelet import Wavelet
from marchops.schemes.surface_equations import Surface, SurfaceEquations
from marchops.schemes.sweep import STRIDE, Sweep
from marchops.solvers.choice import SolverLike

# The pulse that the windows cut is a bell, which has no side lobes. It reaches beyond the band's
# two edges by these shares of its width.
BEYOND = 0.12, 0.04
FAINT = 0.1  # Of the bell's peak. Where it is lower, it is not divided out again.
# Of the top layer's slowness. A primary's correlation with itself spreads from the shot at up to
# that, and the multiples' terms at the slownesses of deeper layers, so θ starts between the two.
SPREADING = 0.5
# In offsets ε after the first reflection. A multiple's path is at least ε longer than that of each
# of its primaries, and those lie at least ε below the first.
EARLIEST = 2.0
FASTER = 0.95  # Of its slowness. Through faster layers, multiples catch up with it at far offsets.
LONG_RECORD = 120  # In offsets ε. From there on, the steps are a whole ε long.
# To undo transmission losses, θ starts at the first and ends the second after each time, in offsets
# ε. On three well logs they tied a tenth better than 1 and 1.
CLOSER, LATER = 0.7, 1.8
# Of the scale. Where little gets through, an R that is too strong gains without bound.
MARGIN = 0.005
ONSET = 0.01  # Of the largest power, where the records begin.


def bell(band: tuple[float, float], dt: float) -> Wavelet:
    low, high = band
    start = max(low - BEYOND[0] * (high - low), 0.0)
    end = min(high + BEYOND[1] * (high - low), 0.5 / dt)

    def spectrum(f: np.ndarray) -> np.ndarray:
        return np.sin(np.pi * np.clip((f - start) / (end - start), 0, 1)) ** 2

    return Wavelet.measure(spectrum, None, dt, (start, end), ndim=1)


def _trace_by_trace(equations: SurfaceEquations) -> Diagonal:
    """R in 1-D, where each gather may have a medium of its own."""
    survey, dtype = equations.survey, equations.dtype
    traces = live_gathers(survey, equations.surface.shots).T
    spectra = plain_spectra(traces, equations.band, scale=survey.dt, dtype=dtype)
    return Diagonal(equations.reverse.dims, moved_to(survey.data, spectra), dtype=dtype)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Its results are (shot, receiver, time) traces under the ``pulse``; see :meth:`unshaped`.

    Those and the response are on the host. The equations run on the ``device``, if there is one.
    """

    response: Survey
    first: FirstReflection
    pulse: Wavelet
    offset: float
    taper: float
    product: Any = None
    solver: SolverLike = None
    device: Array | None = None

    @property
    def stride(self) -> float:
        """Of a sweep, whose work grows as the square of the records' length."""
        is_long = self.response.stations.ndim and self.response.t[-1] > LONG_RECORD * self.offset
        return self.offset * (1.0 if is_long else STRIDE)

    def multiples(self, shots: np.ndarray, progress: bool | None) -> np.ndarray:
        """All of them, in one iteration a step."""
        sweep = self.sweep(shots, self.stride, self.response.t[-1])
        return self.in_records(sweep.multiples(1, progress), shots)

    def multiples_and_losses(self, shots: np.ndarray, progress: bool | None) -> np.ndarray:
        """What has to be subtracted to leave the reflection coefficients.

        The window ends after each time, so that the primary there counts as above it.
        """
        response = self.response.scaled(1 - MARGIN)
        closer = replace(self, response=response, offset=CLOSER * self.offset)
        sweep = closer.sweep(shots, self.stride, self.response.t[-1])
        found = replace(sweep, lag=-LATER * self.offset).multiples(2, progress)
        return closer.in_records(found, shots) / np.float32(1 - MARGIN)

    def terms(self, shots: np.ndarray, orders: int) -> np.ndarray:
        """What each power of R² adds to the records, in the longest steps that resolve them."""
        terms = self.sweep(shots, self.offset, self.response.t[-1]).terms(orders)
        return np.array([self.in_records(each, shots) for each in terms])

    def shaped(self, traces: np.ndarray) -> np.ndarray:
        """Traces of the response, as the results hold them."""
        return filtered(traces, self.response.dt, lambda f: self.pulse.spectrum(f) * self._peak)

    def unshaped(self, traces: np.ndarray, wavelet: Gain) -> np.ndarray:
        """Results, with this wavelet in place of the pulse."""

        def gain(f: np.ndarray) -> np.ndarray:
            pulse = self.pulse.spectrum(f)
            return wavelet(f) * pulse / (pulse**2 + FAINT**2) / self._peak

        return filtered(traces, self.response.dt, gain)

    def after_first(self, shots: np.ndarray) -> np.ndarray:
        """Weights that rise to 1 where a multiple can first arrive."""
        t = self.response.t.astype(np.float32)
        earliest = (self._first_times(shots) + EARLIEST * self.offset).astype(np.float32)[..., None]
        weights = (t > earliest).astype(np.float32)
        edge = np.nonzero((t > earliest - self.taper / 2) & (t < earliest + self.taper / 2))
        ahead = earliest[edge[0], edge[1], 0] - t[edge[2]]
        weights[edge] = fall(ahead, -self.taper / 2, self.taper / 2)
        return weights

    @cached_property
    def lead(self) -> int:
        """The silent samples at the start. The equations hold without them, on shorter periods."""
        survey = self.response
        power = np.sum(live_gathers(survey, survey.stations.spread()) ** 2, axis=(0, 1))
        onset = min(survey.t[np.argmax(power > ONSET * power.max())], self.first.times.min())
        return max(int((onset - 2 * self.offset - self.taper) / survey.dt), 0)

    def surface(self, shots: np.ndarray) -> Surface:
        """Its times count from the end of the ``lead``."""
        survey, slowness = self.response, self.first.slowness
        survey = with_traces(survey, moved_to(self.device, survey.data[..., self.lead :]))
        windows = self.pulse, self.offset, self.taper, complex_type(survey.response.dtype)
        surface = Surface(survey, shots, *windows, solver=self.solver, slowness=slowness)
        product = self.product or (PlainProduct() if survey.stations.ndim else _trace_by_trace)
        return replace(surface, product=product, start_slowness=SPREADING * slowness)

    def sweep(
        self, shots: np.ndarray, stride: float, last: float, moveout: Any = 0.0, span: Any = None
    ) -> Sweep:
        """Up to the time ``last``, which lies at most ``span`` after the first reflection."""
        span = last - self.first.times.min() if span is None else span
        steps = np.ceil((span - EARLIEST * self.offset + self.taper / 2) / stride)
        times = last - self.lead * self.response.dt - stride * np.arange(max(steps, 0), -1, -1)
        start = self._first_times(shots).T + self.offset - self.lead * self.response.dt
        return Sweep(self.surface(shots), times, stride, self.offset, moveout, start)

    def in_records(self, traces: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """The equations' (time, receiver, shot) traces, on the axes of the records."""
        whole = self.after_first(shots).astype(traces.dtype, copy=False)
        whole[..., : self.lead] = 0
        whole[..., self.lead :] *= traces.T
        return whole

    def _first_times(self, shots: np.ndarray) -> np.ndarray:
        """(shot, receiver) times of the first reflection, or a little earlier at far offsets."""
        first = self.first
        crossing = FASTER * first.slowness * self.response.stations.distances(shots)
        return np.hypot(at_midpoints(first.times, shots, self.response.stations), crossing)

    @cached_property
    def _peak(self) -> float:
        band = self.pulse.band(self.response.dt, 8 * len(self.response.t))
        return float(self.pulse.unit_peak(band).max()) * self.response.dt
