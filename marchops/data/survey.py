"""The reflection response on a line or an area of stations."""

from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.arrays import on_device
from marchops.core.devices import device_named
from marchops.core.errors import InputError, require_number
from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.core.text import duration, metres
from marchops.data import calibration, checks, edits
from marchops.data.compressed import Compressed
from marchops.data.depths import as_depth
from marchops.data.filed import Filed, fits_memory
from marchops.data.filtering import Gain, require_shift, trace_filter
from marchops.data.in_files import InFiles
from marchops.data.preparation import Preparation, preparation_to_store, stored_preparation
from marchops.data.response import Response, as_response, changed, traces_on
from marchops.data.sites import Sites
from marchops.geometry import Layout, frame, layout_in
from marchops.kernels.blocks import Array
from marchops.solvers.report import Misfits

# The keywords that say where its sources and receivers are, with a value for each station.
SITES = ("source_x", "source_y", "source_height", "receiver_x", "receiver_y", "receiver_height")
AXES = "(source, receiver, time)"
ROUNDING = 2e-5  # Of single-precision offsets along the longest lines.
CHANCE = 1e-6  # That the traces beyond the largest offset just happen to be dead.


class Survey:
    """Shot records on a regular line or grid of stations, with what is dead in them.

    Parameters
    ----------
    data : array or Response, (source, receiver, time)
        The reflection response from t = 0, without wavelet, direct wave or surface multiples,
        and with its factor 2. It is not copied, and may be memory-mapped, a Zarr or Dask array,
        or an array of PyTorch, JAX or CuPy on any device.
    dt : float
        Sample interval, in seconds.
    x : array, (station,)
        Evenly spaced stations, in metres. A single one makes the medium 1-D: its trace is the
        response to a vertical plane wave, and no spacing enters its scale.
    y : array, (station,), optional
        For an areal survey. Its stations fill a rectangular grid, in any order and at any bearing.
    live_sources, live_receivers : array of bool, (station,), optional
        What is False here is never read. All-zero shots and receivers count as dead too.
    live_traces : array of bool, (source, receiver), optional
        The same for single traces. By default, traces that are zero or constant are dead.
    source_x, source_y, receiver_x, receiver_y : array, (station,), optional
        Where the sources and the receivers really are, each within one spacing of its station.
    depth : float or array, (station,)
        Depth of the stations, in metres. Those of a redatumed survey may follow a smooth horizon.
    source_height, receiver_height, surface_velocity : optional
        What :func:`to_datum` leaves for :func:`reconstruct`: how far above that depth each one
        stands, in metres, and the velocity with which the traces were shifted to it.

    Attributes
    ----------
    misfits : dict
        Of the solves that made it, if any, as in :class:`Wavefields`.
    frame : object or None
        Where the line lies on the map, if its file said so. See :meth:`Model.along`.
    preparation : Preparation or None
        What :func:`prepare` estimated, if that made it.
    calibration : Calibration or None
        That of the data which it was made of, by :func:`isolate`, :func:`double_focus` or
        :func:`prepare` of processed records.
    matched_scale : float or None
        The factor that :func:`double_focus` applied to the surface data, if that made it.
    edits : tuple of Edit or None
        What :func:`condition` did to it, or to the records that it was prepared from.
    compensation : dict or None
        The keywords that :func:`compensate_losses` ran with, if that made it.

    Examples
    --------
    >>> data = np.ones((3, 3, 100), "float32")
    >>> data[1] = 0
    >>> Survey(data, dt=0.004, x=[0, 10, 20])
    Survey(3 stations 10 m apart, 100 samples of 4 ms, live: 2 sources, 3 receivers)
    """

    def __init__(
        self,
        data: Array,
        dt: float,
        x: ArrayLike,
        live_sources: ArrayLike | None = None,
        live_receivers: ArrayLike | None = None,
        *,
        live_traces: ArrayLike | None = None,
        source_x: ArrayLike | None = None,
        depth: ArrayLike = 0.0,
        y: ArrayLike | None = None,
        source_y: ArrayLike | None = None,
        receiver_x: ArrayLike | None = None,
        receiver_y: ArrayLike | None = None,
        source_height: ArrayLike | None = None,
        receiver_height: ArrayLike | None = None,
        surface_velocity: float | None = None,
    ) -> None:
        self.data = checks.as_traces("The reflection response", data, AXES)
        self.dt = checks.as_interval(dt)
        self.x = checks.as_positions("x", x)
        self.y = checks.as_y("y", y, self.x)
        if self.y is None:
            checks.as_stations("x", x, "list every station, also those of dead shots; or give y")
        else:
            checks.require_rectangle(self.x, self.y)
        self.depth = as_depth(depth, len(self.x), "station")
        self.origin: tuple[Path, ...] = ()
        self.misfits: Misfits = {}
        self.preparation: Preparation | None = None
        self.calibration: calibration.Calibration | None = None
        self.matched_scale: float | None = None
        self.edits: edits.Edits | None = None
        self.compensation: dict[str, Any] | None = None
        self.frame: frame.Frame | None = None
        self.in_files: InFiles | None = None
        self.spectrum_of_whole: tuple[np.ndarray, np.ndarray] | None = None  # If it is a piece.
        count, shape = len(self.x), tuple(self.data.shape)
        if shape[:2] != (count, count):
            swapped = shape.count(count) == 2
            raise InputError(
                f"The reflection response has shape {shape} for {count} stations: "
                + (f"its axes are swapped, so transpose it to {AXES}." if swapped else "")
                + ("" if swapped else f"give it as {AXES}, with zeros for the dead shots.")
            )
        live = checks.as_mask("live_traces", live_traces, (count, count))
        live &= checks.as_mask("live_sources", live_sources, (count,))[:, None]
        live &= checks.as_mask("live_receivers", live_receivers, (count,))
        lowest, highest = self.response.live_ranges(live)
        checks.require_finite("The reflection response", np.maximum(highest, -lowest), "source")
        # An instrument's bias is no recording.
        recorded = lowest < highest if np.any(lowest < highest) else highest != 0
        self.live_traces: np.ndarray = recorded if live_traces is None else live
        if not self.live_traces.any():
            raise InputError(
                "The survey has no live source: every trace is zero or masked. Check the data, "
                "and that the masks are True for what is live."
            )
        self.source_x = self._each_station("source_x", source_x, self.x)
        self.source_y = self._each_station("source_y", source_y, self.y)
        self.receiver_x = self._each_station("receiver_x", receiver_x, self.x)
        self.receiver_y = self._each_station("receiver_y", receiver_y, self.y)
        self.source_height = self._each_station("source_height", source_height)
        self.receiver_height = self._each_station("receiver_height", receiver_height)
        self.surface_velocity = surface_velocity and require_number(
            "surface_velocity", surface_velocity
        )
        if self.y is None and not (source_y is None and receiver_y is None):
            raise InputError("A line has no source_y or receiver_y: give y too, or leave them out.")
        if not surface_velocity and not (source_height is None and receiver_height is None):
            raise InputError("Heights need the traces to be shifted: use marchops.to_datum.")
        for name, sites in (("source_x", self.sources), ("receiver_x", self.receivers)):
            if (far := np.abs(sites.places - self.stations.index) > 1 + 1e-9).any():
                raise InputError(
                    f"{name} does not follow x at {self.stations.name(far.any(axis=1).argmax())}: "
                    "give one position a station, within a spacing of it."
                )

    @property
    def sources(self) -> Sites:
        """Where they really are."""
        relief = self.source_height, self.surface_velocity
        return Sites.at(self.stations, self.source_x, self.source_y, *relief)

    @property
    def receivers(self) -> Sites:
        """The same for the receivers."""
        relief = self.receiver_height, self.surface_velocity
        return Sites.at(self.stations, self.receiver_x, self.receiver_y, *relief)

    @property
    def response(self) -> Response:
        """Its data behind the protocol that serves arrays and all other forms alike."""
        return as_response(self.data)

    @property
    def stations(self) -> Layout:
        """Their geometry, which the dip filters take in place of a spacing."""
        return layout_in(len(self.x), self.x, self.y)

    @property
    def dx(self) -> float:
        """Station spacing, in metres. On an area it is the wider of the two, and in 1-D it is 1."""
        return self.stations.step

    @property
    def nbytes(self) -> int:
        """The bytes of its data and of their mask."""
        held = self._dense_bytes if on_device(self.data) else self.data.nbytes
        return int(held) + self.live_traces.nbytes

    @property
    def t(self) -> np.ndarray:
        """Times of the samples, in seconds."""
        return np.arange(self.data.shape[2]) * self.dt

    @property
    def live_sources(self) -> np.ndarray:
        """True for each source with a live trace."""
        return np.any(self.live_traces, axis=1)

    @property
    def live_receivers(self) -> np.ndarray:
        """True for each receiver with a live trace."""
        return np.any(self.live_traces, axis=0)

    @property
    def stray_traces(self) -> int:
        """How many dead traces, within the largest offset, belong to no dead source or receiver."""
        expected = np.outer(self.live_sources, self.live_receivers) & self.within_reach
        return int(expected.sum() - self.live_traces.sum())

    @property
    def largest_offset(self) -> float | None:
        """Where the spread ends, in metres, if it is shorter than the line."""
        live = self.live_traces
        expected = np.outer(self.live_sources, self.live_receivers)
        if np.array_equal(live, expected):
            return None
        offsets = self.stations.distances()
        beyond = offsets > (largest := float(offsets[live].max())) * (1 + ROUNDING)
        dead_share = 1 - live.sum() / (np.sum(expected & ~beyond) + 1)
        limited = dead_share ** np.sum(expected & beyond) < CHANCE and np.sum(beyond) > 2
        return round(largest, 3) if limited else None

    @property
    def within_reach(self) -> np.ndarray:
        """True for the (source, receiver) traces up to the largest offset."""
        if (largest := self.largest_offset) is None:
            return np.ones(self.live_traces.shape, bool)
        return self.stations.distances() <= largest * (1 + ROUNDING) + 1e-3

    @property
    def dead_share(self) -> float:
        """The share of the traces that are dead, within the largest offset."""
        return float(1 - self.live_traces[self.within_reach].mean())

    @property
    def on_grid(self) -> bool:
        """Whether every live source and receiver stands at its station."""
        sides = (self.sources, self.live_sources), (self.receivers, self.live_receivers)
        return all(sites.exact[live].all() for sites, live in sides)

    @property
    def complete(self) -> bool:
        """Whether all traces within the largest offset are live, and on the grid."""
        return not self.dead_share and self.on_grid

    def midpoints(self, shots: Any = slice(None)) -> np.ndarray:
        """The x between some shots' stations and every receiver's, (shot, receiver)."""
        return np.asarray((self.x[shots, None] + self.x) / 2)

    def masked(
        self,
        live_sources: ArrayLike | None = None,
        live_receivers: ArrayLike | None = None,
        live_traces: ArrayLike | None = None,
    ) -> "Survey":
        """The same data, not copied, with more of them dead."""
        live = self.live_traces & checks.as_mask("live_traces", live_traces, self.live_traces.shape)
        return with_data(
            self,
            self.data,
            live_sources=live_sources,
            live_receivers=live_receivers,
            live_traces=live,
        )

    def scaled(self, factor: float) -> "Survey":
        """A copy with the amplitudes multiplied by ``factor``."""
        return self._filtered(float(factor), 0.0)

    def shifted(self, seconds: float) -> "Survey":
        """A copy that is later by ``seconds``. A negative shift takes out a wavelet's delay."""
        require_shift(seconds, len(self.t) * self.dt)
        return self._filtered(1.0, seconds)

    def to_device(self, device: str) -> "Survey":
        """The same survey with its data on a device, where the schemes then run.

        The name is ``"cpu"`` for NumPy; one of PyTorch's, such as ``"cuda"``; or a library with an
        optional place, as in ``"jax"``, ``"jax:cpu"``, ``"torch:cpu"`` or ``"cupy"``.
        """
        twin = copy(self)
        twin.data = traces_on(device_named(device), self.data)
        return twin

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file, or a ``.zarr`` store, that :func:`marchops.load` opens."""
        arrays = {name: getattr(self, name) for name in ("x", "y", "live_traces", "source_x")}
        header: dict[str, Any] = {"dt": self.dt, "depth": self.depth, "misfits": self.misfits}
        if self.surface_velocity:
            header["surface_velocity"] = self.surface_velocity
        arrays |= sites_of(self)
        header |= frame.to_store(self.frame) | edits.to_store(self.edits)
        header |= calibration.to_store(self.calibration)
        header |= {} if self.matched_scale is None else {"matched_scale": self.matched_scale}
        header |= {} if self.compensation is None else {"compensation": self.compensation}
        own, more = self.response.to_store()
        header, arrays = header | own, more | arrays
        if self.preparation is not None:
            header["preparation"], more = preparation_to_store(self.preparation)
            arrays |= more
        write_store(path, "survey", header, arrays, self.origin)

    @property
    def _dense_bytes(self) -> int:
        return self.response.size * self.response.dtype.itemsize

    def _each_station(self, name: str, values: ArrayLike | None, usual: Any = None) -> Any:
        if (
            values is not None
            and (values := checks.as_positions(name, values)).shape != self.x.shape
        ):
            raise InputError(f"{name} does not follow x: give one for each station.")
        return usual if values is None else values

    def _filtered(self, factor: float, delay: float) -> "Survey":
        near = self.within_reach if self.largest_offset else None
        data = self.response.filtered(factor, delay, self.dt, near)
        return with_traces(self, data)

    def __repr__(self) -> str:
        sources, receivers = self.live_sources.sum(), self.live_receivers.sum()
        holes = self.stray_traces
        compressed = isinstance(self.data, Response) and self.data.nbytes < self._dense_bytes
        level = f" at {metres(self.depth)} depth" if np.any(self.depth) else ""
        sampling = f"{level}, {len(self.t)} samples of {duration(self.dt)}"
        if not self.stations.ndim:
            return f"Survey(1 station{sampling})"
        return (
            f"Survey({' × '.join(map(str, self.stations.shape))} stations "
            + " and ".join(dict.fromkeys(f"{step:g}" for step in self.stations.steps))
            + f" m apart{sampling}"
            + (f", offsets to {self.largest_offset:g} m" if self.largest_offset else "")
            + f", live: {sources} sources, {receivers} receivers"
            + (f", but for {holes} traces" if holes else "")
            + (f", compressed to {self.nbytes / 1e6:.4g} MB)" if compressed else ")")
        )


def with_data(survey: Survey, data: Array, **live: Any) -> Survey:
    """Other data at the same place, and with the same past."""
    place: dict[str, Any] = {"depth": survey.depth, "y": survey.y, **sites_of(survey)}
    place["surface_velocity"] = survey.surface_velocity
    return with_past_of(survey, type(survey)(data, survey.dt, survey.x, **place | live))


def on_stations(survey: Survey, data: Array, live: np.ndarray) -> Survey:
    """As :func:`with_data`, with every source and receiver at its station."""
    return with_data(survey, data, live_traces=live, surface_velocity=None, **dict.fromkeys(SITES))


def sites_of(survey: Survey) -> dict[str, np.ndarray]:
    """Those of the ``SITES`` that differ from the stations."""
    usual: dict[str, Any] = {"x": survey.x, "y": survey.y, "height": None}
    found = {name: getattr(survey, name) for name in SITES}
    return {
        name: each
        for name, each in found.items()
        if not np.array_equal(each, usual[name.split("_")[1]])
    }


def with_past_of(survey: Survey, made: Survey) -> Survey:
    made.origin, made.frame, made.edits = survey.origin, survey.frame, survey.edits
    made.preparation, made.compensation = survey.preparation, survey.compensation
    made.in_files, made.calibration = survey.in_files, survey.calibration
    return made


def with_traces(survey: Survey, data: Array) -> Survey:
    """As :func:`with_data`, with the same traces live."""
    return with_data(survey, data, live_traces=survey.live_traces)


def through_filter(survey: Survey, gain: Gain) -> Survey:
    """With the spectrum of every trace times ``gain(f)``."""
    return each_trace_changed(survey, trace_filter(len(survey.t), survey.dt, gain))


def each_trace_changed(
    survey: Survey, change: Callable[..., Array], *by_trace: np.ndarray
) -> Survey:
    """As :func:`.changed`, where the traces beyond the largest offset go on taking no memory."""
    near = survey.within_reach if survey.largest_offset else None
    return with_traces(survey, changed(survey.data, near, change, *by_trace))


def written_out(survey: Survey) -> Survey:
    """The survey with its data as an array."""
    data = survey.response.written_out()
    return survey if data is survey.data else with_traces(survey, data)


def loaded(survey: Survey) -> Survey:
    """The survey, with any traces that are still in files read into memory."""
    if not isinstance(survey.data, Filed):
        return survey
    twin = copy(survey)
    twin.data = np.asarray(survey.data)
    return twin


def in_memory_if_fits(survey: Survey) -> Survey:
    return loaded(survey) if fits_memory(survey.data) else survey


def is_end_on(survey: Survey) -> bool:
    """Whether the receivers lie on one side of each shot."""
    live = survey.live_traces
    return survey.y is None and not (np.tril(live, -1).any() and np.triu(live, 1).any())


def by_reciprocity(survey: Survey) -> bool:
    """Whether only receivers are dead, so that sources and receivers should change places."""
    return bool(survey.live_sources.all() and not survey.live_receivers.all())


def stored_survey(header: dict[str, Any], arrays: dict[str, Array]) -> Survey:
    misfits, own_frame = header.pop("misfits", {}), frame.from_store(header)
    record, scale = header.pop("preparation", None), header.pop("matched_scale", None)
    preparation = record and stored_preparation(record, arrays)
    compensation, done = header.pop("compensation", None), edits.from_store(header)
    calibrated = calibration.from_store(header)
    if tiled := header.pop("compressed", None):
        arrays["data"] = Compressed.from_store(tiled, arrays)
    survey = Survey(**header, **arrays)
    survey.misfits, survey.frame, survey.preparation = misfits, own_frame, preparation
    survey.matched_scale, survey.compensation, survey.edits = scale, compensation, done
    survey.calibration = calibrated
    return survey
