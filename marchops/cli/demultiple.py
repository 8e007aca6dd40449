"""``marchops demultiple``."""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, records
from marchops.cli.outputs import FIGURES, Outputs
from marchops.core.text import duration
from marchops.io.paths import expand
from marchops.io.rewriting import destinations
from marchops.surface.removal import checked_removal, expected_costs
from marchops.surface.request import Request


def register(commands: Any) -> None:
    usual = "--output --multiples --horizon --well --compensate --spreading --quality --dry-run"
    parser = common.add_command(commands, "demultiple", demultiple, "RECORDS -o FILE", usual)
    add = parser.add_argument
    add("records", metavar="RECORDS", help=records.FILES)
    primaries = "the primaries, in the input's format; or a folder, for a file a shot"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=primaries)
    add("--multiples", type=Path, metavar="FILE", help="what was removed, in the same way")
    above = "a file of picks, or a time in seconds: only multiples that bounce down above it go"
    add("--horizon", metavar="FILE|TIME", help=above)
    add("--figure", type=Path, metavar="FILE", help="default: the output's name, ending in .png")

    add = parser.add_argument_group("the removal").add_argument
    undone = "also undo the transmission losses, so that the primaries tie a well"
    add("--compensate", action="store_true", help=undone)
    add("--hold", type=float, help="how firmly the matching filters are held; default: 30")
    add("--no-matching", action="store_true", help="subtract the prediction as it is")
    records.add_arguments(parser)


def demultiple(arguments: argparse.Namespace) -> None:
    """Remove the multiples from shots, one gather or a stack, and write the same traces back."""
    paths = expand(arguments.records)
    if paths[0].suffix in records.STORES:
        raise mo.InputError(
            f"{paths[0]} has no trace headers to keep: give SU or SEG-Y, which marchops convert "
            "writes, or use marchops.demultiple in Python."
        )
    outputs = Outputs(arguments)
    picture = outputs.name(records.figure_path(arguments, "demultiple"), FIGURES)
    well = records.well(arguments)
    request = records.request(arguments, arguments.records, arguments.signature)
    for path in filter(None, (arguments.output, arguments.multiples)):
        for each in destinations(path, request.data):
            outputs.name(each)
    horizon = records.horizon(arguments.horizon, request.data)
    costs = expected_costs(
        request, checked_removal(request, horizon, arguments.compensate), arguments.compensate
    )
    if arguments.dry_run:
        files = sum(path.stat().st_size for path in paths)
        return jobs.print_forecast(arguments, costs, files * (2 if arguments.multiples else 1))
    with jobs.running(arguments, arguments.output, costs):
        result = _removed(arguments, request, horizon, well)
        with outputs.writing():
            mo.write_like(arguments.output, request.data, result.data)
            outputs.note(arguments.output)
            if arguments.multiples:
                mo.write_like(arguments.multiples, request.data, result.multiples, "zero")
                outputs.note(arguments.multiples)
            figure = Figure((15, 11), layout="constrained")
            outputs.write_figure(mo.plotting.demultiple(result, figure=figure), picture)


def _removed(
    arguments: argparse.Namespace, request: Request, horizon: Any, well: Any
) -> mo.Demultipled:
    matching = not arguments.no_matching and common.given(arguments, "hold")
    options = records.keywords(arguments, request, well) | {"compensate": arguments.compensate}
    result = mo.demultiple(request.data, horizon, subtraction=matching, **options)
    for edit in result.edits or ():
        common.say(f"For the prediction only: {edit}")
    if result.assumed:
        common.say(result.assumed)
    common.say(result.calibration)
    common.say(_findings(result))
    return result


def _findings(result: mo.Demultipled) -> str:
    settings = result.settings
    stages = {True: "Processed records. ", False: "Raw records. ", None: ""}
    offset = duration(float(f"{settings['window_offset']:.2g}"))
    return (
        f"{stages[settings.get('processed')]}Removed the {result.removed}. Reflectors less than "
        f"{offset} apart count as one."
    )
