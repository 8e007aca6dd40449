"""What a Marchenko scheme returns."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from marchops.core.arrays import dtype_of, on_device, pick, to_host, transpose
from marchops.core.errors import require_choice, require_count
from marchops.core.files import PathLike
from marchops.core.memory import require_memory, sparse_zeros
from marchops.core.npz import require_size
from marchops.core.store import write_store
from marchops.core.text import metres
from marchops.data.depths import Depth, as_depth
from marchops.geometry import Layout, layout_in
from marchops.geometry.frame import Frame, from_store, to_store
from marchops.kernels.blocks import Array, take
from marchops.operators import Band, Fourier
from marchops.solvers.report import Misfits

NAMES = ("g_minus", "g_plus", "f1_minus", "f1_plus")


@dataclass(frozen=True)
class Iteration:
    """One entry of a history.

    Parameters
    ----------
    iteration : int
        Counted from 1.
    update : float
        Norm of the change in the focusing function, relative to that of the initial one.
    status : str
        The worst status of this iteration's solves, or ``"no solve"``.
    solver_iterations : int
        The most iterations that any of them took.
    residual : float
        Their worst relative residual.
    """

    iteration: int
    update: float
    status: str = "no solve"
    solver_iterations: int = 0
    residual: float = 0.0


@dataclass(eq=False, repr=False)
class Wavefields:
    """Green's and focusing functions between the focal points and the surface.

    They are held as band-limited spectra. Each of ``g_minus``, ``g_plus``, ``f1_minus`` and
    ``f1_plus`` becomes a read-only (focal point, receiver, time) array when it is first used.
    :meth:`gathers` transforms chosen focal points only.

    Parameters
    ----------
    spectra : dict
        For each of the four names, a (frequency, receiver, focal point) array.
    band : Band
        Their frequencies.
    samples : int
        Samples from t = 0 on.
    x, focal_x : array
        Positions of the stations and of the focal points, in metres.
    depth : float or array, (focal point,)
        Of the focal points, in metres: one number if all are the same.
    window_edge : array, (focal point, receiver)
        The time at which θ ends, in seconds.
    wavelet : array, (frequency,)
        The spectrum of the wavelet in all four fields.
    settings : dict
        Everything that the scheme ran with, derived or given. Passed back as keywords, all of
        them or some, they repeat the run.
    history : list of Iteration
        Update size and solver status of each iteration.
    origin : tuple of path
        The files that it came from, which ``save`` never replaces.
    misfits : dict
        For each kind of solve (``"f0"``, ``"anchor"``, ``"Y"``, ``"deblurring"``, ...), a list
        with the :attr:`~marchops.solvers.Report.misfits` of each iteration that did one.
        :func:`marchops.plotting.misfits` draws them.
    frame : object or None
        The survey's.
    y, focal_y : array or None
        The second coordinates, of an areal survey.
    aperture : float or None
        On a long line, the distance from each focal point beyond which they are zero, in metres.
    station_depth : float
        Of the survey that they came from, in metres.
    margin : float
        The time axis holds so many seconds more, before t = 0, than the longest window.
    """

    spectra: dict[str, Array]
    band: Band
    samples: int
    x: np.ndarray
    focal_x: np.ndarray
    depth: Depth
    window_edge: np.ndarray
    wavelet: np.ndarray
    settings: dict[str, Any] = field(default_factory=dict)
    history: list[Iteration] = field(default_factory=list)
    origin: tuple[Path, ...] = ()
    misfits: Misfits = field(default_factory=dict)
    frame: Frame | None = None
    y: np.ndarray | None = None
    focal_y: np.ndarray | None = None
    aperture: float | None = None
    station_depth: float = 0.0
    margin: float = 0.0

    @property
    def stations(self) -> Layout:
        """The geometry of the stations."""
        return layout_in(len(self.x), self.x, self.y)

    @property
    def points(self) -> Layout:
        """That of the focal points."""
        return layout_in(len(self.x), self.focal_x, self.focal_y)

    @property
    def dt(self) -> float:
        """Sample interval, in seconds."""
        return self.band.dt

    @property
    def t(self) -> np.ndarray:
        """The time axis, in seconds: ascending, and symmetric about 0."""
        return np.arange(1 - self.samples, self.samples) * self.dt

    @cached_property
    def g_minus(self) -> Array:
        """The upgoing Green's function."""
        return self._whole("g_minus")

    @cached_property
    def g_plus(self) -> Array:
        """The downgoing Green's function."""
        return self._whole("g_plus")

    @cached_property
    def f1_minus(self) -> Array:
        """The upgoing focusing function."""
        return self._whole("f1_minus")

    @cached_property
    def f1_plus(self) -> Array:
        """The downgoing focusing function."""
        return self._whole("f1_plus")

    def gathers(self, name: str, index: Any) -> Array:
        """One field in the time domain, for a focal index, a list of them or a slice."""
        chosen = np.arange(len(self.focal_x))[index]
        spectra = self.spectra[require_choice("name", name, NAMES)]
        select = pick if on_device(spectra) else take
        traces = self.to_time(select(spectra, np.atleast_1d(chosen), 2))
        return traces if chosen.ndim else traces[0, ...]

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file, or a ``.zarr`` store, that :func:`marchops.load` opens."""
        header = {name: getattr(self, name) for name in ("samples", "depth", "settings", "misfits")}
        header |= {"band": asdict(self.band), "history": list(map(asdict, self.history))}
        header |= to_store(self.frame) | {
            "station_depth": self.station_depth,
            "margin": self.margin,
        }
        arrays = {name: getattr(self, name) for name in ("x", "focal_x", "window_edge", "wavelet")}
        arrays |= {"y": self.y, "focal_y": self.focal_y}
        if self.aperture is None:
            arrays |= {f"{name}_spectra": self.spectra[name] for name in NAMES}
        else:
            header["aperture"] = self.aperture
            held = arrays["held"] = (
                cdist(self.points.points, self.stations.points)
                <= self.aperture + self.stations.step
            )
            arrays |= {f"{name}_spectra": to_host(self.spectra[name]).T[held] for name in NAMES}
        write_store(path, "wavefields", header, arrays, self.origin)

    def _whole(self, name: str) -> Array:
        spectra = self.spectra[name]
        if isinstance(spectra, np.ndarray):
            size = len(self.t) * spectra[0].real.nbytes
            require_memory(size, f"All of {name} in time", "take some focal points with gathers()")
        traces = self.to_time(spectra)
        if isinstance(traces, np.ndarray):
            traces.flags.writeable = False  # An edit would not reach the spectra.
        return traces

    def to_time(self, spectra: Array) -> Array:
        """Any (frequency, receiver, gather) spectra on ``band``, as (gather, receiver, ``t``)."""
        return transpose(fourier_of(self, spectra).H @ spectra)

    def __repr__(self) -> str:
        gathers = "plane waves" if "tilts" in self.settings else "focal points"
        return (
            f"Wavefields({self.settings.get('scheme', 'modelled')}, {len(self.history)} "
            f"iterations, {len(self.focal_x)} {gathers} at {metres(self.depth)} depth, "
            f"{len(self.x)} receivers, |t| ≤ {self.t[-1]:g} s, "
            f"{self.band.f[0]:.1f} to {self.band.f[-1]:.1f} Hz)"
        )


def two_sided(
    dims: tuple[int, ...], band: Band, samples: int, earliest: float, dtype: np.dtype
) -> Fourier:
    """From traces on a result's time axis to spectra of shape ``dims``."""
    # Before the earliest arrival, the circular axis holds the padding of the late times.
    zero, length = samples - 1, 2 * samples - 1
    first = max(zero - int(np.ceil(earliest / band.dt)), length - band.nfft, 0)
    return Fourier((length, *dims[1:]), band, origin=zero, first=first, dtype=dtype)


def stored_wavefields(header: dict[str, Any], arrays: dict[str, Array]) -> Wavefields:
    spectra = {name: arrays.pop(f"{name}_spectra") for name in NAMES}
    if (held := arrays.pop("held", None)) is not None:  # Then they are (trace, frequency).
        for name, traces in spectra.items():
            require_size(name, shape := (*held.shape, traces.shape[1]))
            whole = sparse_zeros(shape, traces.dtype)
            whole[np.asarray(held)] = np.asarray(traces)
            spectra[name] = whole.T
    band, history = Band(**header.pop("band")), header.pop("history")
    require_count("Its number of samples", header["samples"])
    header["frame"] = from_store(header)
    header["depth"] = as_depth(header["depth"], len(arrays["focal_x"]), "focal point")
    return Wavefields(
        spectra, band, history=[Iteration(**row) for row in history], **header, **arrays
    )


def fourier_of(fields: Wavefields, like: Array) -> Fourier:
    """From traces on the fields' time axis to spectra like these."""
    earliest = fields.window_edge.max() + fields.margin
    return two_sided(like.shape, fields.band, fields.samples, earliest, dtype_of(like))
