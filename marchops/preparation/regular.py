"""From a streamer's shot records to a source and a receiver at every station."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline

from marchops.core.errors import InputError, warn
from marchops.data import Records, Survey
from marchops.data.records import live_shots, loaded_records, station_spacing
from marchops.geometry.grid import clusters
from marchops.operators import NMO
from marchops.preparation import banded
from marchops.preparation.antialias import without_aliases
from marchops.preparation.between_shots import between_shots
from marchops.preparation.cable import on_regular_offsets
from marchops.preparation.missing_offsets import neighbours, weights_for
from marchops.preparation.settings import Settings
from marchops.preparation.signature import top
from marchops.preparation.spectra import time_axis

BEYOND = 0.1  # Of the cable. Further beyond the last shot, too many near offsets are unknown.
FINEST = 8  # Stations to a shot, a channel or half a wavelength. More only cost their square.
WIDE_GAP = 4  # Shot spacings.


def regularise(records: Records, settings: Settings) -> Survey:
    """Resample a streamer's traces to regular stations, with both sides of every shot.

    Parameters
    ----------
    records : Records
        Without the direct wave, and best without the signature.
    settings : Settings

    Returns
    -------
    Survey
        Whose stations include the shot points. Only the offsets within the cable's reach are held.

    Notes
    -----
    Each shot is interpolated along its cable, and each of its plane waves along the line.
    Reciprocity gives the other side. Offsets that no channel has, such as the nearest, are
    predicted from their neighbours at the same midpoint, after normal moveout in water. Where
    the stations are far too coarse for the band, steep events lose their high frequencies.
    """
    settings = settings.resolved(records)
    warn_of_gap(records)
    return regularised(loaded_records(records), stations(records, settings), settings)


def regularised(records: Records, x: np.ndarray, settings: Settings) -> Survey:
    """On the stations ``x``."""
    step = x[1] - x[0]
    records = without_aliases(records, step, settings)
    sides = [_on_stations(records, sign, x, settings) for sign in (-1, 1)]
    counts = [sure.sum(axis=1) for _, _, sure in sides]
    known = np.flatnonzero(np.maximum(*counts) >= 2)
    if len(known) < 4:
        raise InputError("The cable has too few live channels to be resampled: check the records.")
    reach = min(int(known[-1]), len(x) - 1)
    data = banded.empty(len(x), reach, len(records.t))

    def recorded(offset: int, midpoints: np.ndarray) -> np.ndarray:
        """A common-offset section, as the mean of the sides that cover each midpoint."""
        total, weight = np.float32(0), np.float32(0)
        for sign, (shots, traces, sure) in zip((-1, 1), sides, strict=True):
            if sure[offset].sum() >= 2:
                at = shots[sure[offset]] + sign * offset * step / 2
                beyond = np.abs(midpoints - midpoints.clip(at[0], at[-1]))[:, None] / step
                share = (1 / (1 + beyond) ** 4).astype(np.float32)
                section = along_line(at, traces[offset, sure[offset]], midpoints, step)
                total, weight = total + share * section, weight + share
        return np.asarray(total / weight)

    def moveout(offset: int, section: np.ndarray, inverse: bool = False) -> np.ndarray:
        offsets = np.full((len(section), 1), offset * step)
        operator = NMO(len(records.t), records.dt, offsets, settings.velocity, inverse=inverse)
        return (operator @ section.T[..., None])[..., 0].T

    axis = time_axis(len(records.t), records.dt, settings.band[1], padding=0.1)

    @lru_cache(maxsize=reach)
    def flattened(offset: int, odd: int) -> np.ndarray:
        """Its (frequency, midpoint) spectra after moveout, at the stations or between them."""
        return axis.forward(moveout(offset, recorded(offset, x + odd * step / 2)))

    for offset in range(reach + 1):
        shots, receivers = banded.diagonal(data, offset)
        midpoints = (x[shots] + x[receivers]) / 2
        if offset in known:
            flattened.cache_clear()
            section = recorded(offset, midpoints)
        else:
            basis = neighbours(offset, known)
            flat = np.stack(
                [flattened(h, offset % 2)[:, offset // 2 :][:, : len(shots)] for h in basis], 2
            )
            weights = weights_for(offset, basis, step, axis.f, settings)
            section = moveout(offset, axis.back(np.einsum("fmh,fh->fm", flat, weights)), True)
        data[shots, receivers] = data[receivers, shots] = section
    _warn_of_near_offsets(known * step, settings)
    survey = Survey(data, records.dt, x, live_traces=banded.within(len(x), reach))
    survey.origin, survey.frame = records.origin, records.frame
    return survey


def stations(records: Records, settings: Settings) -> np.ndarray:
    """Through the regular shot points, and a little beyond them where there were receivers."""
    shots, live = records.x, records.live
    shot_step = shots[1] - shots[0]
    gaps = np.diff(records.offset[live][np.lexsort((records.offset[live], records.shot[live]))])
    channel = np.median(gaps[gaps > 0]) if (gaps > 0).any() else shot_step
    unaliased = settings.velocity / (2 * settings.band[1])
    step = settings.spacing or shot_step / np.ceil(shot_step / max(unaliased, channel) - 0.05)
    reach = np.abs(records.offset[live]).max()
    least = min(shot_step, channel, unaliased) / FINEST
    if settings.spacing and not least <= step <= max(reach / 4, shot_step):
        raise InputError(
            f"spacing is {step:g} m, for shots {shot_step:.4g} m apart and offsets to {reach:.4g} "
            f"m: give {least:.2g} to {max(reach / 4, shot_step):.3g} m, or leave it out."
        )
    # Multiples are wanted on every trace, however roughly the earth is known there.
    margin = (1 if settings.processed else BEYOND) * reach
    receivers = (records.source_x + records.offset)[live].clip(
        shots[0] - margin, shots[-1] + margin
    )
    ends = np.concatenate([shots, receivers]) - shots[0]
    return shots[0] + step * np.arange(round(ends.min() / step), round(ends.max() / step) + 1)


def along_line(
    known: np.ndarray, traces: np.ndarray, wanted: np.ndarray, step: float
) -> np.ndarray:
    """A common-offset section at other midpoints. Its ends continue unchanged."""
    places, group = clusters(known, 0.3 * step)
    if len(places) < len(known):  # A spline through two close traces would magnify their noise.
        traces = np.add.reduceat(traces, np.unique(group, return_index=True)[1])
        traces = traces / np.bincount(group)[:, None]
    wanted = wanted.clip(places[0], places[-1])
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, wanted)
    if np.allclose(places[nearest], wanted, rtol=0, atol=1e-6 * step):
        return traces[nearest].astype(np.float32, copy=False)
    degree = 3 if len(places) > 3 else min(len(places) - 1, 1)
    if len(places) > traces.shape[1]:
        return make_interp_spline(places, traces, degree)(wanted).astype(np.float32)
    weights = make_interp_spline(places, np.eye(len(places)), degree)(wanted)
    # The far tails would be subnormal numbers, which are slow.
    return np.where(np.abs(weights) > 1e-9, weights, 0).astype(np.float32) @ traces.astype("f4")


def _on_stations(
    records: Records, sign: int, x: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As :func:`.on_regular_offsets`, with a shot at each station from the first to the last."""
    step = x[1] - x[0]
    shots, traces, sure = on_regular_offsets(records, sign, step, settings)
    if len(known := np.flatnonzero(sure.sum(axis=1) >= 2)) < 2:
        return shots, traces, sure
    wanted = x[(x > shots[0] - step / 2) & (x < shots[-1] + step / 2)]
    covered = np.zeros((len(traces), len(wanted)), bool)
    for offset in known:
        own = shots[sure[offset]]
        covered[offset] = (wanted > own[0] - step / 2) & (wanted < own[-1] + step / 2)
        if len(own) < len(shots):
            traces[offset] = along_line(own, traces[offset, sure[offset]], shots, step)
    cable = traces[known[0] : known[-1] + 1]
    cable = between_shots(cable, records.dt, shots, wanted, sign * step, settings)
    cable *= top(records.t, settings)
    return wanted, np.pad(cable, ((known[0], len(traces) - 1 - known[-1]), (0, 0), (0, 0))), covered


def warn_of_gap(records: Records) -> None:
    shots, step = live_shots(records), station_spacing(records)
    if (gaps := np.diff(shots)).max() > (WIDE_GAP + 0.5) * step:
        first = gaps.argmax()
        warn(
            f"No shot is live from {shots[first]:.10g} to {shots[first + 1]:.10g} m, so only "
            "gentle structure is right there: fill that gap, or prepare each side by itself."
        )


def _warn_of_near_offsets(offsets: np.ndarray, settings: Settings) -> None:
    if settings.water_depth and offsets[0] > settings.water_depth:
        warn(
            f"The nearest offset, {offsets[0]:g} m, exceeds the water's depth of "
            f"{settings.water_depth:.0f} m. The sea floor's reflection is then poorly known at "
            "near offsets, and its multiples stay in part: check the result's figure."
        )
