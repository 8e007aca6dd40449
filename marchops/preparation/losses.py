"""From a lossy earth's reflection response to that of the same earth without losses."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from marchops.core.errors import InputError, require_number, warn
from marchops.data import Survey
from marchops.data.attenuation import FirstReflection, Spectrogram, at_midpoints
from marchops.data.devices import in_numpy
from marchops.data.spectrum import occupied_band, usable_band
from marchops.data.survey import each_trace_changed, loaded, with_traces, written_out
from marchops.geometry import Layout
from marchops.kernels.blocks import Array, fill
from marchops.operators.losses import Attenuation, InverseQ
from marchops.pieces import costs
from marchops.pieces.joining import each_part_changed
from marchops.pieces.parts import can_be_cut
from marchops.pieces.stage import stage

Quality: TypeAlias = float | ArrayLike | Callable[[np.ndarray], np.ndarray]

LOWEST_QUALITY = 2.0  # Below it nothing travels a wavelength, so the number is no Q.
MOST_GAIN = 100.0  # Even exact data lose their meaning by then, as Q is never known so well.


@in_numpy
def compensate_losses(
    survey: Survey,
    quality: Quality | None = None,
    start: float | None = None,
    reference: float | None = None,
    *,
    max_gain: float | None = None,
) -> Survey:
    """The survey that the same earth would give without losses, as the schemes assume.

    One filter that varies with time mends the primaries and the multiples together.

    Parameters
    ----------
    survey : Survey
    quality : float, array or callable, optional
        Q: one number; or one for each sample, or a function of the times, at zero offset. By
        default, or with ``"auto"``, it is estimated from how the spectrum tilts with time.
    start : float, optional
        The time at which the losses begin, at zero offset and in seconds. By default that is the
        first reflection's, as under water. On land give 0.
    reference : float, optional
        The frequency whose travel times stay, in hertz. The default is the middle of the band.
    max_gain : float, optional
        By default the noise is never lifted above the usual strength of the reflections.

    Returns
    -------
    Survey
        Its ``compensation`` holds the four values that were used.

    Notes
    -----
    It applies :class:`~marchops.operators.InverseQ`, with t* summed along straight rays.

    Examples
    --------
    >>> import marchops as mo
    >>> earth = [300, 700], [1500, 2000, 2000], [1000, 1500, 3000]
    >>> lossy = mo.modelling.Layered(*earth, quality=[np.inf, 40, 40]).survey([0], 0.004, 300)
    >>> mended = compensate_losses(lossy, 40, reference=20)
    >>> round(float(mended.data[0, 0, 200] / lossy.data[0, 0, 200]), 1)
    1.9
    """
    if not isinstance(survey, Survey):
        raise InputError(
            f"Got a {type(survey).__name__}: give a Survey, or use prepare(records, quality=...)."
        )
    if survey.compensation:
        warn("This survey's losses were compensated before: start from the one that has them.")
    survey = survey if can_be_cut(survey) else written_out(survey)
    first = FirstReflection.of(survey)
    starts = (
        first.times if start is None else np.full_like(first.times, _checked_start(start, survey))
    )
    spectrogram = Spectrogram.of(survey, starts)
    quality = None if isinstance(quality, str) and quality == "auto" else quality
    used = spectrogram.quality() if quality is None else quality
    if quality is None and used == np.inf:
        warn(
            "The spectrum shows no losses beyond doubt, so nothing was changed: if you know Q, "
            "give it as quality (--quality)."
        )
        return survey
    by_time = quality_by_time(used, survey.t)
    reference = _checked_reference(reference, survey)
    if max_gain is None:
        max_gain = float(np.clip(spectrogram.max_gain, 1, MOST_GAIN))
    limits = {"reference": reference, "max_gain": max_gain, "high": occupied_band(survey)}
    filtered = partial(_filter_shots, InverseQ, survey.dt, 1 / by_time, limits)
    compensated = partial(_compensated, filtered, survey.stations, starts, first.slowness)
    with stage(costs.losses(costs.Size.of(survey, limits["high"]))) as current:
        if current.is_cut:
            lossless = with_traces(survey, each_part_changed(current, survey, compensated)[0])
        else:
            lossless = compensated(loaded(survey))
    lossless.misfits = survey.misfits
    lossless.compensation = {
        "quality": float(by_time[0]) if np.all(by_time == by_time[0]) else by_time.tolist(),
        "start": None if start is None else float(start),
        "reference": reference,
        "max_gain": float(max_gain),
    }
    return lossless


def _compensated(
    filtered: Callable[..., Array], whole: Layout, starts: np.ndarray, slowness: float, part: Survey
) -> Survey:
    """``starts`` are those of the ``whole`` survey's stations."""
    if part.stations != whole:
        starts = starts[KDTree(whole.points).query(part.stations.points)[1]]
    shots = np.arange(len(starts))
    paths = at_midpoints(starts, shots, part.stations), slowness * part.stations.distances(shots)
    return each_trace_changed(part, filtered, *paths)


def with_losses(
    traces: Array, shots: np.ndarray, lossless: Survey, first: FirstReflection
) -> Array:
    """(shot, receiver, time) traces, with the losses that ``lossless`` was freed of."""
    if not (used := lossless.compensation):
        return traces
    starts = first.times if used["start"] is None else np.full(len(first.times), used["start"])
    loss_rate = 1 / quality_by_time(used["quality"], lossless.t)
    limits = {"reference": used["reference"]}
    paths = (
        at_midpoints(starts, shots, lossless.stations),
        first.slowness * lossless.stations.distances(shots),
    )
    return _filter_shots(Attenuation, lossless.dt, loss_rate, limits, traces, *paths)


def _filter_shots(
    kind: type[InverseQ], dt: float, loss_rate: np.ndarray, limits: dict, shots: Array, *paths: Any
) -> Array:
    dtype = np.result_type(shots.dtype, np.float32)
    filtered = partial(_filter_block, kind, dt, loss_rate, limits)
    return fill(filtered, shots, *paths, shape=shots.shape, dtype=dtype)


def _filter_block(
    kind: type[InverseQ],
    dt: float,
    loss_rate: np.ndarray,
    limits: dict[str, float],
    out: np.ndarray,
    shots: np.ndarray,
    starts: np.ndarray,
    crossings: np.ndarray,
) -> None:
    """``crossings`` are the times that a wave in the top layer needs for each offset."""
    t = np.arange(shots.shape[2]) * dt
    summed = (np.cumsum(loss_rate) - loss_rate) * dt
    for mended, shot, start, crossing in zip(out, shots, starts, crossings, strict=True):
        vertical = np.sqrt(np.maximum(t[:, None] ** 2 - crossing**2, dt**2))
        below = (np.interp(vertical, t, summed) - np.interp(start, t, summed)).clip(0)
        # From the start of the record, the whole path is lossy whatever its angle.
        t_star = np.where(start > 0, below * t[:, None] / vertical, summed[:, None])
        with np.errstate(invalid="ignore"):  # Dead traces may hold anything.
            mended[...] = (kind(t_star.shape, dt, t_star, dtype=out.dtype, **limits) @ shot.T).T


def quality_by_time(quality: Quality, t: np.ndarray) -> np.ndarray:
    try:
        values = np.asarray(quality(t) if callable(quality) else quality, float)
    except (TypeError, ValueError):
        raise InputError(
            f"quality is {quality!r}: give a number, or None to estimate it."
        ) from None
    if values.shape not in ((), t.shape):
        raise InputError(
            f"quality has shape {values.shape}: give one number, one for each of the {len(t)} "
            "samples, or a function of time."
        )
    if not np.all(values >= LOWEST_QUALITY):
        raise InputError(
            f"quality is as low as {values.min():g}: give Q itself, such as 100, and not 1 / Q."
        )
    return np.broadcast_to(values, t.shape)


def _checked_start(start: float, survey: Survey) -> float:
    if require_number("start", start, zero=True) >= survey.t[-1]:
        raise InputError(
            f"start is {start:g}, and the traces end at {survey.t[-1]:g} s: give less."
        )
    return float(start)


def _checked_reference(reference: float | None, survey: Survey) -> float:
    if reference is None:
        return float(np.mean(usable_band(survey)))
    return require_number("reference", reference)
