"""``marchops prepare``, and the arguments that ``marchops image`` shares with it."""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, mending
from marchops.cli.outputs import STORES, Outputs
from marchops.core.text import duration
from marchops.io.records import read_signature
from marchops.io.writing import SUFFIXES
from marchops.pieces.costs import Size
from marchops.pieces.plan import Cost
from marchops.preparation.expected import of_preparing
from marchops.preparation.settings import SPREADINGS, Settings, usual_depths

NUMBERS = {
    "water_velocity": "in m/s",
    "water_depth": "in metres, at the shallowest shots",
    "mute": "the time in seconds before which R is silent",
    "spacing": "of the stations, in metres",
    "signature_damping": "a share of the signature's peak",
    "ghost_damping": "at the notches",
    "offset_error": "metres by which a streamer's offsets are too long",
}
DEPTHS = ("source_depth", "receiver_depth")
OWN = ("processed", "signature", "vertical", "spreading", "gun_delay", *DEPTHS, *NUMBERS)


def register(commands: Any) -> None:
    usual = "--output --processed --spreading --signature --vertical --band --quality"
    parser = common.add_command(commands, "prepare", prepare, "RECORDS -o FILE", usual)
    parser.add_argument("reflection", metavar="RECORDS", help="the pressure, as SU or SEG-Y")
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=".npz, .zarr, .su or .sgy")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz")
    add("--damping", type=float, help="of the nodes' deconvolution")
    common.add_file_options(parser.add_argument_group("reading").add_argument)
    add_arguments(parser)
    mending.add_arguments(parser)
    parser.add_argument(
        "--memory-limit", metavar="SIZE", help="such as 18GB; default: what is free"
    )
    jobs.add_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "recordings (default: from the headers and the data)"
    ).add_argument
    gone = "the direct wave, the ghosts and the surface multiples are gone already"
    add("--processed", action="store_true", default=None, help=gone)
    common.add_calibration(add)
    add("--signature", type=Path, metavar="FILE", help="the gun's far field, without its ghost")
    add("--vertical", metavar="FILE", help="the geophones of nodes")
    add("--spreading", choices=SPREADINGS, help="line for 2-D modelling; default: point")
    add("--gun-delay", type=float, metavar="SECONDS", help="cut from the start of the records")
    for name, meaning in (dict.fromkeys(DEPTHS, "in metres") | NUMBERS).items():
        add(f"--{name.replace('_', '-')}", type=float, metavar="VALUE", help=meaning)


def prepare(arguments: argparse.Namespace) -> None:
    """Make a reflection response of marine recordings, with a figure beside it to check it by."""
    outputs = Outputs(arguments)
    target = outputs.name(arguments.output, (*STORES, *SUFFIXES))
    picture = outputs.name(target.with_suffix(".png"))
    edits = outputs.name_edits(target.with_suffix(".edits.json"))
    records, options = read(arguments), common.given(arguments, "band", "damping")
    outputs.require_sampling(target, records)
    costs, size = expected(arguments, records, **options)
    if arguments.dry_run:
        return jobs.print_forecast(arguments, costs, 4 * size.in_band(size.stations))
    with jobs.running(arguments, target, costs):
        records = conditioned(arguments, records)
        survey = mending.compensated(arguments, prepared(arguments, records, **options))
        with outputs.writing():
            outputs.write(survey, target)
            outputs.write_figure(check_figure(survey), picture)
            outputs.write_edits(records, edits)


def read(arguments: argparse.Namespace) -> mo.Records:
    reading = common.file_options(arguments) | common.given(arguments, "vertical", *DEPTHS)
    records = mo.read_records(arguments.reflection, in_memory=False, **reading)
    common.say(records)
    if arguments.signature:  # A bad one is refused before the conditioning.
        read_signature(arguments.signature)
    common.read_calibration(arguments)
    return records


def expected(
    arguments: argparse.Namespace, records: mo.Records, **options: Any
) -> tuple[list[Cost], Size]:
    options |= common.given(arguments, "processed", "spreading", *NUMBERS)
    return of_preparing(records, Settings(condition=not arguments.no_conditioning, **options))


def conditioned(arguments: argparse.Namespace, records: mo.Records) -> mo.Records:
    if not arguments.no_conditioning:
        # The calibration of processed records finds any gain.
        usual: dict[str, Any] = {"applied_gain": not arguments.processed}
        records = mo.condition(records, **usual | mending.keywords(arguments))
    mending.say_edits(records)
    return records


def prepared(arguments: argparse.Namespace, records: mo.Records, **options: Any) -> mo.Survey:
    options |= common.given(arguments, "processed", "spreading", "signature", *NUMBERS)
    if arguments.processed:  # The calibration takes the losses out itself.
        options["quality"] = arguments.quality
    options["calibration"] = common.read_calibration(arguments)
    survey = mo.prepare(records, delay=arguments.gun_delay, condition=False, **options)
    assert survey.preparation is not None
    found = survey.preparation.settings
    depth = f", {found['water_depth']:.0f} m deep" if found["water_depth"] else ""
    common.say(
        f"Water of {found['water_velocity']:.0f} m/s{depth}; {found['band'][0]:.1f} to "
        f"{found['band'][1]:.1f} Hz; {found['spreading']} sources; the signature is from "
        f"{survey.preparation.signature_from}"
    )
    if survey.calibration:
        common.say(survey.calibration)
    guns, receivers = usual_depths(records)
    if not arguments.processed:
        common.say(f"The guns are {guns:.3g} m deep, and the receivers {receivers:.3g} m")
    if found["delay"]:
        common.say(f"Time zero was moved by {duration(found['delay'])}, to the gun's firing")
    return survey


def check_figure(survey: mo.Survey) -> Figure:
    return mo.plotting.preparation(survey, figure=Figure((14, 8), layout="constrained"))
