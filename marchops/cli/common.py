"""Arguments and output that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.io.headers import SAMPLE_FORMATS
from marchops.io.traces import printable
from marchops.store import atomic

SCHEMES: dict[str, Callable[..., mo.Wavefields]] = {
    "standard": mo.standard,
    "decomposed": mo.decomposed,
    "full-wavefield": mo.full_wavefield,
}


def add_command(commands: Any, name: str, function: Callable[..., None]) -> argparse.ArgumentParser:
    summary = (function.__doc__ or "").strip()
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(command=function)
    return parser


def add_survey(parser: argparse.ArgumentParser, metavar: str = "REFLECTION") -> None:
    parser.add_argument(
        "reflection",
        metavar=metavar,
        help="SU, SEG-Y, .npy, .npz or .zarr; or a folder or quoted pattern with a file a shot",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--scale", type=float, default=1.0, help="multiplies R; 2 for fdelmodc's files")
    add("--kill", type=Path, metavar="FILE", help="a list of dead shots, by station number from 1")
    add("--dt", type=float, help="sample interval in seconds, instead of the files'")
    add("--dx", type=float, help="station spacing in metres, for a NumPy file without positions")
    add("--x0", type=float, default=0.0, help="the first station that goes with --dx")
    add("--format", choices=("su", "segy"), help="instead of what the content shows")
    add("--endian", choices=("big", "little"), help="instead of what the content shows")
    add("--sample-format", choices=[name for name, _ in SAMPLE_FORMATS.values()])
    add("--word", action="append", metavar="NAME=PLACE", help="such as sx=cdpx or gx=189")


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="smooth velocities: SU, SEG-Y, .npy or .npz")
    add = parser.add_argument_group("the model's grid in metres, if its file lacks it").add_argument
    for name in ("dx", "dz", "x0", "z0"):
        add(f"--model-{name}", type=float, metavar=name.upper())


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")


def add_scheme(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("scheme").add_argument
    add(
        "--scheme",
        choices=SCHEMES,
        help="default: full-wavefield if only sources or only receivers are dead, else standard",
    )
    add("--iterations", type=int, help="default: 12, or 10 for full-wavefield")
    add("--initial", choices=("inverse", "reversed"), help="how f0 follows from the direct arrival")
    add("--frozen", action="store_true", default=None, help="deblur once, with the PSF of f0")
    add("--damping", type=float, help="of the deblurring; default: chosen from the data")
    add_wavelet(parser)


def add_wavelet(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("wavelet and window (default: from the data)").add_argument
    add("--wavelet", type=float, metavar="HZ", help="peak frequency of the Ricker wavelet")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz")
    add("--window-offset", type=float, metavar="SECONDS")
    add("--taper", type=float, metavar="SECONDS")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The named options that the user set."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def wavelet_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, "wavelet", "band", "window_offset", "taper", "iterations")


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = given(arguments, "dt", "format", "endian", "sample_format")
    if arguments.word:
        options["words"] = dict(word.partition("=")[::2] for word in arguments.word)
    return options


def read_survey(arguments: argparse.Namespace, **options: Any) -> mo.Survey:
    options |= file_options(arguments) | given(arguments, "dx", "x0", "kill")
    return mo.read_survey(arguments.reflection, arguments.scale, **options)


def read_model(arguments: argparse.Namespace) -> mo.Model:
    grid = {name: getattr(arguments, f"model_{name}") for name in ("dx", "dz", "x0", "z0")}
    return mo.read_model(arguments.model, **grid)


def run_scheme(
    arguments: argparse.Namespace, survey: mo.Survey, direct: mo.DirectArrival, **options: Any
) -> mo.Wavefields:
    one_sided = survey.live_sources.all() != survey.live_receivers.all()
    name = arguments.scheme or ("full-wavefield" if one_sided else "standard")
    deblurring = given(arguments, "frozen", "damping")
    if deblurring and name not in ("decomposed", "full-wavefield"):
        raise mo.InputError(f"--{next(iter(deblurring))} needs a PSF scheme: give --scheme.")
    options |= wavelet_options(arguments) | given(arguments, "initial") | deblurring
    return SCHEMES[name](survey, direct, **options)


def say(text: object) -> None:
    print(printable(str(text)), flush=True)


def new_figure(columns: int, size: tuple[float, float]) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display."""
    figure = Figure(size, layout="constrained")
    return figure, figure.subplots(1, columns, sharey=True, squeeze=False)[0]


def save_images(images: dict[str, mo.Image], arguments: argparse.Namespace) -> None:
    for name, image in images.items():
        image.save(arguments.output / f"{name}.npz")
        say(f"Wrote {arguments.output / name}.npz: {image}")
    figure, axes = new_figure(len(images), (6.5 * len(images), 3.6))
    mo.plotting.images({name.capitalize(): each for name, each in images.items()}, axes=list(axes))
    save_figure(figure, arguments.output / "image.png")


def save_figure(figure: Figure, path: Path) -> None:
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=110)
    say(f"Wrote {path}")
