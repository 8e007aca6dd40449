"""Whether what was read can be true of a seismic survey. Every reader asks here."""

from collections.abc import Callable, Mapping

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.core.text import duration
from marchops.geometry import GRID_TOLERANCE
from marchops.io.headers import FOOT

# In m/s. A model reaches the speed of water somewhere, and no rock above the mantle's is faster.
USUAL_VELOCITIES = 1400, 8600
FASTEST = 14_000  # At the base of the mantle.
# Station spacing over sample interval, in m/s. Surveys range from 0.5 m at 8 ms to 25 m at 62.5 µs.
SLOWEST_SAMPLING, FASTEST_SAMPLING = 20, 4.001e5
WIDEST_SPACING = 1000  # In metres. It aliases all above a few hertz.
RELIEF = 0.04  # Of the spacing, from the lowest station to the highest. It costs G⁻ about 0.04.
FLATTEST_CELL = 1000  # A model's dx over its dz: beyond it, dz is a time or in kilometres.

Namer = Callable[[int], str]
"""The file and the number of the trace with this index."""


def check_sampling(where: object, dt: float, dx: float) -> None:
    found = f"{where}: the sample interval (dt) is {duration(dt)}, with stations {dx:g} m apart"
    scalar = "check that the coordinates have their scalar (scalco)"
    if dx / dt > FASTEST_SAMPLING:
        raise InputError(
            f"{found}, which no wave spans in under {dx / dt / FASTEST:.0f} samples. If dt is "
            f"stored in milliseconds, give dt={dt * 1e3:g} (--dt); or else {scalar}."
        )
    if dx > WIDEST_SPACING:
        warn(f"{found}, too far for seismic waves: {scalar}.")
    if dx / dt < SLOWEST_SAMPLING:
        warn(
            f"{found}, far denser than that calls for: check that the coordinates are in metres, "
            "not in kilometres or degrees (counit, scalco), and that the traces are in time."
        )


def check_offsets(
    stated: np.ndarray, readings: list[np.ndarray], slack: np.ndarray | float, name: Namer
) -> None:
    """``readings`` are what the word may hold, given the coordinates: first the plain distance."""
    # A cable that feathers is longer than its chord.
    wrong = [~(np.abs(np.abs(stated) - each) <= slack + 0.02 * each) for each in readings]
    if stated.any() and all(map(np.any, wrong)):
        trace = int(np.argmax(np.where(wrong[0], readings[0] + np.abs(stated), -1)))
        warn(
            f"{name(trace)}: its offset is {stated[trace]:.10g} m, and its coordinates, which are "
            f"used, lie {readings[0][trace]:.10g} m apart. {wrong[0].sum()} traces disagree so: "
            "check the scalar (scalco), the units and sx and gx, or correct the offsets."
        )


def common_depth(where: object, depths: Mapping[str, np.ndarray], dx: float) -> float | None:
    """The one level of these stations, which are named with their header words; or a warning."""
    every = np.concatenate(list(depths.values()))
    level = max(map(np.ptp, depths.values())) <= RELIEF * dx
    if level and np.ptp(every) <= 2 * GRID_TOLERANCE * dx:
        return float(np.median(every))
    levels = ", and ".join(f"the {who} {_level(each)}" for who, each in depths.items())
    warn(
        f"{where} has {levels}. The method needs one flat level, and they are taken to stand at "
        "the surface: give the velocity near it (surface_velocity=, --surface-velocity), to bring "
        "them to a datum. If that is done, give the survey's depth (--datum), or correct those "
        "words."
    )
    return None


def check_velocities(where: object, velocity: np.ndarray, others: Mapping[str, np.ndarray]) -> None:
    """``others`` maps a cure to the velocities that the file would then hold."""
    if _usual(velocity) or not np.isfinite(velocity).all():
        return
    found = f"{where} has velocities of {velocity.min():.6g} to {velocity.max():.6g} m/s"
    cures = [cure for cure, values in others.items() if _usual(values)]
    if velocity.min() <= 0 and not cures:
        return  # The model itself refuses those.
    if velocity.max() > FASTEST or velocity.min() <= 0:
        cures = cures or ["Check that it is a velocity model, in m/s"]
        raise InputError(f"{found}, which no rock has. {'. '.join(cures)}.")
    if cures or velocity.max() > USUAL_VELOCITIES[1]:
        cures = cures or ["Check them for spikes"]
        warn(f"{found}, which is unusual. {'. '.join(cures)}.")


def other_units(velocity: np.ndarray, unit: float, settled: bool) -> dict[str, np.ndarray]:
    """For :func:`check_velocities`, where the velocities were multiplied by ``unit``."""
    if settled:
        return {}
    if unit == FOOT:
        cure = "The binary header says feet: if only the grid is, give units='m' with dx and dz"
        return {cure: velocity / FOOT}
    return {"If they are in feet a second (ft/s), give units='ft' (--model-units)": velocity * FOOT}


def check_cells(where: object, dx: float, dz: float) -> None:
    if dx > FLATTEST_CELL * dz:
        warn(
            f"{where} has dz = {dz:g} m (d1 or dt) beside dx = {dx:g} m. If its traces are in "
            "time, convert them to depth; or else give dx and dz (--model-dx, --model-dz)."
        )


def _usual(velocity: np.ndarray) -> bool:
    return bool(velocity.min() > 0 and USUAL_VELOCITIES[0] <= velocity.max() <= USUAL_VELOCITIES[1])


def _level(depths: np.ndarray) -> str:
    low, high = depths.min() + 0.0, depths.max() + 0.0
    if high <= 0 and low < 0:
        return f"at an elevation of {0 - high:g}{f' to {-low:g}' * bool(low < high)} m"
    return f"at a depth of {low:g}{f' to {high:g}' * bool(low < high)} m"
