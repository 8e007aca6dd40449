"""What a user may set, and what the records must be."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_choice, require_number, warn
from marchops.data import Records
from marchops.data.records import LARGEST_SLOWNESS, WATER_VELOCITY, live_shots
from marchops.preparation.spectra import as_band, measure_band
from marchops.solvers.choice import SolverLike, record_solver, resolve_solver

SPREADINGS = ("point", "line")
DEEPEST_STREAMER = 60.0  # In metres.
MOST_FEATHER = 10.0  # Degrees. There the cable's end sees another earth than the line does.
WANDER = 0.01  # Of the line's length, by which its shots may lie off it; or by two spacings.
LEAST_SHOTS = 8
STRAY = 2  # Times the rest of the line: a longer gap is no dead shots.
UNEVEN = 0.02  # Wavelengths at the band's top, by which a depth may differ from the usual one.


class PrepareKeywords(TypedDict, total=False):
    """The fields of :class:`Settings`, for editors."""

    processed: bool
    condition: bool | dict[str, Any]
    quality: ArrayLike | str | None
    band: tuple[float, float] | None
    water_velocity: float | None
    water_depth: float | None
    delay: float | None
    offset_error: float | None
    mute: float | None
    spacing: float | None
    signature_damping: float | None
    ghost_damping: float | None
    damping: float | None
    solver: SolverLike


@dataclass(frozen=True)
class Settings:
    """The keywords of :func:`marchops.prepare`. What is left out comes from the records.

    Parameters
    ----------
    spreading : {"point", "line"}
        Field data have point sources, and 2-D modelling has line sources.
    band : (float, float), optional
        Where the result's spectrum has half of its height, in hertz.
    water_velocity : float, optional
        In m/s.
    water_depth : float, optional
        In metres, at the shallowest shots.
    mute : float, optional
        A streamer's result is silent before this time, in seconds. The default is shortly before
        the sea floor's reflection.
    spacing : float, optional
        Of a streamer's stations, in metres. The default is the largest whole part of the shot
        spacing that does not alias waves in the water.
    signature_damping, ghost_damping : float, optional
        Below these shares of their peaks, the two are not divided out.
    damping : float, optional
        Of the nodes' deconvolution.
    solver : Solver, callable or dict, optional
        For every solve.
    delay : float, optional
        Seconds that are cut from the start of the records, because the gun fired that much later.
        By default a long delay is cut, and a short one stays a part of the signature.
    offset_error : float, optional
        Metres by which a streamer's offsets are too long. The default is what the decay of the
        direct wave shows beyond doubt.
    quality : float, array or "auto", optional
        Compensate for losses with this Q, or with one that is estimated.
    condition : bool or dict
        Whether :func:`marchops.condition` comes first, or its keywords. It is not run again on
        records that it made.
    processed : bool
        The direct wave, the ghosts and the surface multiples are gone already. The wavelet, the
        scale and Q then come from how well the internal multiples cancel.

    Examples
    --------
    >>> from marchops.modelling import example_records
    >>> round(Settings("line").resolved(example_records()).band[1])
    42
    """

    spreading: str = "point"
    band: Any = None
    water_velocity: Any = None
    water_depth: Any = None
    mute: Any = None
    spacing: Any = None
    signature_damping: Any = None
    ghost_damping: Any = None
    damping: Any = None
    solver: SolverLike = None
    delay: Any = None
    offset_error: Any = None
    quality: Any = None
    condition: Any = True
    processed: bool = False

    def resolved(self, records: Records) -> "Settings":
        """With the band and the dampings in numbers, and with what the headers say of the water."""
        require_choice("spreading", self.spreading, SPREADINGS)
        if isinstance(self.quality, str):
            require_choice("quality", self.quality, ("auto",))
        for name in ("delay", "offset_error"):
            if (value := getattr(self, name)) is not None:
                require_number(f"The size of {name}", np.abs(np.asarray(value, float)), zero=True)
        if self.delay is not None and abs(self.delay) > records.t[-1]:
            raise InputError(f"delay is {self.delay:g}, beyond the records' end: give seconds.")
        speed = self.water_velocity
        if speed is not None and require_number("water_velocity", speed) < 1 / LARGEST_SLOWNESS:
            raise InputError(f"water_velocity is {speed:g}: give metres a second.")
        self._require_within(records)
        band, noise = measure_band(records)
        # A division is held back where the signal is within a few times the noise.
        usual = {
            "signature_damping": np.clip(3 * noise, 0.02, 0.15),
            "ghost_damping": np.clip(5 * noise, 0.03, 0.2),
            "damping": np.clip(3 * noise, 0.02, 0.15),
            "water_velocity": records.water_velocity,
            "water_depth": records.water_depth,
        }
        numbers: dict[str, Any] = {
            name: require_number(name, value, zero=name == "mute")
            for name in (*usual, "mute", "spacing")
            if (value := usual.get(name) if (own := getattr(self, name)) is None else own)
            is not None
        }
        band = band if self.band is None else as_band(self.band, records.dt)
        return replace(
            self, band=band, solver=self.solver and resolve_solver(self.solver), **numbers
        )

    def _require_within(self, records: Records) -> None:
        end = records.t[-1]
        if self.mute is not None and require_number("mute", self.mute, zero=True) >= end:
            raise InputError(f"mute is {self.mute:g}, beyond the records' end: give seconds.")
        lengths = {"water_depth": self.water_depth, "offset_error": self.offset_error}
        for name, length in (lengths | {"source_depth": records.source_depth.max()}).items():
            if np.abs(np.asarray(length or 0, float)) > self.velocity * end:
                raise InputError(
                    f"{name} is {length:g}, further than a wave goes in the records: give metres."
                )

    @property
    def velocity(self) -> float:
        """Of the water, or the usual one if it is not known."""
        return self.water_velocity or WATER_VELOCITY

    def record(self) -> dict[str, Any]:
        """As plain values."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        if isinstance(self.condition, Mapping):  # The survey's edits hold the user's own.
            values["condition"] = {k: v for k, v in self.condition.items() if k != "edits"}
        if callable(self.quality):  # And its compensation holds these values.
            values["quality"] = None
        solver = self.solver and record_solver(self.solver)  # By default each solve has its own.
        return values | {"band": list(self.band), "solver": solver}


def settings_for(records: Records, **options: Any) -> Settings:
    """Resolved, once the records are known to be of a straight marine line."""
    settings = Settings(**options).resolved(records)
    _require_marine(records, settings)
    require_straight(records)
    return settings


def _require_marine(records: Records, settings: Settings) -> None:
    live, wavelength = records.live, settings.velocity / settings.band[1]
    depths = {
        ("sources", "sdepth", "source_depth"): records.source_depth[live],
        ("receivers", "gelev", "receiver_depth"): records.receiver_depth[live],
    }
    for (who, word, option), depth in depths.items():
        cure = f"give {option} (--{option.replace('_', '-')})"
        if (usual := np.median(depth)) < 0:
            raise InputError(
                f"The {who} stand {-usual:g} m above sea level, as in a land survey, and only "
                f"marine ones can be prepared. If they were in the water, {cure}, or correct the "
                "sign of selev and gelev."
            )
        if not usual:
            raise InputError(
                f"The depth of the {who} is missing ({word} is 0), and their ghost cannot be "
                f"removed without it: {cure}. A land survey cannot be prepared."
            )
        if np.quantile(np.abs(depth - usual), 0.9) > UNEVEN * wavelength:
            warn(
                f"The {who} lie {depth.min():g} to {depth.max():g} m deep, and are all taken to be "
                f"at {usual:g} m: expect errors at high frequencies, or lower the band."
            )
    if records.vertical is None and records.depth > DEEPEST_STREAMER:
        raise InputError(
            f"Receivers {records.depth:g} m deep are nodes, which need their geophones too: give "
            "them as vertical (--vertical)."
        )


def require_straight(records: Records) -> None:
    live, shots = records.live, live_shots(records)
    if records.layout in ("gather", "stack"):
        raise InputError(
            f"The records are one {records.layout}, which demultiple takes as it is. To prepare a "
            f"response, give a line of {LEAST_SHOTS} or more live shots."
        )
    if len(shots) < LEAST_SHOTS:
        raise InputError(f"The records hold {len(shots)} live shots: give {LEAST_SHOTS} or more.")
    if (gaps := np.diff(shots)).max() > STRAY * (np.ptp(shots) - gaps.max()):
        before, after = shots[gaps.argmax() : gaps.argmax() + 2]
        raise InputError(
            f"No shot lies between {before:.10g} and {after:.10g} m, which is far longer than the "
            "rest of the line: correct a stray coordinate, or prepare each part by itself."
        )
    allowed = max(WANDER * np.ptp(shots), 2 * np.median(np.diff(shots)))
    fixed = {"shots": records.source_y} | (
        {"nodes": records.receiver_y} if records.layout == "nodes" else {}
    )
    for who, y in fixed.items():
        if (aside := np.abs(y[live]).max()) > allowed:
            raise InputError(
                f"The line is crooked: its {who} lie up to {aside:.4g} m off a straight line, and "
                f"{allowed:.3g} m is the most. Cut it into straight parts, and prepare each."
            )
    aside, offsets = (
        np.abs(records.receiver_y - records.source_y)[live],
        np.abs(records.offset[live]),
    )
    sines = (aside - allowed).clip(0) / offsets.clip(1)
    if (feather := np.degrees(np.arcsin(sines.max()))) > MOST_FEATHER:
        raise InputError(
            f"The cable lies {feather:.0f}° off the line of the shots, and {MOST_FEATHER:g}° of "
            "feather is the most: select one cable, and leave out those shots or far channels."
        )


def usual_depths(records: Records) -> tuple[float, float]:
    """Of the sources and of the receivers."""
    return float(np.median(records.source_depth[records.live])), records.depth


def require_resolved(settings: Settings, *more: str) -> None:
    """For the steps that no longer see the records."""
    for name in ("band", "ghost_damping", "signature_damping", *more):
        if getattr(settings, name) is None:
            raise InputError(
                f"This step needs {name} in its settings: "
                + ("give it." if name in more else "pass Settings(...).resolved(records).")
            )
