"""Arguments and printing that several commands share."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.core.text import printable, runs_of
from marchops.io.headers import SAMPLE_FORMATS, UNITS
from marchops.io.killing import killed_stations


def add_command(
    commands: Any, name: str, function: Callable[..., None], needs: str = "", usual: str = ""
) -> argparse.ArgumentParser:
    """A command with many options says what it ``needs``, and lists its ``usual`` options."""
    summary = (function.__doc__ or "").strip()
    usage = f"%(prog)s {needs} [options]" if needs else None
    parser = commands.add_parser(
        name, help=summary, description=summary, usage=usage, usual=usual.split()
    )
    parser.set_defaults(command=function)
    return parser


def add_survey(parser: argparse.ArgumentParser, metavar: str = "REFLECTION") -> None:
    parser.add_argument(
        "reflection",
        metavar=metavar,
        help="SU, SEG-Y, .npy, .npz or .zarr; or a folder or quoted pattern with a file a shot",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--scale", type=float, default=1.0, help="multiplies R: 2 for fdelmodc's, -1 for polarity")
    add("--kill", type=Path, metavar="FILE", help="a list of dead shots, by station number from 1")
    add("--dx", type=float, help="station spacing in metres, for a NumPy file without positions")
    add("--x0", type=float, default=0.0, help="the first station that goes with --dx")
    add("--datum", type=float, metavar="DEPTH", help="of the stations in metres, not the files'")
    near = "bring the stations from their elevations to a flat datum, with this velocity in m/s"
    add("--surface-velocity", type=float, metavar="VALUE", help=near)
    add_file_options(add)


def add_file_options(add: Callable[..., Any]) -> None:
    add("--dt", type=float, help="sample interval in seconds, instead of the files'")
    add("--units", choices=UNITS, help="of the files' lengths, instead of what they say")
    add("--format", choices=("su", "segy"), help="instead of what the content shows")
    add("--endian", choices=("big", "little"), help="instead of what the content shows")
    formats = [name for name, _ in SAMPLE_FORMATS.values()]
    add("--sample-format", choices=formats, metavar="NAME", help=f"one of {', '.join(formats)}")
    add("--word", action="append", metavar="NAME=PLACE", help="such as sx=cdpx or gx=189")
    listed = "a table, P1/90, or each file of SPS, instead of the headers' positions"
    add("--positions", action="append", metavar="FILE", help=listed)


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The named options that the user set."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = given(arguments, "dt", "format", "endian", "sample_format", "units", "positions")
    if arguments.word:
        options["words"] = dict(word.partition("=")[::2] for word in arguments.word)
    return options


def survey_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return (
        file_options(arguments)
        | given(arguments, "dx", "x0", "kill", "surface_velocity")
        | {"depth": arguments.datum}
    )


def read_survey(arguments: argparse.Namespace, **options: Any) -> mo.Survey:
    options |= survey_options(arguments)
    survey = mo.read_survey(arguments.reflection, arguments.scale, **options)
    if arguments.kill:
        killed = killed_stations(arguments.kill, None, survey.x, survey.y)
        say(f"Killed {shots_at(killed, np.sort(survey.x) if survey.y is None else None)}")
    return survey


def shots_at(numbers: Sequence[int], x: np.ndarray | None) -> str:
    """Station numbers from 1, and where they are among a line's rising positions ``x``."""
    runs = [dict.fromkeys(run) for run in runs_of(numbers)]
    stations = ", ".join("-".join(map(str, run)) for run in runs)
    plural = "s" * (len(numbers) > 1)
    text = f"{len(numbers)} shot{plural}: station{plural} {stations}"
    if x is None:
        return text
    places = ", ".join(" to ".join(f"{x[number - 1]:.10g}" for number in run) for run in runs)
    return f"{text}, at {places} m"


def say(text: object) -> None:
    """A result may print on several lines. Any other text stays on one, whatever it holds."""
    for line in [text] if isinstance(text, str) else str(text).split("\n"):
        print(printable(line), flush=True)


def add_calibration(add: Callable[..., Any]) -> None:
    add("--calibration", type=Path, metavar="FILE", help="from marchops calibrate; used as it is")


def read_calibration(arguments: argparse.Namespace) -> mo.Calibration | None:
    if (path := getattr(arguments, "calibration", None)) is None:
        return None
    if not isinstance(found := mo.load(path), mo.Calibration):
        raise mo.InputError(f"{path} holds no calibration: make one with marchops calibrate.")
    return found


def new_figure(columns: int, size: tuple[float, float]) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display."""
    figure = Figure(size, layout="constrained")
    return figure, figure.subplots(1, columns, sharey=True, squeeze=False)[0]
