"""The input of the commands that work at the surface: shot records, and horizons."""

import argparse
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.cli import common, jobs, mending
from marchops.core.files import local
from marchops.io.paths import expand
from marchops.io.records import read_signature
from marchops.io.summary import covers_area
from marchops.preparation.settings import SPREADINGS
from marchops.surface.request import Request

FILES = "SU or SEG-Y; or a folder or pattern with a file a shot"
STORES = (".npz", ".npy", ".zarr")
KEYWORDS = (
    "spreading",
    "processed",
    "water_velocity",
    "band",
    "spacing",
    "quality",
    "gain",
    "window_offset",
)
OF_WELL = "well_x", "water_depth", "well_sonic", "well_sonic_unit", "well_density"


def add_arguments(parser: argparse.ArgumentParser, calibration: bool = True) -> None:
    group = parser.add_argument_group("the calibration (default: from the multiples)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    if calibration:
        common.add_calibration(either)
    either("--well", type=Path, metavar="FILE", help="a LAS file with a sonic log, to tie to")
    add("--well-x", type=float, metavar="VALUE", help="along the line; default: where it ties best")
    add("--water-depth", type=float, metavar="VALUE", help="at the well, in metres; 0 on land")
    for name in ("sonic", "density"):
        add(f"--well-{name}", metavar="NAME", help="the curve's name, if it is unusual")
    add("--well-sonic-unit", metavar="UNIT", help="such as us/ft, instead of the file's")

    group = parser.add_argument_group("the records (default: from the headers and the data)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add(
        "--spreading",
        choices=SPREADINGS,
        help="line for 2-D modelling; default: point, unless the multiples show line",
    )
    gone = "the direct wave, the ghosts and the surface multiples are gone already"
    either("--processed", action="store_true", default=None, help=gone)
    either("--raw", action="store_false", dest="processed", default=None, help="they are not")
    either("--survey", action="store_true", help="they are a reflection response, with dipoles")
    add("--quality", type=float, metavar="Q", help="or inf for no losses; default: estimated")
    add("--gain", type=float, metavar="POWER", help="of t, if one was applied; default: estimated")
    add("--water-velocity", type=float, metavar="VALUE", help="of the top layer, in m/s")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz")
    add("--spacing", type=float, metavar="VALUE", help="of the stations that predict, in metres")
    add("--signature", type=Path, metavar="FILE", help="the gun's far field, for raw records")
    for name in ("source", "receiver"):
        add(f"--{name}-depth", type=float, metavar="VALUE", help="in metres, for raw records")
    apart = "closer reflectors count as one; default: from the wavelet"
    add("--window-offset", type=float, metavar="SECONDS", help=apart)
    add("--memory-limit", metavar="SIZE", help="such as 18GB; default: what is free")
    common.add_file_options(parser.add_argument_group("reading").add_argument)
    mending.add_arguments(parser, losses=False)
    jobs.add_arguments(parser)


def request(arguments: argparse.Namespace, path: str, signature: Path | None) -> Request:
    """The data in these files, with all that the options say of them."""
    options, paths = common.file_options(arguments), expand(path)
    data: mo.Records | mo.Survey
    if arguments.survey or paths[0].suffix in STORES or covers_area(paths, **options):
        data = mo.read_survey(paths, in_memory=False, **options)
    else:
        depths = common.given(arguments, "source_depth", "receiver_depth")
        data = mo.read_records(paths, in_memory=False, **options | depths)
    common.say(data)
    return Request(
        data,
        common.read_calibration(arguments),
        condition=not arguments.no_conditioning and (mending.keywords(arguments) or True),
        signature=read_signature(signature) if signature else None,
        **common.given(arguments, *KEYWORDS),
    )


def well(arguments: argparse.Namespace) -> mo.modelling.Layered | None:
    if arguments.well is None:
        for name in common.given(arguments, *OF_WELL):
            raise mo.InputError(f"--{name.replace('_', '-')} goes with --well.")
        return None
    curves = {name[len("well_") :]: getattr(arguments, name) for name in OF_WELL[2:]}
    layers = mo.read_well(arguments.well, arguments.water_depth, **curves)
    common.say(layers.description)
    return layers


def calibration(arguments: argparse.Namespace, request: Request, well: Any) -> mo.Calibration:
    return request.calibrate(None, well, arguments.well_x)[1]


def keywords(arguments: argparse.Namespace, request: Request, well: Any) -> dict[str, Any]:
    """Those of the request, with the calibration of the well if there is one."""
    if well is None:
        return request.keywords
    held = dict.fromkeys(("quality", "gain", "window_offset"))
    return request.keywords | held | {"calibration": calibration(arguments, request, well)}


def horizon(text: str | None, data: mo.Records | mo.Survey, name: str = "horizon") -> Any:
    """From a file of picks, or one time."""
    if text is None:
        return None
    if local(text).exists():
        times = mo.read_horizon(text, data)
        common.say(f"The {name} runs from {times.min():.3g} to {times.max():.3g} s")
        return times
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise mo.InputError(f"{text} is neither a file of picks nor a time in seconds.") from None


def figure_path(arguments: argparse.Namespace, usual: str) -> Path:
    """The given one, or else the output's name or the ``usual`` one, ending in .png."""
    output = local(arguments.output)
    output = output if output.name not in ("", "..") else output.resolve()
    return arguments.figure or output.with_name(f"{output.stem or usual}.png")
