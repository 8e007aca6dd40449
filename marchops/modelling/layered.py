"""Exact responses of horizontally layered acoustic media."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from marchops.core.errors import InputError, require_choice, require_count, require_number
from marchops.core.memory import require_memory
from marchops.data import DirectArrival, Model, Records, Signature, Survey, Wavefields, checks
from marchops.data.depths import flat_level
from marchops.geometry import fall, layout_in
from marchops.modelling.marine import record
from marchops.modelling.plane_waves import WRAPPED, Layer, Response, radial_waves, stack_response
from marchops.operators import Fourier
from marchops.operators.damped import DampedAxis
from marchops.operators.fourier import plain_spectra
from marchops.operators.wavelets import EDGE, flat_spectrum, highest_frequency

EVENTS = {"all": "reflection", "primaries": "primaries", "compensated": "lossless_primaries"}

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Layered:
    """A horizontally layered acoustic medium, modelled exactly on a line or over an area.

    A single station makes it 1-D: the waves are then plane and vertical.

    Parameters
    ----------
    interfaces : array, (layer − 1,)
        Rising depths, in metres.
    velocity, density : array, (layer,)
        In m/s and kg/m³. The first layer continues above the surface.
    quality : float or array, (layer,), optional
        Q, which is the same at all frequencies. The default, like ``inf``, means no losses.
    reference : float
        Losses make the velocities grow with the frequency. They are as given at this one, in hertz.
    log_top : float
        For a well, the depth from which the layers were measured. A tie leaves out those above.

    Examples
    --------
    >>> medium = Layered([200], velocity=[2000, 2000], density=[1000, 3000])
    >>> survey = medium.survey(np.arange(-600, 601, 20), dt=0.008, samples=64)
    >>> float(survey.t[survey.data[30].sum(axis=0).argmax()])
    0.2
    """

    def __init__(
        self,
        interfaces: ArrayLike,
        velocity: ArrayLike,
        density: ArrayLike,
        quality: ArrayLike | None = None,
        reference: float = 20.0,
        *,
        log_top: float = 0.0,
    ) -> None:
        self.interfaces, self.velocity, self.density = (
            np.atleast_1d(np.array(values, float)) for values in (interfaces, velocity, density)
        )
        if not len(self.velocity) == len(self.density) == len(self.interfaces) + 1:
            raise InputError("Give one more velocity, and one more density, than interfaces.")
        if not np.all(np.diff([0, *self.interfaces]) > 0):
            raise InputError("The interfaces are out of order: give rising depths below 0 m.")
        checks.require_material(self.velocity, self.density)
        given = np.array(np.inf if quality is None else quality, float)
        if given.shape not in ((), self.velocity.shape) or not np.all(given > 0):
            raise InputError("quality is no positive Q: give one number, or one for each layer.")
        self.quality = np.broadcast_to(given, self.velocity.shape)
        self.reference = require_number("reference", reference)
        self.description = ""  # Of the file that it was read from.
        self.log_top = require_number("log_top", log_top, zero=True)

    def survey(
        self,
        x: ArrayLike,
        dt: float,
        samples: int,
        band: tuple[float | None, float] = (5.0, 36.0),
        *,
        depth: float = 0.0,
        source_x: ArrayLike | None = None,
        free_surface: bool = False,
        events: str = "all",
        y: ArrayLike | None = None,
        source_y: ArrayLike | None = None,
        receiver_x: ArrayLike | None = None,
        receiver_y: ArrayLike | None = None,
    ) -> Survey:
        """The reflection response, scaled as the schemes need it.

        Parameters
        ----------
        x, dt, samples
            The stations in metres, the sample interval in seconds, and the traces' length.
        band : (float, float)
            Where the wavelet is flat, in hertz.
        depth : float
            Put the stations here, and leave out the medium above.
        source_x, source_y, receiver_x, receiver_y : array, optional
            Where the sources and the receivers really are.
        free_surface : bool
            Include the surface multiples, but no ghosts.
        events : {"all", "primaries", "compensated"}
            Everything, the primaries, or the primaries without transmission losses.
        y : array, optional
            With one for each station the survey is areal, and its sources are points.
        """
        x = checks.as_stations("x", x) if y is None else checks.as_positions("x", x)
        y = checks.as_y("y", y, x)
        given = {
            "receiver_x": receiver_x,
            "receiver_y": receiver_y,
            "source_x": source_x,
            "source_y": source_y,
        }
        sites: dict[str, Any] = {
            name: usual if own is None else checks.as_positions(name, own)
            for (name, own), usual in zip(given.items(), (x, y, x, y), strict=True)
        }
        layers, part = self._layers(depth, None), EVENTS[require_choice("events", events, EVENTS)]

        def kernel(omega: np.ndarray, k: np.ndarray) -> np.ndarray:
            R = getattr(stack_response(layers, omega, k), part)
            return R / (1 + R) if free_surface else R

        require_memory(4.0 * len(x) ** 2 * samples, "This survey", "model fewer stations")
        ndim = layout_in(len(x), x, y).ndim
        data = self._causal(kernel, _offsets(*sites.values()), dt, samples, band, ndim)
        live = np.ones(data.shape[:2], bool)
        return Survey(data, dt, x, live_traces=live, depth=depth, y=y, **sites)

    def direct_arrival(
        self,
        x: ArrayLike,
        dt: float,
        samples: int,
        band: tuple[float, float] = (5.0, 36.0),
        *,
        depth: float,
        focal_x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        focal_y: ArrayLike | None = None,
    ) -> DirectArrival:
        """The transmission to ``depth`` without multiples; by default below every station."""
        x = checks.as_positions("x", x)
        focal = x if focal_x is None else checks.as_positions("focal_x", focal_x)
        y = checks.as_y("y", y, x)
        focal_y = checks.as_y("focal_y", y if focal_x is None else focal_y, focal)
        if (y is None) != (focal_y is None):
            raise InputError("Over an area, give both y and focal_y.")
        layers = self._layers(0, require_number("depth", depth))
        offsets = _offsets(x, y, focal, focal_y)
        times = self._traveltime(layers, offsets)
        if times.max() > (samples - 1) * dt:
            raise InputError(f"The direct arrival takes {times.max():.2f} s: raise samples.")
        ndim = 2 if y is not None else int(offsets.any())  # One trace straight down is 1-D.

        def kernel(omega: np.ndarray, k: np.ndarray) -> np.ndarray:
            return stack_response(layers, omega, k).direct

        data = self._causal(kernel, offsets, dt, samples, band, ndim)
        return DirectArrival(data, dt, focal, depth, times, receiver_x=x, y=focal_y, receiver_y=y)

    def wavefields(
        self,
        like: Wavefields,
        dips: tuple[float, float] | None = None,
        *,
        free_surface: bool = False,
    ) -> Wavefields:
        """The true f1± and G±, with the geometry, wavelet and scale of a scheme's result.

        ``dips`` are the slownesses, in s/m, between which they are tapered to zero. They must
        propagate in every layer above the focal level, since f1 of other waves is unbounded.
        Under a free surface they must do so in all layers, or they are trapped and never fade.
        By default G± hold every dip, and f1± are tapered over the last tenth that is allowed.
        """
        above, below = self._around(like)
        fastest = max(layer.velocity for layer in (above + below if free_surface else above))
        if dips is None:
            fields = self.wavefields(
                like, (0.9 / fastest, 0.99 / fastest), free_surface=free_surface
            )
            for name in ("g_minus", "g_plus"):
                fields.spectra[name] = self._green(name, like, free_surface)
            return fields
        if dips[1] * fastest >= 1:
            raise InputError(
                f"Waves at {dips[1]:g} s/m do not propagate at {fastest:g} m/s: lower dips."
            )
        dt, band = like.dt, like.band
        fine = replace(band, nfft=4 * band.nfft, start=4 * band.start, stop=4 * band.stop - 3)
        f, offsets = fine.f[:, None], _offsets(like.x, like.y, like.focal_x, like.focal_y)
        ndim = like.stations.ndim
        k = self._wavenumbers(offsets, fine.nfft * dt / 2, band.f[-1], 1 / dips[1], ndim)
        omega = 2 * np.pi * f - 1e-9j
        slowness = np.minimum(k / omega.real, dips[1])
        top = stack_response(above, omega, omega.real * slowness)
        deep = stack_response(below, omega, omega.real * slowness).reflection
        # The schemes give a vertical direct wave unit amplitude.
        gain = np.abs(top.direct[:, :1]) * fall(slowness, *dips)
        gain = gain * np.interp(f, band.f, like.wavelet)
        spectra = {}
        for name, field in _wavefields(top, deep, free_surface).items():
            distances, index = _distinct(offsets)
            traces = fft.irfft(_padded(gain * field, fine.start), fine.nfft, axis=0)
            traces = _to_offsets(np.roll(traces, like.samples - 1, axis=0), k, distances, ndim)
            first = max(2 * like.samples - 1 - band.nfft, 0)
            dims = (len(like.t), len(distances))
            transform = Fourier(dims, band, origin=like.samples - 1, first=first)
            spectra[name] = (transform @ traces[: dims[0]])[:, index.T]
        return replace(like, spectra=spectra, settings={}, history=[], origin=(), misfits={})

    def records(
        self,
        source_x: ArrayLike,
        receiver_x: ArrayLike,
        signature: Signature,
        samples: int,
        *,
        source_depth: float,
        receiver_depth: float,
        spreading: str = "point",
        nodes: bool = False,
    ) -> Records:
        """What a crew would record, with the direct wave, the ghosts and the surface multiples.

        Parameters
        ----------
        source_x : array, (shot,)
        receiver_x : array, (receiver,) or (shot, receiver)
            Fixed, or moving with the shots. Both are in metres.
        signature : Signature
            It also sets the sample interval.
        samples : int
        source_depth, receiver_depth : float
            Within the first layer, which is the water.
        spreading : {"point", "line"}
        nodes : bool
            Also record the downward velocity, times the water's impedance.
        """
        layers, depths = self._layers(0, None), (source_depth, receiver_depth)
        return record(layers, source_x, receiver_x, signature, samples, depths, spreading, nodes)

    def model(self, x: ArrayLike, z: ArrayLike, y: ArrayLike | None = None) -> Model:
        """The medium on a grid. A cell that an interface crosses holds the mean."""
        x, z = checks.as_stations("x", x), checks.as_grid("z", z)
        lateral = [len(x)] if y is None else [len(x), np.size(y)]
        shares = np.clip((z[:, None] - self.interfaces) / checks.spacing(z) + 0.5, 0, 1)
        slowness, density = (
            np.tile(values[0] + shares @ np.diff(values), (*lateral, 1))
            for values in (1 / self.velocity, np.log(self.density))
        )
        return Model(1 / slowness, x, z, np.exp(density), y=y)

    def _green(self, name: str, like: Wavefields, free_surface: bool) -> np.ndarray:
        """The spectra of G⁺ or G⁻, with every dip."""
        above, below = self._around(like)

        def kernel(omega: np.ndarray, k: np.ndarray) -> np.ndarray:
            top, deep = stack_response(above, omega, k), stack_response(below, omega, k).reflection
            return _green_functions(top, deep, free_surface)[name]

        # At half the interval, a wavelet that is flat over the whole band has room to end.
        fine = replace(like.band, dt=like.dt / 2, nfft=2 * like.band.nfft)
        distances, index = _distinct(_offsets(like.x, like.y, like.focal_x, like.focal_y))
        traces = self._causal(
            kernel, distances, fine.dt, 2 * like.samples, (None, fine.f[-1]), like.stations.ndim
        )
        vertical = np.abs(stack_response(above, np.ones(1), np.zeros(1)).direct)
        gain = (vertical * like.wavelet * like.band.weights).astype(np.complex64)
        return (plain_spectra(traces.T, fine, scale=fine.dt) * gain[:, None])[:, index.T]

    def _around(self, like: Wavefields) -> tuple[list[Layer], list[Layer]]:
        """The layers above the focal level, and those below it."""
        depth = flat_level(like.depth, "The exact modelling", "take one depth at a time")
        return self._layers(0, depth), self._layers(depth, None)

    def _layers(self, top: float, bottom: float | None) -> list[Layer]:
        """The layers between two depths. Without a bottom, the last is a half-space."""
        inside = [z for z in self.interfaces if z > top and (bottom is None or z <= bottom)]
        tops = [top, *inside]
        first = int(np.searchsorted(self.interfaces, top, side="right"))
        thicknesses = np.diff([*tops, tops[-1] if bottom is None else bottom])
        return [
            Layer(thickness, self.velocity[i], self.density[i], self.quality[i], self.reference)
            for i, thickness in enumerate(thicknesses, first)
        ]

    def _wavenumbers(
        self, offsets: np.ndarray, duration: float, frequency: float, slowest: float, ndim: int
    ) -> np.ndarray:
        """So dense that the periodic copies of the source arrive after ``duration``."""
        if not ndim:
            return np.zeros(1)
        step = 2 * np.pi / (np.abs(offsets).max() + self.velocity.max() * duration)
        return np.arange(0, 2 * np.pi * frequency / slowest + step, step)

    def _causal(
        self,
        kernel: Kernel,
        offsets: np.ndarray,
        dt: float,
        samples: int,
        band: tuple[float | None, float],
        ndim: int,
    ) -> np.ndarray:
        """Traces at ``offsets``. A complex frequency smooths the poles and damps the wrap."""
        highest = highest_frequency(band, checks.as_interval(dt))
        ringing = int(5 / (band[0] or EDGE * band[1]) / dt)
        period = 2 * require_count("samples", samples) + 2 * ringing
        axis = DampedAxis.leaving(WRAPPED, dt, samples, period, highest)
        # The band's top reaches a little into the evanescent waves; lower frequencies far.
        slowest = self.velocity.min() / 1.2
        k = self._wavenumbers(offsets, (samples + ringing) * dt, highest, slowest, ndim)
        spectra = kernel(axis.omega, k) * flat_spectrum(axis.complex_f, band)[:, None]
        traces = axis.back(spectra, "float64").T / dt
        distances, index = _distinct(offsets)
        return np.ascontiguousarray(_to_offsets(traces, k, distances, ndim).T, np.float32)[index]

    @staticmethod
    def _traveltime(layers: list[Layer], offsets: np.ndarray) -> np.ndarray:
        thickness, velocity = np.array([layer[:2] for layer in layers if layer.thickness > 0]).T
        slowness = np.sin(np.linspace(0, np.pi / 2, 4000, endpoint=False)) / velocity.max()
        cosine = np.sqrt(1 - np.outer(slowness, velocity) ** 2)
        reach = slowness * ((1 / cosine) @ (thickness * velocity))
        return np.interp(np.abs(offsets), reach, (1 / cosine) @ (thickness / velocity))

    def __repr__(self) -> str:
        return (
            f"Layered({len(self.velocity)} layers, "
            f"{self.velocity.min():g} to {self.velocity.max():g} m/s)"
        )


def _green_functions(top: Response, deep: np.ndarray, free_surface: bool) -> dict[str, np.ndarray]:
    """From the responses of the media above and below the focal level, by no Marchenko equation."""
    g_plus = top.up / (1 - top.underside * deep)
    if free_surface:
        g_plus = g_plus / (1 + top.reflection + g_plus * deep * top.down)
    return {"g_minus": g_plus * deep, "g_plus": g_plus}


def _wavefields(top: Response, deep: np.ndarray, free_surface: bool) -> dict[str, np.ndarray]:
    focusing = {"f1_minus": top.reflection / top.down, "f1_plus": 1 / top.down}
    return _green_functions(top, deep, free_surface) | focusing


def _distinct(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distances, index = np.unique(np.abs(offsets).round(6), return_inverse=True)
    return distances, index.reshape(offsets.shape)


def _padded(spectra: np.ndarray, start: int) -> np.ndarray:
    return np.pad(spectra, ((start, 0), (0, 0)))


def _offsets(x: np.ndarray, y: Any, from_x: np.ndarray, from_y: Any) -> np.ndarray:
    along = x - from_x[:, None]
    return along if y is None else np.hypot(along, y - from_y[:, None])


def _to_offsets(traces: np.ndarray, k: np.ndarray, distances: np.ndarray, ndim: int) -> np.ndarray:
    """The inverse Fourier transform of what depends only on the wavenumber's size."""
    return traces @ radial_waves(k, distances, point=ndim == 2)
