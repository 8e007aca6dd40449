"""What a user may set, and how the rest follows from the data."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.errors import InputError, require_choice, require_number
from marchops.data import DirectArrival, Survey
from marchops.data.depths import steep_place
from marchops.data.records import LARGEST_SLOWNESS
from marchops.operators.base import complex_type
from marchops.schemes.setup.wavelet import Wavelet, WaveletLike
from marchops.solvers import LSQR
from marchops.solvers.choice import SolverLike, record_solver, resolve_solver

INITIALS = ("held", "inverse", "reversed")
SOURCES = ("monopole", "dipole")
MUTE = 2.0  # A clean f0 lies within this many wavelet half-lengths of −td.
LEAST_FOCAL_POINTS = 12  # Fewer resolve no dip: a plane wave leaks into five of their cosines.

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        # What the paper states: a free inverse as f0, one window, X Γ = R M F, and FK filters.
        "initial": "inverse",
        "upgoing_offset": None,
        "form": "paper",
        "dip_filter": True,
        "anchored": False,
        "dip_weights": False,
        "continued": False,
        # What it leaves open; docs/explanation/equations.md gives the reasons.
        "solver": LSQR(precondition=False),
        "focal_taper": (0.5, 0.95),
        "mute": True,
        "direct_damping": 0.15,
    },
}


@dataclass(frozen=True)
class Settings:
    """The keywords that every scheme takes. What is None follows from the data.

    Parameters
    ----------
    solver : Solver, callable or dict, optional
        For every solve; the default is ``LSQR()``. A dict chooses one for each kind, by the keys
        ``"f0"``, ``"Y"``, ``"deblurring"``, ``"equations"`` (of an inversion), ``"redatuming"``,
        ``"matching"`` and ``"reconstruction"``.
    wavelet : float, array, callable or "direct", optional
        The zero-phase wavelet of the results: a Ricker's peak frequency, an odd number of
        samples, a spectrum as a function of frequency, or that of the direct arrival. The
        default is a Ricker that peaks at 0.45 of the band's upper edge.
    initial : {"held", "inverse", "reversed"}, optional
        How f0 follows from the direct arrival. ``"held"`` is the inverse that is held to the time
        reverse, and may only change its amplitudes: the default for a line of focal points.
        ``"reversed"`` is the default for a few. ``"inverse"`` is the paper's free least-squares
        inverse, which makes up for the ends of the line with false events.
    band : (float, float), optional
        In hertz. The default ends where R falls to half of its plateau, or over an area 12% later.
    window_offset, taper : float, optional
        The window θ ends at td − ``window_offset``, in a step ``taper`` long, in seconds. The
        defaults follow from the wavelet's length.
    slowness : float, optional
        The steepest dip, in s/m, that all dip filters scale with. The default is the steepest
        slope of the travel times.
    direct_damping : float
        For ``initial="inverse"``.
    mute : bool
        Remove the aperture's edge events from that inverse, by muting it away from −td.
    dtype : data type
        ``"float32"`` or ``"float64"``.
    latest : float
        Make the time axis long enough for travel times up to this, in seconds, and so long that
        nothing wraps around even if R does not die down.
    upgoing_offset : float, optional
        The window of f1⁻ ends at td − ``upgoing_offset``. It has no direct wave to keep out, so
        the default is 0, which parts the reflectors at the focal level itself. None makes it θ.
    source : {"monopole", "dipole"}, optional
        What radiated the direct arrival. ``initial="held"`` keeps a monopole's radiation pattern.
        By default the pattern itself decides.
    focal_slowness : float, optional
        The steepest dip along the focal points, in s/m, if it is not to follow ``slowness``.
    continued : bool, optional
        Continue the sum for G⁻ beyond the edges of the survey, at the cost of one more product.
        The default does so over an area, whose four edges diffract far more than a line's ends.
    focal_taper : (float, float)
        The shares of ``focal_slowness`` between which the band-limited delta pulse fades out. The
        free inverse and the PSFs focus to that pulse. By default it holds all that propagates.
    """

    solver: SolverLike = None
    wavelet: WaveletLike = None
    initial: str | None = None
    band: tuple[float, float] | None = None
    window_offset: float | None = None
    taper: float | None = None
    slowness: float | None = None
    direct_damping: float = 0.1
    mute: bool | float = True
    dtype: DTypeLike = "float32"
    latest: float = 0.0
    upgoing_offset: float | None = 0.0
    source: str | None = None
    focal_slowness: float | None = None
    continued: bool | None = None
    focal_taper: tuple[float, float] = (0.95, 1.1)


def resolve(asked: Settings, survey: Survey, direct: DirectArrival, pulse: Wavelet) -> Settings:
    """The same settings in numbers. Resolving those again changes nothing."""
    line = why_no_line(survey, direct, pulse) is None
    # Without ends to the line, the reverse of a unit arrival is its inverse.
    usual = "held" if line and survey.stations.ndim else "reversed"
    initial = require_choice("initial", usual if asked.initial is None else asked.initial, INITIALS)
    offset, taper = pulse.window(asked.window_offset, asked.taper)
    upgoing = offset if asked.upgoing_offset is None else asked.upgoing_offset
    slowness = survey.stations.steepest_slope(direct.traveltime.T)
    focal = direct.points.steepest_slope(direct.traveltime) if line else 0.0
    if asked.slowness is not None and asked.slowness != slowness:
        slowness = focal = _slowness("slowness", asked.slowness)
    if asked.focal_slowness:
        focal = _slowness("focal_slowness", asked.focal_slowness)
    return replace(
        asked,
        solver=resolve_solver(asked.solver),
        wavelet=pulse.record,
        initial=initial,
        band=pulse.limits,
        window_offset=offset,
        taper=taper,
        slowness=slowness,
        direct_damping=require_number("direct_damping", asked.direct_damping, zero=True),
        mute=MUTE * pulse.half_length if asked.mute and initial == "inverse" else 0.0,
        dtype=np.finfo(precision(asked.dtype)).dtype.name,
        latest=require_number("latest", asked.latest, zero=True),
        upgoing_offset=require_number("upgoing_offset", upgoing, zero=True),
        source=None if asked.source is None else require_choice("source", asked.source, SOURCES),
        focal_slowness=focal,
        focal_taper=_shares(asked.focal_taper),
        continued=bool(survey.stations.ndim > 1 if asked.continued is None else asked.continued),
    )


def as_record(settings: Any) -> dict[str, Any]:
    """A dataclass of settings as the plain values that results keep and files store."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    if "solver" in values:
        values["solver"] = record_solver(values["solver"])
    return {key: list(each) if isinstance(each, tuple) else each for key, each in values.items()}


def precision(dtype: DTypeLike) -> np.dtype:
    """The complex type of the spectra."""
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = str(dtype)
    return complex_type(
        require_choice("dtype", name, ("float32", "float64", "complex64", "complex128"))
    )


def why_no_line(survey: Survey, direct: DirectArrival, wavelet: Wavelet) -> str | None:
    """What keeps the focal points from serving as a line or a plane, or None."""
    stations, points = survey.stations, direct.points
    if not stations.ndim:  # Its one focal point stands for the whole level.
        return None
    if (count := len(points)) < LEAST_FOCAL_POINTS:
        return f"there are only {count} focal points, and at least {LEAST_FOCAL_POINTS} are needed"
    if not points.regular:
        return "the focal points are not evenly spaced" + " over a rectangle" * (points.ndim > 1)
    if fault := steep_place(points, direct.depth):
        return f"the focal points {fault}"
    if min(points.shape) < LEAST_FOCAL_POINTS:
        return f"they are only {min(points.shape)} wide, and {LEAST_FOCAL_POINTS} are needed"
    # Two and a half points a wavelength of the steepest wave, at the wavelet's centre.
    aliased = points.step * stations.steepest_slope(direct.traveltime.T) * wavelet.peak > 1 / 2.5
    if points.step > stations.step * 1.01 and aliased:
        return (
            f"the focal points, {points.step:g} m apart, are too sparse for {wavelet.peak:.0f} Hz"
        )
    if count * points.cell < 0.25 * len(stations) * stations.cell:
        return f"the {count} focal points span less than a quarter of the stations"
    return None


def _shares(taper: Any) -> tuple[float, float]:
    if np.shape(taper) == (2,):
        start, end = (require_number("focal_taper", each, zero=True) for each in taper)
        if start < end and end > 0.01:  # Less would be a slowness.
            return start, end
    raise InputError(f"focal_taper is {taper!r}: give two rising shares, such as (0.5, 0.9).")


def _slowness(name: str, value: float) -> float:
    if require_number(name, value) > LARGEST_SLOWNESS:
        raise InputError(f"{name} is {value:g}: give it in s/m, such as 0.0004.")
    return float(value)
