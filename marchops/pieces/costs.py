"""What each kind of stage takes, from the size of its data.

Memory is in bytes. Work is in *units*, each the time of one matrix product of (277, 201, 201)
complex numbers. ``held`` is the number of stations in a piece, and ``own`` of those in its core.
Each formula has a term for matrix arithmetic, over ``MULTIPLY_ADDS``, or for passes over samples.

The factors of the stages that ``benchmarks/long_line.py`` runs are fitted to it.
The others are estimates, from the arithmetic and the arrays of each step.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marchops.data import Records, Survey
from marchops.data.spectrum import usable_band
from marchops.pieces.parts import can_be_cut
from marchops.pieces.plan import Cost

MULTIPLY_ADDS = 277 * 201**3  # Of a unit.
# A multiple bounces between its source and its receiver, or within this share of the reach beyond.
MARGIN = 0.3
BLEND = 0.2  # Of a halo's margin, to each side of a core's edge.


@dataclass(frozen=True)
class Size:
    """All that the costs depend on.

    Attributes
    ----------
    ends, steps
        As in :class:`Cost`.
    reach : float
        The largest offset, in metres; or ``inf`` if every receiver hears every shot.
    top : float
        The end of the band, in hertz.
    recorded : float
        How many traces were recorded for each station.
    divisible : bool
        Whether the data are of a kind that can be cut.
    """

    ends: np.ndarray
    steps: np.ndarray
    reach: float
    samples: int
    dt: float
    top: float
    recorded: float
    divisible: bool = True

    @classmethod
    def of(cls, survey: Survey, top: float | None = None) -> "Size":
        stations = survey.stations
        steps = np.nan_to_num(stations.steps, nan=1.0) if stations.ndim else np.ones(1)
        ends = np.outer([0, 1], (np.array(stations.shape) - 1) * steps)
        top = usable_band(survey)[1] if top is None else top
        sampling = survey.largest_offset or np.inf, len(survey.t), survey.dt, top
        return cls(
            ends, steps, *sampling, survey.live_traces.mean() * len(stations), can_be_cut(survey)
        )

    @classmethod
    def of_records(cls, records: Records, x: np.ndarray, top: float) -> "Size":
        """For stations at ``x``."""
        reach, step = np.abs(records.offset[records.live]).max(), np.ptp(x) / max(len(x) - 1, 1)
        sampling = float(reach), len(records.t), records.dt, top, len(records.live) / len(x)
        divisible = records.vertical is None
        return cls(x[[0, -1], None], np.array([step or 1.0]), *sampling, divisible)

    @property
    def stations(self) -> float:
        return float(np.prod(np.ptp(self.ends, axis=0) / self.steps + 1))

    @property
    def periods(self) -> float:
        """Of the band's end, in a record. A spectrum of a record has so many frequencies."""
        return self.samples * self.dt * self.top

    def spread(self, stations: float) -> float:
        """How many of so many stations hear a shot."""
        return float(min(np.prod(2 * self.reach / self.steps + 1), stations))

    def in_band(self, stations: float) -> float:
        """The samples of a regular survey on so many stations."""
        return stations * self.spread(stations) * self.samples

    def as_recorded(self, stations: float) -> float:
        return stations * self.recorded * self.samples

    def cost(self, name: str, halo: float | tuple[float, float], **rest: Any) -> Cost:
        both = halo if isinstance(halo, tuple) else (halo, halo)
        return Cost(name, self.ends, self.steps, both if self.divisible else (np.inf,) * 2, **rest)

    def by_midpoints(self, name: str, **rest: Any) -> Cost:
        """For a stage that makes a survey of a survey. A piece holds the ends of its traces."""
        margin, disk = MARGIN * self.reach, 4.4 * self.in_band(self.stations)
        blend = BLEND * margin if np.isfinite(margin) else 0.0
        return self.cost(name, self.reach / 2 + margin, blend=blend, **{"disk": disk} | rest)


def conditioning(size: Size, halo: float) -> Cost:
    return size.cost(
        "conditioning",
        halo,
        memory=lambda held, own: 24 * size.as_recorded(held),
        work=lambda held, own: 1.1e-6 * size.as_recorded(held),
    )


def mending(size: Size, halo: float) -> Cost:
    found = conditioning(size, halo)
    work, disk = found.work, 4 * size.as_recorded(size.stations)
    return replace(found, name="mending", disk=disk, work=lambda *both: work(*both) / 4)


def gridding(size: Size) -> Cost:
    return size.by_midpoints(
        "gridding",
        memory=lambda held, own: 9 * (size.in_band(held) + size.as_recorded(held)),
        work=lambda held, own: 1.3e-6 * size.in_band(held),
        once=70.0,
    )


def surface_multiples(size: Size) -> Cost:
    frequencies = 1.46 * size.periods
    return size.by_midpoints(
        "surface multiples",
        memory=lambda held, own: held**2 * (18 * frequencies + 9 * size.samples),
        work=lambda held, own: (
            3 * frequencies * held**3 / MULTIPLY_ADDS + 2.5e-7 * held**2 * size.samples
        ),
    )


def losses(size: Size) -> Cost:
    return size.by_midpoints(
        "losses",
        memory=lambda held, own: 10 * size.in_band(held),
        work=lambda held, own: 1e-6 * size.in_band(held),
    )


def reconstruction(size: Size) -> Cost:
    return size.by_midpoints(
        "reconstruction",
        memory=lambda held, own: 18 * held**2 * size.samples,
        work=lambda held, own: 4e-6 * held**2 * size.periods,
    )


def redatuming(size: Size, halo: float, offsets: float, samples: int, effort: float) -> Cost:
    """A piece uses so many ``samples``, and its result keeps ``offsets``, in metres.

    ``effort`` is the work of the method, beside that of the standard scheme.
    """
    used = replace(size, reach=offsets, samples=samples)
    frequencies = 1.4 * used.periods

    def work(held: float, own: float) -> float:
        return effort * frequencies * held * (64 * held**2 / MULTIPLY_ADDS + 7e-6 * held + 1e-3)

    return size.cost(
        "redatuming",
        halo,
        blend=BLEND * halo / 2,
        memory=lambda held, own: held**2 * (8 * 16 * frequencies + 4 * size.samples),
        work=work,
        disk=4.4 * used.in_band(size.stations),
    )


def migration(size: Size, halo: float, depths: int, steps: int, frequencies: float) -> Cost:
    """To so many ``depths``, in so many ``steps``."""

    def work(held: float, own: float) -> float:
        return steps * frequencies * held**2 * (1.3e-7 + 0.45 * held / MULTIPLY_ADDS)

    return size.cost(
        "migration",
        halo,
        blend=BLEND * halo / 2,
        memory=lambda held, own: held**2 * (8 * frequencies + 4 * size.samples),
        work=work,
        disk=4.4 * size.stations * depths,
    )


def calibration(size: Size) -> Cost:
    """It is found on one piece, and then applied to all."""
    sampled = min(np.prod((1 + 2 * MARGIN) * size.reach / size.steps + 1), size.stations)
    return size.by_midpoints(
        "calibration",
        memory=lambda held, own: 16 * held**2 * size.samples,
        work=lambda held, own: 3e-7 * held**2 * size.samples,
        once=50 + 1.5e-5 * sampled**2 * min(size.periods, 240),
    )


def prediction(size: Size, offset: float) -> Cost:
    """Of all multiples, with a window of this ``offset``. A line's piece looks only ahead."""
    steps, margin = size.samples * size.dt / (0.6 * offset), MARGIN * size.reach
    ahead = size.reach + margin / 2

    def work(held: float, own: float) -> float:
        return steps * size.periods * held * own * (2.4 * held / MULTIPLY_ADDS + 3e-7)

    return size.cost(
        "prediction",
        (margin if len(size.steps) == 1 else ahead, ahead),
        memory=lambda held, own: 16 * size.periods * held * (2 * held + 10 * own),
        work=work,
        disk=2.2 * size.in_band(size.stations),
        even_cores=True,
    )


def overburden(size: Size, offset: float, horizon: float) -> Cost:
    """Of the multiples from above a ``horizon``, in seconds."""
    return size.by_midpoints(
        "prediction",
        memory=lambda held, own: held**2 * (10 * size.samples + 55 * size.periods),
        work=lambda held, own: (
            (50 + horizon / offset) * size.periods * held**2 * (0.45 * held / MULTIPLY_ADDS + 1e-7)
        ),
    )


def isolation(size: Size) -> Cost:
    """Two solves at a horizon, and their deconvolutions."""
    one = overburden(size, 1.0, 0.0)
    return replace(one, name="isolation", work=lambda held, own: 1.5 * one.work(held, own))


def subtraction(size: Size, of_survey: bool) -> Cost:
    def matched(held: float, own: float) -> float:
        return held**2 * size.samples if of_survey else size.as_recorded(own)

    return size.cost(
        "subtraction",
        size.reach,
        memory=lambda held, own: max(20 * size.in_band(held), 125 * matched(held, own)),
        work=lambda held, own: 8e-7 * size.in_band(held) + 7e-6 * matched(held, own),
        disk=4 * size.as_recorded(size.stations),
        even_cores=not of_survey,
    )


def nodes(size: Size) -> Cost:
    return replace(size, divisible=True).by_midpoints(
        "preparation",
        memory=lambda held, own: 60 * held**2 * size.samples,
        work=lambda held, own: held**2 * size.periods * (20 * held / MULTIPLY_ADDS + 2e-5),
    )


def direct_arrival(size: Size, aperture: float, density: float, seconds: float) -> Cost:
    """For ``density`` focal points to a station, with traces so many ``seconds`` long."""

    def samples(held: float, own: float) -> float:
        return max(density * own, 1) * held * seconds / size.dt

    traces = density * size.stations * replace(size, reach=aperture).spread(size.stations)
    return size.cost(
        "direct arrival",
        aperture,
        memory=lambda held, own: 10 * samples(held, own),
        work=lambda held, own: 2e-5 * size.top * size.dt * samples(held, own),
        disk=4 * traces * seconds / size.dt,
    )


def scheme(size: Size, aperture: float, density: float) -> Cost:
    """For ``density`` focal points to a station, whose fields are kept within ``aperture``."""
    frequencies, traces = 2 * size.periods, replace(size, reach=aperture).spread(size.stations)

    def field(held: float) -> float:
        return frequencies * held * max(density * held, 1)

    return size.cost(
        "scheme",
        aperture,
        memory=lambda held, own: 66 * field(held) + 8 * frequencies * held * size.spread(held),
        work=lambda held, own: field(held) * (12 * size.spread(held) / MULTIPLY_ADDS + 1.5e-6),
        disk=32 * frequencies * density * size.stations * traces,
    )


def deconvolution(size: Size, frequencies: int) -> Cost:
    """Of fields that are held up to the ``reach`` of this size."""
    return size.cost(
        "deconvolution",
        size.reach,
        blend=BLEND * MARGIN * size.reach if np.isfinite(size.reach) else 0.0,
        memory=lambda held, own: 8 * 14 * frequencies * held**2,
        work=lambda held, own: frequencies * held**2 * (45 * held / MULTIPLY_ADDS + 2e-6),
        disk=4.4 * size.in_band(size.stations),
    )
