"""Virtual sources and receivers: the waves between two sets of focal points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from marchops.core.errors import InputError, warn
from marchops.core.memory import require_memory
from marchops.data import Model, VirtualResponse, Wavefields, checks
from marchops.data.devices import in_numpy
from marchops.data.wavefields import fourier_of
from marchops.geometry import Layout, fall
from marchops.geometry.dips import cosine_slownesses, cosines
from marchops.imaging.dead_traces import interpolated
from marchops.imaging.redatuming import WEAK, inverse_of
from marchops.imaging.transmission import LEAST_FLUX
from marchops.kernels.blocks import Array
from marchops.operators import MDC, Band, Diagonal, Fourier, Operator, WaveletFilter, Window

# Of the way from a point to the last station, from which the sum fades, lest its ends diffract.
FULL = 0.3
LIGHTEST = 25.0  # No metal has more g/cm³, and no rock fewer kg/m³.
GENTLE = 0.3, 0.5  # Sines at the surface, between which waves fade out of the measure of flux.


@in_numpy
def homogeneous_green(
    sources: Wavefields | ArrayLike,
    receivers: Wavefields,
    model: Model,
    *,
    origin_time: float = 0.0,
) -> VirtualResponse:
    """The pressure at some focal points from monopoles at others, with all its multiples.

    Parameters
    ----------
    sources : Wavefields, or array of shape (station, time) or (event, station, time)
        The focal points that fire. Or an event as the stations recorded it, at the fields' sample
        interval, with a zero-phase wavelet and without surface multiples. Its place need not be
        known. Traces that are zero are interpolated.
    receivers : Wavefields
        The focal points that listen, from the same survey.
    model : Model
        Gives the velocity at the surface, and the impedance at the points.
    origin_time : float
        When a recorded event went off, in seconds after its first sample.

    Returns
    -------
    VirtualResponse
        G(t) + G(−t). A virtual source injects volume at the rate of its fields' wavelet, and an
        event keeps its own wavelet and units.

    Notes
    -----
    G(r, s) + G(r, s)* = 2 Re Σ G(x, s) cos θ F(x, r) dx, with F = f1⁺ − f1⁻* and θ the angle at
    the surface. Only waves that also reach the stations are found, so not those that travel
    sideways. The transmission loss above each point follows from the energy of f1⁺ and f1⁻.

    Examples
    --------
    >>> import marchops as mo
    >>> survey = mo.modelling.example_line(stations=41)[0]
    >>> model = mo.modelling.example_medium().model(survey.x, np.arange(0, 800, 10))
    >>> well = mo.standard(survey, mo.direct_arrival(survey, model, [300, 500, 700], x=0))
    >>> homogeneous_green(well, well, model)
    VirtualResponse(3 sources at 300 to 700 m depth, 3 receivers at 300 to 700 m depth, |t| ≤ ...)
    """
    if not isinstance(receivers, Wavefields) or not isinstance(model, Model):
        raise InputError("homogeneous_green takes sources, the receivers' Wavefields and a Model.")
    emitted = Emitted.of(sources, receivers, model, origin_time)
    size = 16.0 * emitted.traces.shape[2] * len(receivers.focal_x) * 2 * receivers.samples
    require_memory(size, "This virtual response", "take fewer sources at a time")
    spectra, band, last = emitted.heard_by(receivers, model)
    F = Fourier((2 * last + 1, *spectra.shape[1:]), band, origin=last, dtype=spectra.dtype)
    t = np.arange(-last, last + 1) * band.dt
    origin = receivers.origin + getattr(sources, "origin", ()) + model.origin
    return VirtualResponse((F.H @ spectra).T, t, positions(receivers), emitted.positions, origin)


@dataclass(frozen=True)
class Emitted:
    """What the stations hear of some sources, as the pressure of monopoles.

    Attributes
    ----------
    traces : array, (time, station, source)
    zero : float
        The time after their first sample at which the sources go off.
    known : float
        For how long after that the traces hold all that arrives.
    """

    traces: np.ndarray
    zero: float
    known: float
    positions: np.ndarray | None = None

    @classmethod
    def of(
        cls, sources: Wavefields | ArrayLike, like: Wavefields, model: Model, origin_time: float
    ) -> "Emitted":
        """``like`` are fields on the same stations."""
        if not isinstance(sources, Wavefields):
            start = float(checks.as_positions("origin_time", origin_time)[0])
            return cls._of_event(sources, like, start, _surface(like, model)[0])
        if origin_time:
            raise InputError("origin_time is for a recorded event: leave it out.")
        if sources.stations != like.stations or not checks.same_interval(sources.dt, like.dt):
            raise InputError(
                "The sources and the receivers have other stations, or another sample interval: "
                "focus both with one survey."
            )
        _warn_of_wavelets(sources, like)
        green = np.asarray(sources.spectra["g_plus"] + sources.spectra["g_minus"])
        traces = fourier_of(sources, green).H @ green
        surface = _surface(sources, model)
        pressure = _to_pressure(sources, model) * np.sqrt(surface[1]) / 2
        known = sources.t[-1] - float(sources.window_edge.min(axis=1).max())
        return cls(traces * pressure.astype(traces.dtype), sources.t[-1], known, positions(sources))

    @classmethod
    def _of_event(
        cls, event: ArrayLike, like: Wavefields, origin_time: float, slowness: float
    ) -> "Emitted":
        if (recorded := np.asarray(event)).ndim < 2:
            raise InputError(
                "sources is neither Wavefields nor a gather: for a virtual source at some place, "
                "give standard(survey, direct_arrival(survey, model, depth, x))."
            )
        gathers = checks.as_traces(
            "The event", recorded[None] if recorded.ndim == 2 else recorded, "(station, time)"
        )
        if gathers.shape[1] != len(like.x):
            raise InputError(
                f"The event has shape {recorded.shape} for {len(like.x)} stations: give it as "
                "(station, time), with zeros for the dead ones."
            )
        checks.require_finite("The event", peaks := checks.trace_peaks(gathers), "event")
        length = (gathers.shape[2] - 1) * like.dt
        if not peaks.any() or not abs(origin_time) < length:
            raise InputError(
                f"The event's {length:g} s are silent, or far from its origin_time of "
                f"{origin_time:g} s: give its traces, and seconds after their first sample."
            )
        gathers = np.array([interpolated(each, like, slowness) for each in gathers])
        return cls(gathers.T.astype(np.float32), origin_time, length - origin_time)

    def heard_by(self, receivers: Wavefields, model: Model) -> tuple[np.ndarray, Band, int]:
        """The (frequency, receiver, source) spectra, their band, and the last sample that holds."""
        dt, stations = receivers.dt, receivers.stations
        reach = float(receivers.window_edge.max()) + receivers.margin
        last = int((self.known - receivers.window_edge.min(axis=1).max()) / dt)
        if last < 1:
            raise InputError(
                "The records end before a wave could go from the sources to the stations and back "
                "down to the receivers: give longer records, or shallower points."
            )
        period = max(2 * (self.known + 2 * reach) / dt, len(self.traces), len(receivers.t))
        own, nfft = receivers.band, fft.next_fast_len(int(period) + 1, real=True)
        band = Band.between(own.f[0], own.f[-1], dt=dt, nfft=nfft)

        def spectra(traces: np.ndarray, zero: float) -> np.ndarray:
            F = Fourier(traces.shape, band, dtype=traces.dtype)
            advance = np.exp(2j * np.pi * band.f * zero)
            return np.asarray(WaveletFilter(F.dimsd, advance, dtype=F.dtype) @ F @ traces)

        slowness, impedance = _surface(receivers, model)
        focusing = spectra(_focusing(receivers), receivers.t[-1])
        green = spectra(self.traces, self.zero).astype(focusing.dtype, copy=False)
        focusing *= _aperture(receivers).astype(focusing.real.dtype)
        green = _obliquity(green, band, stations, slowness) @ green
        focused = MDC(focusing.swapaxes(1, 2), green.shape[2]) @ green
        gain = _to_pressure(receivers, model) / np.sqrt(impedance) * stations.cell
        weights = np.outer(1 / band.weights, gain)[..., None]
        return (2 * focused.real * weights).astype(focused.dtype), band, last


def positions(fields: Wavefields) -> np.ndarray:
    """(focal point, axis), with the depth last."""
    across = [] if fields.focal_y is None else [fields.focal_y]
    return np.column_stack([fields.focal_x, *across, np.full(len(fields.focal_x), fields.depth)])


def _warn_of_wavelets(sources: Wavefields, receivers: Wavefields) -> None:
    """The receivers' wavelet is divided out, which fails where it is weak."""
    power = np.interp(sources.band.f, receivers.band.f, np.abs(receivers.wavelet), 0, 0) ** 2
    lost = 1 - power / (power + WEAK**2 * np.abs(receivers.wavelet).max() ** 2)
    if np.average(lost, weights=np.abs(sources.wavelet) ** 2) > WEAK:
        warn(
            "The receivers' wavelet lacks some of the sources' frequencies, so those are lost: "
            "focus both with one wavelet."
        )


def _aperture(fields: Wavefields) -> np.ndarray:
    """(station, focal point) weights, which fall from above each point towards every edge."""
    stations = fields.stations
    if not stations.ndim:
        return np.ones((1, 1))
    apex = stations.index[fields.window_edge.argmin(axis=1)]
    away = stations.index[:, None] - apex
    room = np.where(away > 0, stations.shape - apex, apex + 1)
    return np.asarray(fall(np.abs(away) / room, FULL, 1).prod(axis=2))


def _focusing(fields: Wavefields) -> np.ndarray:
    """(time, station, focal point) traces of f1⁺ − f1⁻*, without their wavelet."""
    f2 = np.asarray(fields.spectra["f1_plus"] - fields.spectra["f1_minus"].conj())
    F, flat = fourier_of(fields, f2), inverse_of(fields.wavelet)
    return np.asarray(F.H @ WaveletFilter(f2.shape, flat, dtype=f2.dtype) @ f2)


def _to_pressure(fields: Wavefields, model: Model) -> np.ndarray:
    """√(ρ c) / τ of each focal point. The schemes give the usual direct wave a gain of 1."""
    if "tilts" in fields.settings:
        raise InputError("Plane waves have no focal points: give the fields of another scheme.")
    if fields.settings.get("initial") == "inverse" or fields.settings.get("source") == "dipole":
        warn(
            "These fields radiate as dipoles, so oblique waves come out too weak: use "
            "initial='reversed', on a direct arrival of monopoles."
        )
    model, points = _placed(model, fields), fields.points.points
    # The direct arrival holds how each point's velocity differs from the usual one, but no density.
    velocity = np.median(model.velocity_at(points, fields.depth))
    impedance = velocity * _density(model, points, fields.depth)
    return np.asarray(np.sqrt(impedance / _transmission(fields, _surface(fields, model)[0])))


def _transmission(fields: Wavefields, slowness: float) -> np.ndarray:
    """τ² of each focal point: |f1⁺|² − |f1⁻|² of gentle waves, over that of the direct one."""
    down, up = (np.asarray(fields.spectra[name]) for name in ("f1_plus", "f1_minus"))
    taper, stations = fields.settings.get("taper", 0.0), fields.stations
    theta = Window(fields.band, fields.window_edge.T.clip(0), taper=taper, dtype=down.dtype)
    gain = fall(_sines(fields.band, stations, slowness), *GENTLE)
    gain = gain[:, : np.flatnonzero(gain.any(axis=0))[-1] + 1].astype(down.real.dtype)
    basis = cosines(stations, down.dtype)[: gain.shape[1]]
    sent, down, up = (
        np.linalg.norm(gain[..., None] * (basis @ each), axis=(0, 1)) ** 2
        for each in (down - theta @ down, down, up)
    )
    return np.asarray(((down - up) / sent).clip(LEAST_FLUX, 1))


def _sines(band: Band, stations: Layout, slowness: float) -> np.ndarray:
    return cosine_slownesses(band.f, stations) / slowness


def _obliquity(like: Array, band: Band, stations: Layout, slowness: float) -> Operator:
    """cos θ of each plane wave along the stations, on such spectra."""
    basis = cosines(stations, like.dtype)
    C = MDC(np.broadcast_to(basis, (len(like), *basis.shape)), like.shape[2])
    gain = np.sqrt(1 - _sines(band, stations, slowness).clip(max=1) ** 2).astype(like.real.dtype)
    return C.H @ Diagonal(C.dimsd, gain[..., None], dtype=like.dtype) @ C


def _surface(fields: Wavefields, model: Model) -> tuple[float, float]:
    """The usual slowness and impedance at the stations."""
    model, points = _placed(model, fields), fields.stations.points
    velocity = np.median(model.velocity_at(points, fields.station_depth))
    density = np.median(_density(model, points, fields.station_depth))
    return float(1 / velocity), float(velocity * density)


def _density(model: Model, points: np.ndarray, depth: ArrayLike) -> np.ndarray:
    """In kg/m³, whichever of its two units the model has."""
    in_grams = model.density is not None and model.density.max() < LIGHTEST
    return model.density_at(points, depth) * (1000 if in_grams else 1)


def _placed(model: Model, fields: Wavefields) -> Model:
    placed = model.along(fields)
    placed.require_covers(fields.points.points, np.max(fields.depth))
    return placed
