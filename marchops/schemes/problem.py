"""The operators that every redatuming scheme starts from."""

from collections.abc import Callable
from dataclasses import fields
from functools import cached_property, partial
from typing import Any

import numpy as np

from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.direct_arrival import focal_height
from marchops.data.wavefields import two_sided
from marchops.diagnosis import warn_of_aliasing
from marchops.errors import InputError
from marchops.geometry.edges import beyond, edges
from marchops.geometry.rays import Rays
from marchops.kernels.blocks import Array, add, fill, is_distributed
from marchops.memory import Bytes, require_memory
from marchops.operators import Fourier, Operator, TimeReversal, WaveletFilter, Window
from marchops.operators.base import ANY_OPERATOR, as_operator
from marchops.schemes.defaults import Settings, as_record, precision, resolve, why_no_line
from marchops.schemes.initial_focusing import Reversal, direct_spectra, invert_direct
from marchops.schemes.matching import both_distributed, require_matching, warn_of_a_swath
from marchops.schemes.period import compressed_period, full_period, period
from marchops.schemes.ray_gain import ray_gain
from marchops.schemes.reflection import LiveKernel, stays_tiled
from marchops.schemes.wavelet import choose_wavelet
from marchops.solvers.report import watched

FOCAL_DIPS = (0.95, 1.1)  # B passes all that propagates: shares of the steepest slope of td.
MARGIN = 5.0  # Half-lengths before −td in which the wavelet may still ring.
REPLACEABLE = ("f0", "theta", "theta_minus", "reverse")
DESCRIPTIVE = ("scheme", "margin")  # A record holds them, though they set nothing.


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
        ``reflection`` of another scheme on the same band.
    **options
        The fields of :class:`Settings`.

    Attributes
    ----------
    resolved : Settings
        Every setting in numbers, frozen.
    settings : dict
        The record of them that results keep.
    band : Band
        The frequencies, on a time axis long enough that nothing wraps into the results.
    theta, theta_minus : Window
        The window θ, and that of f1⁻. Either may be replaced by any PyLops operator that
        :meth:`on_spectra` takes. A new θ serves for both, unless the other was replaced too.
    reverse : TimeReversal
        The star of the equations.
    wavelet : WaveletFilter
        The wavelet in f0.
    """

    focuses_on_points = True
    """Whether each gather is one focal point's, as a PSF needs."""
    _reversal: Reversal | None = None

    def __init__(
        self,
        survey: Survey,
        direct: DirectArrival,
        *,
        memory_limit: Bytes = None,
        reflection: Any = None,
        **options: Any,
    ) -> None:
        require_matching(survey, direct)
        self.survey, self.direct = survey, direct = both_distributed(survey, direct)
        self.stations, self.points = survey.stations, direct.points
        self.memory_limit, self.given_reflection = memory_limit, reflection
        self.replaced = frozenset(() if reflection is None else ["reflection"])
        asked = _asked(options)
        pulse = choose_wavelet(survey, direct, asked.wavelet, asked.band)
        warn_of_aliasing(survey, pulse.high)
        resolved: Any = resolve(asked, survey, direct, pulse)  # None of it is None.
        self.no_line, self.centre_frequency = why_no_line(survey, direct, pulse), pulse.peak
        self.resolved, self.traveltime = resolved, direct.traveltime.T
        if resolved.initial == "held":
            self.stations.require_extent("initial='held'", "leave it out")
        if resolved.initial != "reversed":
            self.require_line("The inverse of the direct arrival", "use initial='reversed'")
        if self.traveltime.max() <= resolved.window_offset:
            raise InputError(
                f"The window is empty: the travel times end at {self.traveltime.max():.3g} s, "
                f"within its offset of {resolved.window_offset:.3g} s. Focus deeper, or lower "
                "window_offset."
            )
        warn_of_a_swath(self._rays, pulse.peak)
        latest, margin = max(self._latest(), resolved.latest), MARGIN * pulse.half_length
        reach = int(np.ceil((latest + margin / 2) / survey.dt))
        self.samples, self.earliest = max(len(survey.t), reach), self._latest() + margin
        full = full_period(self.samples, reach)
        self._spectrum_on_full_period = pulse.unit_peak(pulse.band(survey.dt, full))
        if stays_tiled(survey):
            nfft = compressed_period(survey, self.traveltime, self.samples, reach)
        elif resolved.latest:  # Then it is the same for any direct arrival.
            nfft = full
        else:
            before = int(np.ceil(self.earliest / survey.dt))
            nfft = period(survey, self.traveltime, self.samples, reach, before)
        self.band = pulse.band(survey.dt, nfft)
        self.dims, self.dtype = (len(self.band), *self.traveltime.shape), precision(resolved.dtype)
        self.theta: Any = self._window(resolved.window_offset, resolved.taper)
        # The room that it gains goes to a softer edge, since it cuts through reflections.
        softer = resolved.taper + max(resolved.window_offset - resolved.upgoing_offset, 0) / 2
        self.theta_minus: Any = self._window(resolved.upgoing_offset, softer)
        self.edge = self.theta.stop.astype(float)
        self.reverse: Any = TimeReversal(self.theta.dims, dtype=self.dtype, domain="spectra")
        self.spectrum = pulse.unit_peak(self.band)
        self.wavelet = WaveletFilter(self.dims, self.spectrum, dtype=self.dtype)
        self.solver, self.slowness = resolved.solver, resolved.slowness
        self.focal_dips = (
            FOCAL_DIPS[0] * resolved.focal_slowness,
            FOCAL_DIPS[1] * resolved.focal_slowness,
        )
        self.settings = as_record(resolved)
        self._recorded_scheme = options.get("scheme")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in REPLACEABLE and "settings" in vars(self):
            value = self._as_f0(value) if name == "f0" else self.on_spectra(value, name)
            if name == "theta" and "theta_minus" not in self.replaced:
                vars(self)["theta_minus"] = value
            self.replaced |= {name}
        super().__setattr__(name, value)

    @cached_property
    def f0(self) -> Array:
        """The first of :meth:`initial_focusing`, made when it is first used. It may be replaced."""
        return self.initial_focusing()[0]

    @property
    def fourier(self) -> Fourier:
        """From (time, surface, focal) traces, on the results' time axis, to the spectra."""
        return two_sided(self.reverse.dims, self.band, self.samples, self.earliest, self.dtype)

    def on_spectra(self, operator: Any, name: str = "The operator") -> Operator:
        """Any PyLops operator on the spectra, or on the traces of :attr:`fourier`, for a chain."""
        F = self.fourier
        if not isinstance(operator, ANY_OPERATOR):
            raise InputError(f"{name} is a {type(operator).__name__}: give a PyLops operator.")
        if isinstance(operator, Window) and operator.takes == "spectra":
            if operator.axis != self.band:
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

    def require_line(self, user: str, cure: str) -> None:
        """Refuse unless the focal points form a dense, regular line, or a plane under an area."""
        if self.no_line:
            raise InputError(
                f"{user} needs a dense, regular {self.points.noun} of focal points, but "
                f"{self.no_line}: supply a focal point below every station, or {cure}."
            )

    def require_fields(self, count: float) -> None:
        """Refuse if ``count`` fields, R among them, do not fit. Dask's workers spill to disk."""
        if is_distributed(self.survey.data):
            return
        frequencies, stations, points = self.dims
        dense = 0 if stays_tiled(self.survey) else stations
        values = frequencies * stations * ((count - 1) * points + dense)
        ways_out = (
            "compress the survey, "
            * (dense > (count - 1) * points)
            + "use fewer focal points, a narrower band or shorter traces, run on Dask (--workers), "
            "or raise memory_limit"
        )
        require_memory(values * self.dtype.itemsize, "This scheme", ways_out, self.memory_limit)

    def reflection(self) -> LiveKernel:
        """R M: its ``kernel`` has a column for each live source, and ``operator(n)`` applies it."""
        given = self.given_reflection
        if given is None:
            return LiveKernel.of(self.survey, self.band, self.dtype)
        if not isinstance(given, LiveKernel):
            return LiveKernel.of_operator(
                self.on_spectra(given, "reflection"), self.survey, self.band
            )
        if given.band != self.band or given.kernel.shape[1] != len(self.stations):
            raise InputError("reflection is for another band or other stations: leave it out.")
        return given

    def initial_focusing(self) -> tuple[Array, Array]:
        """f0, and f0 before its mute. They differ for ``initial="inverse"`` only."""
        resolved, band, td = self.resolved, self.band, self.traveltime
        # Fields are kernels of integrals: f0 focuses to the wavelet times δ(x).
        gain = self.spectrum * band.weights
        transposed, scale = direct_spectra(self.direct, self.stations, band, self.dtype)
        if resolved.initial != "inverse":
            held = np.ones(td.shape, scale.dtype)
            if resolved.initial == "held":
                with watched():
                    held, source = ray_gain(transposed, scale, band.f, gain, self._rays, resolved)
                self.settings["source"] = source  # Only these spectra can tell it.
            weights = (scale * gain[:, None, None] / self.stations.cell).astype(self.dtype)
            self._reversal = Reversal(self.direct.data.T, band, weights, held)
            return (self._reversal.of(transposed),) * 2
        transposed *= scale
        with watched():
            wavelet = gain / self.points.cell
            wide = invert_direct(
                transposed, band.f, wavelet, self.points, self.focal_dips, resolved
            )
        del transposed
        if not (width := resolved.mute):
            return wide, wide
        mute = Window(band, width - td, start=-width - td, taper=0.7 * width, dtype=self.dtype)
        return mute @ wide, wide

    def wavefields(self, history: list[Iteration], **spectra: Array) -> Wavefields:
        """The result object for ``g_minus``, ``g_plus``, ``f1_minus`` and ``f1_plus``."""
        survey, direct = self.survey, self.direct
        edge = self.theta.stop.astype(float) if isinstance(self.theta, Window) else self.edge
        derived: dict[str, Any] = {"margin": float(self.earliest - edge.max())}
        derived |= {"replaced": sorted(self.replaced)} if self.replaced else {}
        return Wavefields(
            spectra,
            self.band,
            self.samples,
            survey.x,
            direct.x,
            direct.depth,
            edge.T,
            self.spectrum,
            {"iterations": len(history)} | self.settings | derived,
            list(history),
            survey.origin + direct.origin,
            frame=survey.frame,
            y=survey.y,
            focal_y=direct.y,
        )

    @property
    def _rays(self) -> Rays:
        height = focal_height(self.direct, self.survey.depth)
        return Rays(self.stations, self.points, height, self.traveltime)

    def _beyond_edges(self, R: Callable[[Array], Array]) -> Array | None:
        """What sources beyond the survey would add to G⁻, if that is asked for."""
        if not (self.resolved.continued and self.focuses_on_points and self.stations.ndim):
            return None
        emitted = partial(beyond, edges(self._rays, self.centre_frequency))
        missing = R(fill(emitted, self.f0, self.band.f, shape=self.dims, dtype=self.dtype))
        missing -= self.theta_minus @ missing
        return missing

    def _name(self, scheme: str) -> None:
        if (recorded := self._recorded_scheme) not in (None, scheme):
            raise InputError(
                f"scheme is {recorded!r}, and this is {scheme!r}: call that one, or leave it out."
            )
        self.settings["scheme"] = scheme

    def _plus_f0(self, field: Array, scale: float = 1.0) -> Array:
        """f0 + scale · field, in the place of the field."""
        if "f0" in vars(self) or self._reversal is None:
            return add(field, self.f0, scale=scale)
        return self._reversal.added_to(field, scale)

    def _forget_f0(self) -> None:
        """Where f0 is quick to make again, block by block."""
        if self._reversal is not None and self.focuses_on_points:
            vars(self).pop("f0", None)

    def _latest(self) -> float:
        return float(self.traveltime.max())

    def _window(self, offset: float, taper: float) -> Window:
        return Window(self.band, self.traveltime - offset, taper=taper, dtype=self.dtype)

    def _as_f0(self, value: Array) -> Array:
        if np.shape(value) != self.reverse.dims:
            raise InputError(
                f"f0 has shape {np.shape(value)}: give spectra of shape {self.reverse.dims}, such "
                "as problem.fourier makes of traces."
            )
        return value.astype(self.dtype, copy=False)


def _asked(options: dict[str, Any]) -> Settings:
    if replaced := options.get("replaced"):
        raise InputError(
            f"That run had its own {' and '.join(replaced)}, which settings cannot record: leave "
            "out 'replaced', and supply that again."
        )
    known = [field.name for field in fields(Settings)]
    for name in options.keys() - {*known, *DESCRIPTIVE}:
        raise TypeError(
            f"This scheme takes no keyword {name!r}: see its docstring, and Settings. To repeat a "
            "run, pass **fields.settings."
        )
    return Settings(**{name: options[name] for name in known if name in options})
