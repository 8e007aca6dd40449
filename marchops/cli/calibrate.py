"""``marchops calibrate``."""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from marchops.cli import common, jobs, records
from marchops.cli.outputs import FIGURES, Outputs


def register(commands: Any) -> None:
    usual = "--output --well --water-depth --spreading --quality"
    parser = common.add_command(commands, "calibrate", calibrate, "RECORDS -o FILE", usual)
    add = parser.add_argument
    add("records", metavar="RECORDS", help=records.FILES)
    stored = "a .npz file, which other commands take as --calibration"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=stored)
    add("--figure", type=Path, metavar="FILE", help="default: the output's name, ending in .png")
    records.add_arguments(parser, calibration=False)


def calibrate(arguments: argparse.Namespace) -> None:
    """Find the wavelet, the scale and the losses, from the multiples or from a well."""
    outputs = Outputs(arguments)
    path = outputs.name(arguments.output, (".npz",))
    picture = outputs.name(records.figure_path(arguments, "calibration"), FIGURES)
    well = records.well(arguments)
    request = records.request(arguments, arguments.records, arguments.signature)
    costs = request.expected()[0]
    if arguments.dry_run:
        return jobs.print_forecast(arguments, costs, 0)
    with jobs.running(arguments, path, costs):
        found = records.calibration(arguments, request, well)
        common.say(found)
        with outputs.writing():
            found.save(path)
            outputs.note(path)
            outputs.write_figure(found.plot(Figure((11, 6), layout="constrained")), picture)
