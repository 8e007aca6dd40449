"""What the first arrivals say of the gun's delay, of the offsets, and of a gain in time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import theilslopes

from marchops.core.errors import warn
from marchops.data import Records
from marchops.data.filed import Filed
from marchops.data.first_breaks import LATEST_FIRING, FirstBreaks
from marchops.preparation.direct_wave import water_response
from marchops.preparation.settings import SPREADINGS, Settings, usual_depths
from marchops.preparation.spectra import measure_band, some_shots

IN_WATER = 0.1  # The share by which a direct wave's slowness may miss the water's.
USUAL_DELAY = 1.0  # Periods of the band's upper edge, that a gun's first pulse takes to peak.
# Of the logarithm of the direct wave's amplitudes: the misfit that is let pass, and the factor by
# which one cause must explain it better than the others.
HARMLESS, CLEARLY = 0.04, 1.5
LEAST_POWER = 0.35  # Of t, that counts as a gain. Point sources under t¹ feign a half.


@dataclass(frozen=True)
class Decay:
    """How the direct wave's amplitude misses the spreading in water, and what would explain that.

    Attributes
    ----------
    misfits : dict
        What is left under ``"nothing"``, an error in ``"offset"``, a ``"gain"`` in time, or the
        other ``"spreading"``.
    offset_error, power : float
        By how many metres the offsets would be too long, or what power of t the gain would be.
    """

    misfits: dict[str, float]
    offset_error: float
    power: float

    @classmethod
    def of(cls, records: Records, direct: FirstBreaks, settings: Settings) -> "Decay":
        x, frequency = direct.distances, np.array([0.5 / direct.period])

        def left(error: float = 0, spreading: str = settings.spreading) -> np.ndarray:
            layout = Records(
                np.eye(2)[[0] * len(x)], records.dt, 0, x - error, *usual_depths(records)
            )
            model = water_response(layout, frequency, replace(settings, spreading=spreading))[0]
            ratio = np.log(direct.amplitudes / np.abs(model))
            return ratio - ratio.mean()

        error = minimize_scalar(lambda e: left(e).std(), bounds=(-x[-1], 0.9 * x[0])).x
        growth = np.log(direct.times.clip(records.dt))
        power = float(np.polyfit(growth, left(), 1)[0])
        other = next(each for each in SPREADINGS if each != settings.spreading)
        residuals = {"nothing": left(), "offset": left(error), "spreading": left(0, other)}
        # No processor weakens the late times.
        residuals["gain"] = left() - max(power, 0) * growth
        return cls({name: float(each.std()) for name, each in residuals.items()}, error, power)

    @property
    def causes(self) -> list[str]:
        """Those that fit about as well as the best, which comes first. None if nothing is amiss."""
        least = max(min(self.misfits.values()), HARMLESS / 8)
        if self.misfits["nothing"] < max(HARMLESS, 2 * CLEARLY * least):
            return []
        ranked = sorted(self.misfits, key=self.misfits.__getitem__)
        return [name for name in ranked if self.misfits[name] <= CLEARLY * least]


def checked_geometry(records: Records, settings: Settings) -> tuple[Records, Settings]:
    """With true offsets, and with t = 0 near the firing. The settings say what was changed."""
    gathers = _gathers(records, settings.band[1])
    direct = _direct_wave(records, gathers, settings)
    error = settings.offset_error
    if error is None:
        error = 0.0
        if direct and not any(edit.part == "clipping" for edit in records.edits or ()):
            error = _offset_error(Decay.of(records, direct, settings), settings)
    if (delay := settings.delay) is None:
        firing = _firing_time(records, gathers, direct, error, settings)
        period = 1 / settings.band[1]
        usual = -period < firing < LATEST_FIRING * period - USUAL_DELAY * period
        delay = 0.0 if usual else firing - USUAL_DELAY * period
    samples = round(delay / records.dt)
    settings = replace(settings, delay=samples * records.dt, offset_error=error)
    return _started_later(_with_shorter_offsets(records, error), samples), settings


def has_direct_wave(records: Records, settings: Settings) -> bool:
    return _direct_wave(records, _gathers(records, settings.band[1]), settings) is not None


def about_gain(records: Records) -> bool:
    """Whether a streamer's direct wave fades more slowly than even a line source's would."""
    if records.layout == "nodes" or len(records.t) < 32 or not all(usual_depths(records)):
        return False
    settings = Settings("line", water_velocity=records.water_velocity)
    direct = _direct_wave(records, _gathers(records, measure_band(records)[0][1]), settings)
    decay = direct and Decay.of(records, direct, settings)
    return bool(decay and decay.power > LEAST_POWER and "gain" in decay.causes)


def _gathers(records: Records, high: float) -> list[FirstBreaks]:
    distance, found = np.abs(records.offset), []
    for shot in some_shots(records):
        own = records.live & (records.shot == shot)
        found.append(FirstBreaks.of(records.data[own], distance[own], records.dt, high))
    return found


def _direct_wave(
    records: Records, gathers: list[FirstBreaks], settings: Settings
) -> FirstBreaks | None:
    """Of a streamer, as the median of its shots."""
    steps = np.concatenate([np.diff(each.distances) for each in gathers])
    if records.layout == "nodes" or not (steps > 0).any():
        return None
    found = FirstBreaks.median(gathers, np.quantile(steps[steps > 0], 0.75)).direct_wave()
    return found if found and abs(found.slowness * settings.velocity - 1) < IN_WATER else None


def _offset_error(decay: Decay, settings: Settings) -> float:
    """Or 0, with a warning if the cause is another, or in doubt."""
    size, way = abs(decay.offset_error), "long" if decay.offset_error > 0 else "short"
    other = next(each for each in SPREADINGS if each != settings.spreading)
    texts = {
        "offset": f"the offsets are {size:.3g} m too {way}, as when a layback is left out of the "
        f"positions (give offset_error={decay.offset_error:.3g}, --offset-error)",
        "gain": f"a gain of t to the power {decay.power:.1f} was applied (undo it)",
        "spreading": f"the sources are {other}s (give spreading={other!r}, --spreading)",
    }
    if decay.causes == ["offset"]:
        warn(
            f"By the direct wave's decay, the offsets are {size:.3g} m too {way}, as when a "
            "layback is left out of the positions. The receivers were moved to mend that: check "
            "the geometry, or give offset_error=0 (--offset-error) to keep it."
        )
        return round(float(decay.offset_error), 6)
    if decay.causes:
        warn(
            "The direct wave does not fade with the offset as it should, so R will be wrong. "
            f"Most likely {'; or '.join(texts[name] for name in decay.causes)}."
        )
    return 0.0


def _firing_time(
    records: Records,
    gathers: list[FirstBreaks],
    direct: FirstBreaks | None,
    error: float,
    settings: Settings,
) -> float:
    """When the signature peaks: by the direct wave, or roughly by the sea floor's hyperbola."""
    c, (source, receiver) = settings.velocity, usual_depths(records)
    if direct:
        return float(np.median(direct.times - (direct.distances - error) / c))
    if records.layout == "nodes":
        paths = [np.hypot(each.distances[0], receiver - source) for each in gathers]
        return float(np.median([each.times[0] for each in gathers] - np.array(paths) / c))
    # t² − (x / c)² = 2 t · delay + a constant, until refractions overtake the reflection.
    delays = []
    for each in gathers:
        near = each.distances <= c * each.times[0]
        if near.sum() >= 4 and np.ptp(t := each.times[near]) > each.period:
            delays.append(theilslopes(t**2 - (each.distances[near] / c) ** 2, t)[0] / 2)
    if len(delays) < len(gathers) / 2:
        return 0.0
    low, middle, high = np.quantile(delays, (0.25, 0.5, 0.75))
    return float(middle) if middle > 2 * (high - low) else 0.0


def _with_shorter_offsets(records: Records, error: float) -> Records:
    if not error:
        return records
    return replace(records, receiver_x=records.receiver_x - np.sign(records.offset) * error)


def _started_later(records: Records, samples: int) -> Records:
    """Without the first samples, or with zeros before them."""
    if not samples:
        return records
    if isinstance(records.data, Filed):
        return replace(records, data=records.data.changed(partial(_from, samples), longer=-samples))
    vertical = None if records.vertical is None else _from(samples, records.vertical)
    return replace(records, data=_from(samples, records.data), vertical=vertical)


def _from(first: int, traces: np.ndarray) -> np.ndarray:
    return np.pad(
        traces[..., max(first, 0) :], [(0, 0)] * (traces.ndim - 1) + [(max(-first, 0), 0)]
    )
