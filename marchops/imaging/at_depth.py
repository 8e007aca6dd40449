"""From a survey and a model to the survey at a focal level, in one call."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.devices import device_of
from marchops.core.errors import InputError
from marchops.core.files import PathLike
from marchops.core.memory import Bytes
from marchops.data import DirectArrival, Model, Survey
from marchops.data.calibration import from_store
from marchops.data.depths import Depth, as_focal_depth, depth_of, require_smooth
from marchops.data.devices import on_host, placed, run_on
from marchops.data.survey import in_memory_if_fits, loaded, with_traces
from marchops.geometry import fall
from marchops.imaging.aperture import OBLIQUE, RINGING, Column, latest_time
from marchops.imaging.arrival import direct_arrival, surface_of
from marchops.imaging.condition import ANGLE
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.redatuming import redatum
from marchops.pieces import costs
from marchops.pieces.job import job
from marchops.pieces.joining import each_part_changed
from marchops.pieces.plan import Cost
from marchops.pieces.stage import stage
from marchops.schemes import standard

Method = Callable[[Survey, DirectArrival], Survey]

FADING = 1.25  # The offsets at depth fade out up to this many times those that are needed.


def redatum_survey(
    survey: Survey,
    model: Model,
    depth: ArrayLike,
    method: Method | None = None,
    *,
    progress: bool | None = None,
    memory_limit: Bytes = None,
    checkpoint: PathLike | None = None,
) -> Survey:
    """The direct arrival, a scheme and :func:`redatum`, for a line or an area of any size.

    A large survey is done in overlapping pieces. Its result then holds only the times and the
    offsets that :func:`migrate` needs, down to the bottom of the model.

    Parameters
    ----------
    survey : Survey
    model : Model
        Smooth velocities.
    depth : float or array, (station,)
        Of the focal level in metres, or of a smooth horizon below each station.
    method : callable, optional
        Takes a survey and its direct arrival, and returns the survey at the focal level, as
        :func:`double_focus` does. The default is :func:`redatum` of :func:`standard`.
    progress, memory_limit
        As in :func:`standard`.
    checkpoint : path, optional
        A folder in which each piece is saved. The same call goes on from those that it finds there.

    Returns
    -------
    Survey

    Examples
    --------
    >>> import marchops as mo
    >>> survey = mo.modelling.example_line(stations=21)[0]
    >>> model = mo.modelling.example_medium().model(survey.x, np.arange(0, 800, 10))
    >>> redatum_survey(survey, model, 500)
    Survey(21 stations 20 m apart at 500 m depth, 192 samples of 8 ms, live: 21 sources, ...)
    """
    if not isinstance(survey, Survey) or not isinstance(model, Model):
        raise InputError("redatum_survey takes a Survey and a Model: prepare records first.")
    model, method = model.along(survey), method or partial(by_scheme, standard)
    if (device := device_of(survey.data)) is not None:
        options: Any = {
            "progress": progress,
            "memory_limit": memory_limit,
            "checkpoint": checkpoint,
        }
        deep = redatum_survey(
            on_host(survey), model, depth, partial(run_on, device, method), **options
        )
        return placed(deep, device)
    surface, depth = surface_of(survey), as_focal_depth(depth, len(survey.x))
    model.require_covers(survey.stations.points, surface, np.max(depth))
    require_smooth(survey.stations, depth)
    size = costs.Size.of(survey)
    needs = Needs.of(size, model, surface, depth)
    inputs = survey, model, depth, method
    with job(checkpoint, inputs, memory_limit=memory_limit) as running:
        with stage(needs.cost(size), progress) as current:
            if not current.is_cut:
                survey = loaded(survey)
                return method(survey, direct_arrival(survey, model, depth, progress=progress))
            delay = wavelet_delay(survey, model)
            redatumed = partial(_redatumed, model, delay, needs, method)
            data, live, results = each_part_changed(
                current, survey, redatumed, lambda stations: (depth_of(depth, stations),)
            )
        deep = Survey(data, survey.dt, survey.x, live_traces=live, depth=depth, y=survey.y)
        deep.origin, deep.frame = survey.origin + model.origin, survey.frame
        deep.misfits = results[len(results) // 2]["misfits"]
        stored = (from_store(json.loads(each["calibration"])) for each in results)
        if found := sorted(filter(None, stored), key=lambda each: each.scale):
            deep.calibration = found[len(found) // 2]
            deep.matched_scale = deep.calibration.scale
        return in_memory_if_fits(deep) if running.is_outermost else deep


def by_scheme(scheme: Callable, survey: Survey, direct: DirectArrival) -> Survey:
    return redatum(scheme(survey, direct))


@dataclass(frozen=True)
class Needs:
    """What an image down to the model's bottom needs of a survey.

    Attributes
    ----------
    halo : float
        How far around a midpoint its waves surface, in metres.
    aperture : float
        How far around a focal point its direct arrival counts.
    offsets : float
        The largest at the focal level.
    samples : int
        Of the records.
    """

    halo: float
    aperture: float
    offsets: float
    samples: int

    @classmethod
    def of(cls, size: costs.Size, model: Model, surface: float, depth: Depth) -> "Needs":
        if np.min(depth) <= surface:
            raise InputError(f"The stations lie at {surface:g} m: give a depth below them.")
        bottom = float(model.z[-1])
        whole, above, below = (
            Column.of(model, *ends)
            for ends in ((surface, bottom), (surface, np.max(depth)), (np.min(depth), bottom))
        )
        halo = whole.sideways(ANGLE) + whole.fresnel(size.top)
        offsets = min(2 * (below.sideways(ANGLE) + below.fresnel(size.top)), size.reach)
        latest = OBLIQUE * latest_time(model, surface, bottom) + RINGING / size.top
        return cls(
            halo, above.aperture(size.top), offsets, min(int(latest / size.dt), size.samples)
        )

    def cost(self, size: costs.Size, effort: float = 1.0) -> Cost:
        return costs.redatuming(size, self.halo, FADING * self.offsets, self.samples, effort)


def _redatumed(
    model: Model, delay: float, needs: Needs, method: Method, depth: Depth, part: Survey
) -> Survey:
    t = part.t[: needs.samples]
    ending = fall(t, 0.95 * t[-1], t[-1]).astype(np.float32) if len(t) < len(part.t) else 1
    early = with_traces(part, part.data[..., : len(t)] * ending)
    early.spectrum_of_whole = part.spectrum_of_whole
    deep = method(early, direct_arrival(early, model, depth, delay=delay, aperture=needs.aperture))
    weights = fall(deep.stations.distances(), needs.offsets, FADING * needs.offsets)
    deep.data *= weights.astype(np.float32)[..., None]
    deep.live_traces = weights > 0
    return deep
