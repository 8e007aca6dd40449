"""The operators that every redatuming scheme starts from."""

from copy import copy
from dataclasses import fields
from functools import partial
from typing import Any, Unpack

import numpy as np

from marchops.checks.diagnosis import warn_of_aliasing
from marchops.checks.matching import require_matching, warn_of_a_swath
from marchops.core.arrays import cast, moved_to, on_device, to_host, transpose
from marchops.core.errors import InputError
from marchops.core.keywords import keywords_from
from marchops.core.memory import Bytes
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.devices import on_host
from marchops.data.direct_arrival import focal_heights
from marchops.data.live_kernel import LiveKernel
from marchops.data.wavefields import two_sided
from marchops.geometry.edges import beyond, edges
from marchops.geometry.rays import Rays
from marchops.kernels.banded import Strips
from marchops.kernels.blocks import Array, blockwise, require_room
from marchops.kernels.workers import beside
from marchops.operators import Band, Fourier, Operator, TimeReversal, WaveletFilter, Window
from marchops.operators.base import ANY_OPERATOR, as_operator
from marchops.pieces.parts import can_be_cut
from marchops.schemes.keywords import RecordKeywords, SettingsKeywords
from marchops.schemes.setup.initial_focusing import Reversal, direct_spectra, invert_direct
from marchops.schemes.setup.period import full_period, own_period, period
from marchops.schemes.setup.ray_gain import ray_gain
from marchops.schemes.setup.settings import Settings, as_record, precision, resolve, why_no_line
from marchops.schemes.setup.wavelet import Wavelet, choose_wavelet
from marchops.solvers.report import watched

MARGIN = 5.0  # Half-lengths before −td in which the wavelet may still ring.


@keywords_from(Settings, RecordKeywords)
class Problem:
    """A survey and a direct arrival, as operators on (frequency, surface, focal) spectra.

    Building one is quick. :meth:`reflection` and :meth:`initial_focusing` do the long work.

    Parameters
    ----------
    survey : Survey
        The reflection response.
    direct : DirectArrival
        On the same stations and with the same sample interval. Its length may differ.
    memory_limit : float or str, optional
        Bytes, or a size such as ``"18GB"``. A job that needs more is refused at once. The default
        is ``MARCHOPS_MEMORY_LIMIT``, or else the memory that is free.
    reflection : optional
        In place of the survey's R: any PyLops operator that :meth:`on_spectra` takes, or the
        ``reflection`` of another scheme on the same band. It serves this one band and number of
        focal points; a :class:`~marchops.Response` serves all.

    Attributes
    ----------
    resolved : Settings
        Every setting in numbers, frozen.
    settings : dict
        The record of them that results keep.
    band : Band
        The frequencies, on a time axis long enough that nothing wraps into the results.
    replaced : frozenset of str
        The names of the parts that are a user's own.
    wavelet : WaveletFilter
        The wavelet in f0.
    """

    focuses_on_points = True
    """Whether each gather is one focal point's, as a PSF needs."""

    def __init__(
        self,
        survey: Survey,
        direct: DirectArrival,
        *,
        memory_limit: Bytes = None,
        reflection: Any = None,
        **options: Unpack[SettingsKeywords],
    ) -> None:
        require_matching(survey, direct)
        self.survey, self.direct = survey, direct = _side_by_side(survey, direct)
        self.stations, self.points = survey.stations, direct.points
        self.memory_limit, self.given_reflection = memory_limit, reflection
        self.replaced = frozenset(() if reflection is None else ["reflection"])
        asked = _asked(dict(options))
        pulse = choose_wavelet(survey, direct, asked.wavelet, asked.band)
        warn_of_aliasing(survey, pulse.high)
        resolved: Any = resolve(asked, survey, direct, pulse)  # None of it is None.
        self.no_line, self.centre_frequency = why_no_line(survey, direct, pulse), pulse.peak
        self.resolved, self.traveltime = resolved, direct.traveltime.T
        self._require_settings_to_suit()
        heights = focal_heights(direct, survey.depth)
        self.rays = Rays(self.stations, self.points, heights, self.traveltime)
        warn_of_a_swath(self.rays, pulse.peak)

        self.earliest = self._latest() + MARGIN * pulse.half_length
        self.samples, self.band, full_band = self._time_axis(pulse)
        self.dims = len(self.band), *self.traveltime.shape
        self.dtype = precision(resolved.dtype)
        self.spectrum = pulse.unit_peak(self.band)
        self.spectrum_on_full_period = pulse.unit_peak(full_band)  # As format version 1 has it.
        self.wavelet = WaveletFilter(self.dims, self.spectrum, dtype=self.dtype)
        theta = self._window(resolved.window_offset, resolved.taper)
        # The room that it gains goes to a softer edge, since it cuts through reflections.
        softer = resolved.taper + max(resolved.window_offset - resolved.upgoing_offset, 0) / 2
        self._own: dict[str, Any] = {
            "theta": theta,
            "theta_minus": self._upgoing_window(resolved.upgoing_offset, softer),
            "reverse": TimeReversal(theta.dims, dtype=self.dtype, domain="spectra"),
        }
        self._given: dict[str, Any] = {}
        self._f0: Array = None
        self._reversal: Reversal | None = None
        self.edge = theta.stop.astype(float)

        self.solver, self.slowness = resolved.solver, resolved.slowness
        # Along the stations, of the steepest wave at the wavelet's centre frequency.
        self.wavelength = 1 / (self.slowness * pulse.peak) if self.slowness else np.inf
        start, end = resolved.focal_taper
        self.focal_dips = start * resolved.focal_slowness, end * resolved.focal_slowness
        self.settings = as_record(resolved)
        if recorded := options.get("scheme"):
            self.settings["scheme"] = recorded

    @property
    def f0(self) -> Array:
        """That of :meth:`initial_focusing`, made when it is first used. It may be replaced."""
        if self._f0 is None:
            self._f0 = self.initial_focusing()
        return self._f0

    @f0.setter
    def f0(self, spectra: Array) -> None:
        if (shape := tuple(getattr(spectra, "shape", ()))) != self.reverse.dims:
            raise InputError(
                f"f0 has shape {shape}: give spectra of shape {self.reverse.dims}, "
                "such as problem.fourier makes of traces."
            )
        near = self.direct.data
        own = moved_to(near, spectra) if on_device(near) else to_host(spectra)
        self._f0, self._reversal = cast(own, self.dtype), None
        self.replaced |= {"f0"}

    @property
    def focal_f0(self) -> Array:
        """The f0 of the focal points, which is ``f0`` unless the gathers are something else."""
        return self.f0

    @property
    def theta(self) -> Any:
        """The window θ. It may be replaced by any PyLops operator that :meth:`on_spectra` takes."""
        return self._given.get("theta", self._own["theta"])

    @theta.setter
    def theta(self, operator: Any) -> None:
        self._replace("theta", operator)

    @property
    def theta_minus(self) -> Any:
        """The window of f1⁻. A θ of your own serves here too, unless you replace this as well."""
        return self._given.get("theta_minus", self._given.get("theta", self._own["theta_minus"]))

    @theta_minus.setter
    def theta_minus(self, operator: Any) -> None:
        self._replace("theta_minus", operator)

    @property
    def reverse(self) -> Any:
        """The time reversal: the star of the equations."""
        return self._given.get("reverse", self._own["reverse"])

    @reverse.setter
    def reverse(self, operator: Any) -> None:
        self._replace("reverse", operator)

    @property
    def fourier(self) -> Fourier:
        """From (time, surface, focal) traces, on the results' time axis, to the spectra."""
        return two_sided(self.reverse.dims, self.band, self.samples, self.earliest, self.dtype)

    def on_spectra(self, operator: Any, name: str = "The operator") -> Operator:
        """Any PyLops operator on the spectra, or on the traces of :attr:`fourier`, for a chain."""
        return on_spectra(operator, self.fourier, name)

    def require_line(self, user: str, cure: str) -> None:
        """Refuse unless the focal points form a dense, regular line, or a plane under an area."""
        if self.no_line:
            raise InputError(
                f"{user} needs a dense, regular {self.points.noun} of focal points, but "
                f"{self.no_line}: supply a focal point below every station, or {cure}."
            )

    def require_fields(self, count: float) -> None:
        """Refuse if ``count`` fields, R among them, do not fit. Dask's workers spill to disk."""
        fields_bytes = (count - 1) * np.prod(self.dims, dtype=float) * self.dtype.itemsize
        kernel_bytes = 0
        if not isinstance(self.given_reflection, ANY_OPERATOR):
            kernel_bytes = self.survey.response.kernel_bytes(self.band, self.dtype)
            if can_be_cut(self.survey) and (strips := Strips.of(self.survey.live_traces)):
                kernel_bytes = kernel_bytes * strips.width // len(self.stations)
        ways_out = (
            "compress the survey, "
            * int(kernel_bytes > fields_bytes)
            + "use fewer focal points, a narrower band or shorter traces, run on Dask (--workers), "
            "or raise memory_limit"
        )
        needed = fields_bytes + kernel_bytes
        require_room(self.direct.data, needed, "This scheme", ways_out, self.memory_limit)

    def reflection(self) -> LiveKernel:
        """R M: its ``kernel`` has a column for each live source, and ``operator(n)`` applies it."""
        given = self.given_reflection
        if given is None:
            return LiveKernel.of(self.survey, self.band, self.dtype, self.direct.data)
        if not isinstance(given, LiveKernel):
            return LiveKernel.of_operator(
                self.on_spectra(given, "reflection"), self.survey, self.band
            )
        if given.band != self.band or given.kernel.shape[1] != len(self.stations):
            raise InputError("reflection is for another band or other stations: leave it out.")
        return given

    def initial_focusing(self) -> Array:
        """The initial focusing function, as spectra."""
        resolved, band, td = self.resolved, self.band, self.traveltime
        # Fields are kernels of integrals: f0 focuses to the wavelet times δ(x).
        gain = self.spectrum * band.weights
        transposed, scale = direct_spectra(self.direct, self.stations, band, self.dtype)
        if resolved.initial != "inverse":
            held = np.ones(td.shape, scale.dtype)
            if resolved.initial == "held":
                with watched():
                    held, source = ray_gain(transposed, scale, band.f, gain, self.rays, resolved)
                self.settings["source"] = source  # Only these spectra can tell it.
            weights = (scale * gain[:, None, None] / self.stations.cell).astype(self.dtype)
            reversal = Reversal(transpose(self.direct.data), band, weights, held)
            self._reversal = None if "f0" in self.replaced else reversal
            return reversal.of(transposed)
        transposed *= moved_to(transposed, scale)
        with watched():
            wavelet = gain / self.points.cell
            wide = invert_direct(
                transposed, band.f, wavelet, self.points, self.focal_dips, resolved
            )
        del transposed
        if not (width := resolved.mute):
            return wide
        mute = Window(band, width - td, start=-width - td, taper=0.7 * width, dtype=self.dtype)
        return mute @ wide

    def forget_f0(self) -> Reversal | None:
        """Free its memory, if it is quick to make again a few gathers at a time, and say how."""
        if self._reversal is None or not self.focuses_on_points:
            return None
        self._f0 = None
        return self._reversal

    def wavefields(self, history: list[Iteration], **spectra: Array) -> Wavefields:
        """The result object for ``g_minus``, ``g_plus``, ``f1_minus`` and ``f1_plus``."""
        survey, direct = self.survey, self.direct
        edge = self.theta.stop.astype(float) if isinstance(self.theta, Window) else self.edge
        return Wavefields(
            spectra,
            self.band,
            self.samples,
            survey.x,
            direct.x,
            direct.depth,
            edge.T,
            self.spectrum,
            {"iterations": len(history)} | self.settings,
            list(history),
            survey.origin + direct.origin,
            frame=survey.frame,
            y=survey.y,
            focal_y=direct.y,
            station_depth=float(np.mean(survey.depth)),
            margin=float(self.earliest - edge.max()),
        )

    def _require_settings_to_suit(self) -> None:
        resolved = self.resolved
        if resolved.initial == "held":
            self.stations.require_extent("initial='held'", "leave it out")
        if resolved.initial != "reversed":
            self.require_line("The inverse of the direct arrival", "use initial='reversed'")
        if self.traveltime.max() <= (
            offset := max(resolved.window_offset, resolved.upgoing_offset)
        ):
            raise InputError(
                f"The window is empty: the travel times end at {self.traveltime.max():.3g} s, "
                f"within its offset of {offset:.3g} s. Focus deeper, or lower "
                "window_offset and upgoing_offset."
            )

    def _time_axis(self, pulse: Wavelet) -> tuple[int, Band, Band]:
        """The samples from t = 0 on, the band, and that band on a period where nothing can wrap."""
        survey, own, dt = self.survey, self.survey.response.band, self.survey.dt
        latest = self._latest() if own else max(self._latest(), self.resolved.latest)
        reach = int(np.ceil((latest + MARGIN / 2 * pulse.half_length) / dt))
        samples = max(len(survey.t), reach)
        nfft = full = full_period(samples, reach)  # With latest, the same for any direct arrival.
        if own:
            nfft = own_period(own, self.traveltime, samples, reach)
        elif not self.resolved.latest:
            nfft = period(survey, self.traveltime, samples, reach, int(np.ceil(self.earliest / dt)))
        return samples, pulse.band(dt, nfft), pulse.band(dt, full)

    def _replace(self, name: str, operator: Any) -> None:
        if operator is getattr(self, name):
            return
        given = {key: each for key, each in self._given.items() if key != name}
        # Our own goes back in its place, unless a user's θ would then stand in for it.
        if operator is not self._own[name] or (name == "theta_minus" and "theta" in given):
            given[name] = self.on_spectra(operator, name)
        self._given, self.replaced = given, (self.replaced - {name}).union(given)

    def _latest(self) -> float:
        return float(self.traveltime.max())

    def _window(self, offset: float, taper: float) -> Window:
        return Window(self.band, self.traveltime - offset, taper=taper, dtype=self.dtype)

    def _upgoing_window(self, offset: float, taper: float) -> Window:
        return self._window(offset, taper)


def on_spectra(operator: Any, F: Fourier, name: str) -> Operator:
    """An operator on the spectra or on the traces of ``F``, as one on its spectra."""
    if not isinstance(operator, ANY_OPERATOR):
        raise InputError(f"{name} is a {type(operator).__name__}: give a PyLops operator.")
    if isinstance(operator, Window) and operator.takes == "spectra":
        if operator.axis != F.band:
            raise InputError(f"{name} is for another band: build it on problem.band.")
        return operator
    if operator.shape == (F.shape[0],) * 2 and getattr(operator, "takes", None) != "traces":
        return as_operator(operator, F.dimsd)
    if operator.shape == (F.shape[1],) * 2:
        return F @ as_operator(operator, F.dims) @ F.H
    raise InputError(
        f"{name} is {as_operator(operator)}: give an operator on spectra of shape {F.dimsd}, "
        f"or on traces of shape {F.dims}."
    )


def beyond_edges(problem: Problem, R: Operator) -> Array | None:
    """What sources beyond the survey would add to G⁻, if that is asked for."""
    if not (problem.resolved.continued and problem.focuses_on_points and problem.stations.ndim):
        return None
    emitted = partial(beyond, edges(problem.rays, problem.centre_frequency))
    f0, f = problem.f0, problem.band.f
    missing = R.forward(blockwise(emitted, f0, f))
    missing -= problem.theta_minus @ missing
    return missing


def record_name(problem: Problem, scheme: str) -> None:
    """Put the scheme's name into the record, unless that came back from another one."""
    if (recorded := problem.settings.setdefault("scheme", scheme)) != scheme:
        raise InputError(
            f"scheme is {recorded!r}, and this is {scheme!r}: call that one, or leave it out."
        )


def _side_by_side(survey: Survey, direct: DirectArrival) -> tuple[Survey, DirectArrival]:
    """The direct arrival follows the survey to its device. If one is on Dask, so is the other."""
    if on_device(survey.data):
        direct = copy(direct)
        direct.data = moved_to(survey.data, direct.data)
        return survey, direct
    arrival = beside(survey.data, (direct := on_host(direct)).data)
    if isinstance(arrival, np.ndarray):
        return survey, direct
    survey, direct = copy(survey), copy(direct)
    survey.data, direct.data = survey.response.beside(arrival), arrival
    return survey, direct


def _asked(options: dict[str, Any]) -> Settings:
    known = [field.name for field in fields(Settings)]
    for name in options.keys() - {*known, *RecordKeywords.__annotations__}:
        raise TypeError(
            f"This scheme takes no keyword {name!r}: help() lists those that it does. To repeat "
            "a run, pass **fields.settings."
        )
    return Settings(**{name: options[name] for name in known if name in options})
