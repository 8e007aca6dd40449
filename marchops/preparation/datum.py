"""From stations on a rough surface to a flat datum."""

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_number, warn
from marchops.data import Survey, checks
from marchops.data.devices import in_numpy
from marchops.data.filtering import trace_advance
from marchops.data.records import LARGEST_SLOWNESS
from marchops.data.spectrum import usable_band
from marchops.data.survey import each_trace_changed, with_data, written_out
from marchops.operators.wavelets import PEAK
from marchops.pieces.parts import can_be_cut

ROUGHEST = 0.5  # Wavelengths from the datum. There a wave at 45° is an eighth of a period out.


@in_numpy
def to_datum(
    survey: Survey,
    velocity: float,
    source_elevation: ArrayLike,
    receiver_elevation: ArrayLike,
    datum: float | None = None,
) -> Survey:
    """Bring sources and receivers from their elevations to one flat level.

    The traces are shifted as a vertical wave would be. :func:`reconstruct` then corrects what that
    leaves of the oblique waves, so the result is not yet ``complete``.

    Parameters
    ----------
    survey : Survey
    velocity : float
        Between the stations and the datum, in m/s. Nothing there may reflect.
    source_elevation, receiver_elevation : float or array, (station,)
        In metres, positive upwards.
    datum : float, optional
        Its elevation. The default is the median of the live stations'.

    Returns
    -------
    Survey
        Its ``depth`` is the datum's. A datum above zero counts as the surface.

    Examples
    --------
    >>> trace = np.float32(np.arange(32) == 10)
    >>> flat = to_datum(Survey(trace[None, None], 0.01, [0]), 2000, 40, 20, datum=0)
    >>> int(flat.data.argmax())
    7
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Got a {type(survey).__name__}: give a Survey.")
    if require_number("velocity", velocity) < 1 / LARGEST_SLOWNESS:
        raise InputError(f"The velocity near the surface is {velocity:g}: give metres a second.")
    if survey.surface_velocity is not None:
        raise InputError("This survey was brought to a datum before: start from the original.")
    sides = survey.live_sources, survey.live_receivers
    sources, receivers = (
        _each_station(name, values, len(survey.x))
        for name, values in (("source", source_elevation), ("receiver", receiver_elevation))
    )
    if datum is None:
        datum = usual_elevation(survey, sources, receivers)
    datum = float(checks.as_positions("datum", datum)[0])
    above = [
        np.where(live, each - datum, 0)
        for live, each in zip(sides, (sources, receivers), strict=True)
    ]
    if (far := np.abs(above).max()) > velocity * survey.t[-1]:
        raise InputError(
            f"Some stations lie {far:.6g} m from the datum, further than a wave goes in the "
            "records: check the datum and the elevations."
        )
    _warn_if_far(survey, np.abs(above).max(axis=0), velocity)
    survey = survey if can_be_cut(survey) else written_out(survey)
    delays = np.add.outer(*above) / velocity / survey.dt
    earlier = trace_advance(len(survey.t), np.abs(delays).max())
    return with_data(
        survey,
        each_trace_changed(survey, earlier, delays).data,
        live_traces=survey.live_traces,
        depth=max(-datum, 0.0) + 0.0,
        source_height=above[0],
        receiver_height=above[1],
        surface_velocity=velocity,
    )


def usual_elevation(survey: Survey, sources: np.ndarray, receivers: np.ndarray) -> float:
    """The median of the live stations'."""
    return float(np.median([*sources[survey.live_sources], *receivers[survey.live_receivers]]))


def _each_station(name: str, elevations: ArrayLike, count: int) -> np.ndarray:
    values = checks.as_positions(f"{name}_elevation", elevations)
    if len(values) not in (1, count):
        raise InputError(f"{name}_elevation has {len(values)} values: give one, or all {count}.")
    return np.broadcast_to(values, count)


def _warn_if_far(survey: Survey, distances: np.ndarray, velocity: float) -> None:
    furthest = ROUGHEST * velocity / (PEAK * usable_band(survey)[1])
    if survey.stations.ndim and (far := distances > furthest).any():
        warn(
            f"The stations from {survey.stations.span(far)} lie up to {distances.max():.3g} m from "
            f"the datum, and steep waves are only right within {furthest:.3g} m: check their "
            "elevations, choose a nearer datum, or take that part by itself."
        )
