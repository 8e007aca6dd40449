"""A well's sonic and density logs, from a LAS file to layers from the surface down."""

import re
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from marchops.core.errors import InputError, naming, optional, require_choice, require_number
from marchops.core.files import PathLike, require_file
from marchops.data.records import WATER_VELOCITY
from marchops.modelling import Layered

FOOT = 0.3048
METRES = {"m": 1.0, "ft": FOOT}
# What takes a curve to seconds a metre, or to metres a second.
SLOWNESSES = {"us/m": 1e-6, "us/ft": 1e-6 / FOOT}
VELOCITIES = {"m/s": 1.0, "km/s": 1e3, "ft/s": FOOT}
SONICS = ("DT", "DTC", "DTCO", "DTP", "DT4P", "AC", "SON", "SONIC", "VP", "VEL", "VELP", "PVEL")
VERTICAL = ("TVD", "TVDKB", "TVDRKB", "TVDRT", "TVDSS")  # The last counts from sea level.
DENSITIES = ("RHOB", "RHOZ", "RHO8", "RHO", "DEN", "DENS", "ZDEN")
# Header items: the height of the depths' zero and that of the ground, above sea level; the water.
REFERENCE, GROUND = ("EREF", "EKB", "KB", "EDF", "DF"), ("EGL", "GL")
ABOVE_SURFACE = ("APD",)  # The permanent datum is the ground or the sea.
NULLS = -999, -999.25, -9999, -9999.25
WATER = ("WD", "WDEP", "WATD", "WATER_DEPTH")
# In m/s and kg/m³. A value beyond these is a fault of the tool, and counts as a gap.
ROCK_VELOCITIES, ROCK_DENSITIES = (1000, 8500), (1000, 3500)
SEDIMENT = 1650.0, 1850.0  # Its velocity and density, at the top of what the log lacks.
LAYER, TOP_LAYER, LOG_START = 1.0, 4.0, 20.0  # Thicknesses, in metres.
DEEPEST = 20_000.0  # In metres.


def read_well(
    path: PathLike,
    water_depth: float | None = None,
    *,
    elevation: float | None = None,
    sonic: str | None = None,
    sonic_unit: str | None = None,
    density: str | None = None,
) -> Layered:
    """The earth at a well, from a LAS file, for :func:`calibrate`. It needs the ``wells`` extra.

    The logs are averaged to layers of 1 m, and their gaps are bridged. Above them come the water,
    and a smooth ramp from a soft sediment to the first logged rock.

    Parameters
    ----------
    path : path
    water_depth : float, optional
        In metres, and 0 on land. By default the header must state it, or the ground's elevation.
    elevation : float, optional
        How far the log's depth 0 lies above the sea or the ground, in metres. The default is what
        the header gives for the kelly bushing or the drill floor, or else 0.
    sonic, density : str, optional
        The curves' names, if they are unusual or several fit. Where no density was logged, it
        follows from the velocity by Gardner's relation.
    sonic_unit : {"us/ft", "us/m", "m/s", "km/s", "ft/s"}, optional
        In place of the file's.

    Returns
    -------
    modelling.Layered
        Its ``log_top`` is the depth at which the log begins, and its ``description`` says what was
        read. Without a curve of vertical depths, such as TVD, the well is taken to be vertical.
    """
    path, lasio = require_file(path), optional("lasio", "wells")
    with naming(path):
        try:
            las = lasio.read(path, null_policy="common", engine="normal")
        except Exception as error:  # lasio raises whatever its parser meets.
            raise InputError(f"it is no LAS file ({error}): export it as LAS 2.0.") from error
        slowness = _curve(las, sonic, SONICS, "sonic")
        velocity = _velocity(slowness, sonic_unit)
        water_depth, elevation = _datum(las, water_depth, elevation)
        depth, from_curve = _depths(las, elevation)
        logged = _curve(las, density, DENSITIES, "density", needed=density is not None)
        well = _layered(depth, velocity, _density(logged, len(depth)), water_depth)
    well.description = (
        f"The well has {slowness.mnemonic} and "
        f"{'no density' if logged is None else logged.mnemonic} from {well.log_top:.0f} "
        f"to {well.interfaces[-1]:.0f} m, by {from_curve}, under {water_depth:g} m of water."
    )
    return well


def _depths(las: Any, elevation: float) -> tuple[np.ndarray, str]:
    """Vertical, in metres below the surface; and where they come from, in words."""
    index, unit = las.curves[0], _unit_of_depths(las)
    named = {
        each.original_mnemonic: each for each in las.curves if np.isfinite(_values(each)).any()
    }
    curve = next((named[name] for name in VERTICAL if name in named), index)
    along, depth = (
        _values(each) * _metres(each.unit or unit, each.mnemonic) for each in (index, curve)
    )
    known = np.flatnonzero(np.isfinite(along + depth))
    if not known.size:
        return depth, curve.mnemonic
    below_sea = curve.original_mnemonic == "TVDSS"
    along, depth = (each * np.sign(np.nanmean(each)) for each in (along, depth))  # Some point up.
    # Where the vertical depths have a gap, or end, the well goes on straight down.
    known = known[np.argsort(along[known])]
    depth = along + np.interp(along, along[known], (depth - along)[known])
    if below_sea:
        return depth + max(_stated(las, GROUND) or 0, 0), curve.mnemonic
    return depth - elevation, f"{curve.mnemonic} less {elevation:.4g} m"


def _curve(
    las: Any, name: str | None, usual: tuple[str, ...], what: str, needed: bool = True
) -> Any:
    """The one that is named, or that has a usual name, perhaps with an ending such as _ED."""
    if name is None:
        found = [
            each for each in las.curves if re.split("[_-]", each.original_mnemonic)[0] in usual
        ]
    else:
        found = [each for each in las.curves if each.mnemonic == str(name).upper()]
    if found and not any(np.isfinite(_values(each)).any() for each in las.curves[1:]):
        raise InputError(
            "its rows hold no numbers: export it as LAS 2.0, with blanks between them."
        )
    found = [each for each in found if np.isfinite(_values(each)).any()]
    if len(found) > 1 or (needed and not found):
        names = ", ".join(each.mnemonic for each in found or las.curves) or "none"
        fault = f"several {what} curves" if found else f"no {name or what} curve with values among"
        raise InputError(f"it has {fault}: {names}. Name one as {what} (--well-{what}).")
    return found[0] if found else None


def _values(curve: Any) -> np.ndarray:
    data = np.asarray(curve.data)
    if data.dtype.kind not in "fiu":
        return np.full(data.shape, np.nan)
    return data.astype(float)


def _plain(unit: str) -> str:
    """One spelling for each unit."""
    unit = re.sub(r"[\s.]", "", unit.lower())
    for spellings, plain in (
        ("[µμ]|micro", "u"),
        ("sec(ond)?s?", "s"),
        ("met(er|re)s?", "m"),
        ("f(ee|oo)?t?(?![a-z])", "ft"),
    ):
        unit = re.sub(spellings, plain, unit)
    return unit


def _metres(unit: str, name: str) -> float:
    if _plain(unit) not in METRES:
        raise InputError(
            f"{name} has the unit {unit!r}: export it in depth, with the unit M or FT."
        )
    return METRES[_plain(unit)]


def _unit_of_depths(las: Any) -> str:
    return str(las.curves[0].unit or las.index_unit or "")


def _velocity(curve: Any, given: str | None) -> np.ndarray:
    units = SLOWNESSES | VELOCITIES
    unit = _plain(curve.unit) if given is None else require_choice("sonic_unit", given, units)
    if unit not in units:
        raise InputError(
            f"{curve.mnemonic} has the unit {curve.unit!r}: give sonic_unit (--well-sonic-unit), "
            f"as one of {', '.join(units)}."
        )
    values = np.where(_values(curve) > 0, _values(curve), np.nan) * units[unit]
    velocity = 1 / values if unit in SLOWNESSES else values
    possible = _within(velocity, ROCK_VELOCITIES)
    if 2 * np.isfinite(possible).sum() <= np.isfinite(velocity).sum():
        raise InputError(
            f"most of {curve.mnemonic} is no rock's velocity in {unit}: give its true unit as "
            "sonic_unit (--well-sonic-unit), or name another curve."
        )
    return possible


def _density(curve: Any, count: int) -> np.ndarray:
    """Its two units lie a thousand apart, so the values tell which it has."""
    if curve is None:
        return np.full(count, np.nan)
    return np.fmax(*(_within(unit * _values(curve), ROCK_DENSITIES) for unit in (1, 1000)))


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)


def _stated(las: Any, names: tuple[str, ...]) -> float | None:
    """The first of these header items that has a value, in metres.

    Exports fill in a zero or a null value for what they do not know.
    """
    items = {each.mnemonic: each for each in (*las.params, *las.well)}
    nulls = (0, *NULLS, getattr(items.get("NULL"), "value", 0))
    for item in (items[name] for name in names if name in items):
        if number := re.fullmatch(r"([-+]?\d+\.?\d*)\s*([A-Za-z]*)", str(item.value).strip()):
            unit = number[2] or item.unit or _unit_of_depths(las)
            if float(number[1]) not in nulls:
                return float(number[1]) * _metres(unit, item.mnemonic)
    return None


def _datum(las: Any, water_depth: float | None, elevation: float | None) -> tuple[float, float]:
    """The water's depth, and the height of the log's zero above the surface."""
    ground = _stated(las, GROUND)
    reference = _stated(las, REFERENCE)
    if ground and reference and ground > reference:  # Perhaps a water depth, with the wrong sign.
        ground = None
    if water_depth is None:
        water_depth = abs(_stated(las, WATER) or 0) or (ground and max(-ground, 0))
    if water_depth is None:
        raise InputError(
            "its header states neither the water's depth nor the ground's elevation: give "
            "water_depth (--water-depth) in metres, or 0 on land."
        )
    water_depth = require_number("water_depth", water_depth, zero=True)
    if elevation is not None:
        return water_depth, require_number("elevation", elevation, zero=True)
    if reference is None:
        return water_depth, _stated(las, ABOVE_SURFACE) or 0.0
    return water_depth, reference if water_depth else max(reference - (ground or reference), 0)


def _layered(depth: np.ndarray, velocity: np.ndarray, density: np.ndarray, water: float) -> Layered:
    known = np.flatnonzero(np.isfinite(depth + velocity))
    known = known[np.unique(depth[known], return_index=True)[1]]
    depth, velocity, density = depth[known], velocity[known], density[known]
    if not (len(depth) and water < depth[-1] - LOG_START and depth[-1] < DEEPEST):
        span = f"from {depth[0]:.6g} to {depth[-1]:.6g} m" if len(depth) else "nowhere"
        raise InputError(
            f"its sonic runs {span} below the surface, under {water:g} m of water: give "
            f"{LOG_START:g} m or more of rock within {DEEPEST:g} m, and check the depths' unit."
        )
    # Gardner's density is tied to the logged one at each gap's ends, so that no step reflects.
    gardner, measured = 310 * velocity**0.25, np.isfinite(density)
    ratios = density[measured] / gardner[measured]
    density = gardner * (np.interp(depth, depth[measured], ratios) if measured.any() else 1)

    top = max(depth[0], water + TOP_LAYER)
    edges = np.arange(top, max(depth[-1], top + 2 * LAYER), LAYER)

    def mean(values: np.ndarray) -> np.ndarray:
        summed = np.interp(edges, depth, cumulative_trapezoid(values, depth, initial=0))
        return np.asarray(np.diff(summed) / LAYER)

    # Backus's average keeps the travel time of long waves.
    density, compliance = mean(density), mean(1 / (density * velocity**2))
    logs = (density * compliance) ** -0.5, density
    ramp = np.linspace(water, top, int(np.ceil((top - water) / TOP_LAYER)) + 1)[:-1]
    velocity, density = (
        np.concatenate([[sea], np.linspace(soft, log[: int(LOG_START)].mean(), len(ramp)), log])
        for sea, soft, log in zip((WATER_VELOCITY, 1000), SEDIMENT, logs, strict=True)
    )
    first, interfaces = 0 if water else 1, np.concatenate([ramp, edges[:-1]])
    return Layered(interfaces[first:], velocity[first:], density[first:], log_top=top)
