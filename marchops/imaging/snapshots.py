"""The wavefield of one source at depth, over a whole section."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError
from marchops.core.memory import Bytes
from marchops.data import Model, Snapshots, Survey
from marchops.data.checks import as_positions
from marchops.data.devices import in_numpy
from marchops.data.survey import loaded
from marchops.imaging.levels import schemes_at_levels
from marchops.imaging.virtual import Emitted
from marchops.schemes.setup.wavelet import WaveletLike


@in_numpy
def snapshots(
    survey: Survey,
    model: Model,
    source: ArrayLike,
    times: ArrayLike,
    depths: ArrayLike,
    x: ArrayLike | None = None,
    *,
    y: ArrayLike | None = None,
    origin_time: float = 0.0,
    iterations: int | None = None,
    wavelet: WaveletLike = None,
    band: tuple[float, float] | None = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
) -> Snapshots:
    """What :func:`homogeneous_green` gives at every point of a vertical section, at some times.

    The points of each depth are focused together. All depths share one transform of R, and one
    descent of the direct waves.

    Parameters
    ----------
    survey : Survey
        Without dead traces.
    model : Model
        Smooth velocities.
    source : (x, depth) or (x, y, depth), or array of shape (station, time)
        The place of a virtual source, in metres; or a recorded event.
    times : array
        In seconds after the source goes off.
    depths : array
        Rising, in metres. A quarter of the usual wavelength apart, they show the waves well.
    x, y : array, optional
        The positions along the section. Under a line the default is every station. Under an area,
        give one x and one y for each.
    origin_time : float
        Of a recorded event, as in :func:`homogeneous_green`.
    iterations, wavelet, band, progress, memory_limit
        As in :func:`standard`.

    Returns
    -------
    Snapshots

    Examples
    --------
    >>> import marchops as mo
    >>> survey = mo.modelling.example_line(stations=21)[0]
    >>> model = mo.modelling.example_medium().model(survey.x, np.arange(0, 800, 10))
    >>> snapshots(survey, model, (0, 500), [0.1, 0.2], depths=[300, 320])
    Snapshots(2 at 100 ms to 200 ms, x -200 to 200 m, z 300 to 320 m)
    """
    if not isinstance(survey, Survey) or not isinstance(model, Model):
        raise InputError("snapshots takes a Survey, and then a Model.")
    if survey.y is not None and (x is None or y is None):
        raise InputError("Under an area, give the section: one x and one y for each position.")
    t, z = as_positions("times", times), as_positions("depths", depths)
    if np.any(np.diff(z) <= 0):
        raise InputError("depths do not rise: give them from the top down.")
    along = survey.x if x is None else as_positions("x", x)
    survey, model = loaded(survey), model.along(survey)
    shared = {"initial": "reversed", "wavelet": wavelet, "band": band, "memory_limit": memory_limit}
    fired: Any = source
    if np.ndim(source) == 1:
        *across, depth = _place(source, survey)
        one = schemes_at_levels(survey, model, np.array([depth]), across, shared)
        fired = next(one).run(iterations, progress=False)
    elif np.ndim(source) != 2:
        raise InputError("source is neither a place nor one event: give (x, depth), or a gather.")
    emitted, levels = None, []
    for scheme in schemes_at_levels(survey, model, z, [along, y], shared, progress=progress):
        fields = scheme.run(iterations, progress=False)
        emitted = emitted or Emitted.of(fired, fields, model, origin_time)
        spectra, held, last = emitted.heard_by(fields, model)
        if np.abs(t).max() > last * held.dt:
            raise InputError(
                f"At {fields.depth:g} m the records tell only {last * held.dt:.3g} s, and times "
                f"reach {np.abs(t).max():g} s: give earlier ones, in seconds."
            )
        waves = np.cos(2 * np.pi * np.outer(t, held.f)) * held.weights
        levels.append(waves @ spectra[..., 0].real)
    place = None if emitted is None or emitted.positions is None else emitted.positions[0]
    given_y = None if y is None else as_positions("y", y)
    data = np.stack(levels, axis=2).astype(np.float32)
    return Snapshots(data, t, along, z, given_y, place, survey.origin + model.origin)


def _place(source: ArrayLike, survey: Survey) -> np.ndarray:
    place, axes = as_positions("source", source), "x, depth" if survey.y is None else "x, y, depth"
    if len(place) != len(axes.split()):
        raise InputError(f"source has {len(place)} numbers: give ({axes}), in metres.")
    return place
