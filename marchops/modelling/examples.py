"""Small layered surveys for demonstrations."""

import numpy as np

from marchops.core.memory import require_memory
from marchops.data import DirectArrival, Records, Survey
from marchops.modelling.layered import Layered
from marchops.modelling.marine import air_gun

FOCAL_DEPTH = 500.0  # Between the strong contrasts and the target.


def example_medium() -> Layered:
    """Two strong contrasts above 500 m, whose multiples hide three weak reflectors below it.

    Returns
    -------
    Layered
    """
    return Layered(
        [160, 340, 620, 760, 900],
        velocity=[1900, 2000, 2150, 2250, 2350, 2500],
        density=[1200, 2900, 1400, 1800, 1500, 1900],
    )


def example_line(stations: int = 121, samples: int = 192) -> tuple[Survey, DirectArrival]:
    """A complete survey of :func:`example_medium`, and the direct arrival from 500 m.

    The stations are 20 m apart and the samples 8 ms, with a flat band from 5 to 36 Hz.

    Parameters
    ----------
    stations, samples : int

    Returns
    -------
    Survey, DirectArrival

    Examples
    --------
    >>> example_line(stations=21)[0]
    Survey(21 stations 20 m apart, 192 samples of 8 ms, live: 21 sources, 21 receivers)
    """
    medium, x = example_medium(), (np.arange(stations) - (stations - 1) / 2) * 20.0
    survey = medium.survey(x, 0.008, samples)
    return survey, medium.direct_arrival(x, 0.008, max(samples, 2 * stations), depth=FOCAL_DEPTH)


def example_area(side: int = 17, samples: int = 96) -> tuple[Layered, Survey]:
    """Two strong contrasts above 300 m and two weaker ones below, and an areal survey of them.

    The stations are 25 m apart and the samples 8 ms, with a flat band from 5 to 30 Hz.

    Parameters
    ----------
    side, samples : int

    Returns
    -------
    Layered, Survey

    Examples
    --------
    >>> example_area(side=5)[1]
    Survey(5 × 5 stations 25 m apart, 96 samples of 8 ms, live: 25 sources, 25 receivers)
    """
    medium = Layered(
        [90, 200, 400, 520], [1900, 1950, 2000, 2050, 2100], [1100, 2600, 1200, 1900, 1400]
    )
    x, y = (np.indices((side, side)).reshape(2, -1) - (side - 1) / 2) * 25.0
    return medium, medium.survey(x, 0.008, samples, (5, 30), y=y)


def example_sea() -> Layered:
    """200 m of water over two strong contrasts, whose multiples hide the reflectors below 600 m.

    Returns
    -------
    Layered
    """
    return Layered(
        [200, 350, 500, 720, 860],
        velocity=[1500, 1750, 1950, 2050, 2200, 2300],
        density=[1000, 1900, 3300, 1800, 2200, 1900],
    )


def example_records(
    shots: int = 41, samples: int = 192, *, spreading: str = "line", nodes: bool = False
) -> Records:
    """Recordings of :func:`example_sea`, from an :func:`air_gun` at 6 m that fires every 30 m.

    Parameters
    ----------
    shots, samples : int
        The samples are 8 ms apart.
    spreading : {"line", "point"}
    nodes : bool
        Record on nodes at 180 m, 15 m apart. Otherwise a streamer at 9 m trails behind, with
        channels 15 m apart from 60 m on, and half as long as the line.

    Returns
    -------
    Records

    Examples
    --------
    >>> example_records()
    Records(1640 traces of 41 shots, end-on streamer, offsets 60 to 645 m, 192 samples of 8 ms)
    """
    require_memory(8.0 * shots**2 * samples, "Modelling these records", "model fewer shots")
    x = (np.arange(shots) - (shots - 1) / 2) * 30.0
    cable = x[:, None] - 60 - 15.0 * np.arange(shots - 1)
    return example_sea().records(
        x,
        np.linspace(x[0], x[-1], 2 * shots - 1) if nodes else cable,
        air_gun(0.008),
        samples,
        source_depth=6,
        receiver_depth=180 if nodes else 9,
        spreading=spreading,
        nodes=nodes,
    )
