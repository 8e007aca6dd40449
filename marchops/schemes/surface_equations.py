"""The Marchenko equations at the surface, which need no direct arrival.

They are the standard recurrence, with an identity δ in place of f0 and windows that end at t₂:

    v⁻ = θ₂ R v⁺          v⁺ = δ + θ R* v⁻
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from marchops.core.arrays import moved_to, namespace
from marchops.data import Survey
from marchops.data.live_kernel import LiveKernel
from marchops.data.survey import with_traces
from marchops.geometry.rays import Rays
from marchops.kernels.blocks import Array
from marchops.kernels.workers import beside, held
from marchops.operators import Band, Fourier, Operator, TimeReversal, Window
from marchops.schemes.products import PlainProduct, as_step
from marchops.schemes.recurrences import StandardRecurrence, series_terms
from marchops.schemes.setup.problem import on_spectra
from marchops.schemes.setup.wavelet import Wavelet
from marchops.solvers.choice import SolverLike
from marchops.solvers.report import gathered

OVERSAMPLED = 1.25  # Then what a window's edge spreads beyond the band does not alias into it.


@dataclass(frozen=True, eq=False)
class Surface:
    """What stays the same for every window.

    Attributes
    ----------
    shots : array of int
        The stations at which δ stands: one for each gather.
    offset, taper : float
        ε, by which θ starts after δ, and the length of every window's edge, in seconds.
    slowness : float
        Of the steepest wave, in s/m.
    start_slowness : float
        How much later θ starts for each metre from the shot, in seconds.
    """

    survey: Survey
    shots: np.ndarray
    pulse: Wavelet
    offset: float
    taper: float
    dtype: np.dtype
    product: Any = field(default_factory=PlainProduct)
    solver: SolverLike = None
    slowness: float = 0.0
    start_slowness: float = 0.0

    @cached_property
    def start(self) -> np.ndarray:
        """The early edge of θ, (station, shot)."""
        return self.offset + self.start_slowness * self.survey.stations.distances(self.shots).T

    @property
    def margin(self) -> int:
        """The samples that a wavelet and a window's edge take, on both sides."""
        return int(np.ceil(2 * (self.offset + self.taper) / self.survey.dt))

    def band(self, samples: int, reach: int) -> Band:
        """A period in which R of so many samples, times a field of ``reach``, does not wrap."""
        nfft = fft.next_fast_len(samples + reach + self.margin, real=True)
        if (own := self.survey.response.band) and own.nfft >= 2 * samples:
            nfft = own.nfft  # Then only the last wavelet of R times the last of a field wraps.
        return self.pulse.band(self.survey.dt, nfft)


class SurfaceEquations:
    """The equations on the first ``samples`` of the records, for windows up to ``reach`` samples.

    Products are built from it as from a :class:`Problem`, and the standard recurrence keeps its
    fields on it as on a :class:`Scheme`.
    Its ``f1_plus`` is v⁺, its ``f1_minus`` is v⁻, and its ``u`` is R v⁺.
    """

    recurrence = StandardRecurrence()
    update_factor, given_reflection, focuses_on_points = 1.0, None, False
    theta: Window
    theta_minus: Window

    def __init__(self, surface: Surface, samples: int, reach: int) -> None:
        self.surface, self.survey = surface, _cut(surface.survey, samples)
        self.stations = self.points = self.survey.stations
        self.dtype, self.solver = surface.dtype, surface.solver
        self.band = surface.band(len(self.survey.t), reach)
        dims = len(self.band), len(self.stations), len(surface.shots)
        self.reverse = TimeReversal(dims, dtype=self.dtype, domain="spectra")
        self.fourier = self.fourier_of(len(surface.shots))
        self.slowness, self.centre_frequency = surface.slowness, surface.pulse.peak
        self.focal_dips = self.slowness, self.slowness
        self.wavelet = surface.pulse.unit_peak(self.band)
        self.f0 = self.f1_plus = self._identity(surface.shots)
        self.f1_minus = self.u = self.v = namespace(self.f0).zeros_like(self.f0)
        self.A = as_step(surface.product(self), self)

    def fourier_of(self, gathers: int) -> Fourier:
        """From (time, station, gather) traces to spectra on its band."""
        dims = len(self.survey.t), len(self.stations), gathers
        return Fourier(dims, self.band, dtype=self.dtype)

    def end_at(self, stop: np.ndarray, start: Any = None) -> None:
        """Let both windows end at these (station, shot) times, and that of v⁻ start at those."""
        self.theta = self.theta_minus = self.window(self.surface.start, stop)
        if self.surface.start_slowness or start is not None:
            self.theta_minus = self.window(self.surface.offset if start is None else start, stop)

    def window(self, start: Any, stop: Any, taper: float | None = None) -> Window:
        """On its spectra. Each edge is one time, or one for each trace."""
        stop = np.broadcast_to(stop, self.reverse.dims[1:])
        taper = self.surface.taper if taper is None else taper
        return Window(_coarser(self.band, taper), stop, start=start, taper=taper, dtype=self.dtype)

    def convolve(self) -> float:
        """u and v⁻ from v⁺. Returns the norm of the update."""
        with gathered(eager=False):
            return float(self.recurrence.advance(self, 1))

    def correlate(self) -> float:
        """v⁺ from v⁻. Returns the norm of the update."""
        with gathered(eager=False):
            return float(self.recurrence.advance(self, 2))

    def terms(self) -> Iterator[tuple[Array, Array]]:
        """What each power of R² adds to v⁺ and to U⁻, from δ on."""
        return series_terms(self, self.A)

    def continue_from(self, other: "SurfaceEquations") -> None:
        """Take over the v⁺ of equations on another period."""
        coda = other.fourier.H @ (other.f1_plus - other.f0)
        self.f1_plus = self.f0 + Fourier(coda.shape, self.band, dtype=self.dtype) @ coda

    def release(self) -> None:
        """Free the memory of the fields and of R. Its windows and transforms still serve."""
        vars(self).update(dict.fromkeys([*self.recurrence.state, "f0", "A"]))

    # The rest is what products ask of a problem.

    def reflection(self) -> LiveKernel:
        return LiveKernel.of(self.survey, self.band, self.dtype)

    def on_spectra(self, operator: Any, name: str = "The operator") -> Operator:
        return on_spectra(operator, self.fourier, name)

    def require_line(self, user: str, cure: str) -> None:
        """Nothing to check: the focal points are the stations, which are dense and regular."""

    @property
    def focal_f0(self) -> Array:
        return self._identity(np.arange(len(self.stations)))

    @property
    def wavelength(self) -> float:
        return 1 / (self.slowness * self.centre_frequency) if self.slowness else np.inf

    @property
    def rays(self) -> Rays:
        stations, heights = self.stations, np.zeros(len(self.stations))
        return Rays(stations, stations, heights, self.slowness * stations.distances())

    def _identity(self, shots: np.ndarray) -> Array:
        """δ, so that R δ is the shots, convolved with a wavelet whose peak is 1."""
        delta = np.zeros((len(self.band), len(self.stations), len(shots)), self.dtype)
        gain = self.wavelet * self.band.weights / self.stations.cell
        stations = shots if self.stations.ndim else 0
        delta[:, stations, np.arange(len(shots))] = gain[:, None]
        return held(beside(self.survey.data, moved_to(self.survey.data, delta)))


def can_be_shortened(survey: Survey) -> bool:
    """Whether its data are an array of traces. Any other response makes its own kernels."""
    return survey.data is not survey.response


def _coarser(band: Band, taper: float) -> Band:
    """The same frequencies on fewer samples, where a window with this edge does not need all."""
    period = band.nfft * band.dt
    nfft = fft.next_fast_len(
        int(max(OVERSAMPLED * 2 * band.stop, 2.5 * period / (taper or band.dt))), real=True
    )
    return replace(band, dt=period / nfft, nfft=nfft) if nfft < 0.75 * band.nfft else band


def _cut(survey: Survey, samples: int) -> Survey:
    if samples >= len(survey.t) or not can_be_shortened(survey):
        return survey
    return with_traces(survey, survey.data[..., :samples])
