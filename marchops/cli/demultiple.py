"""``marchops demultiple``."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, records
from marchops.core.files import require_writable
from marchops.core.text import duration
from marchops.io.paths import expand
from marchops.io.rewriting import destinations, write_within
from marchops.surface.removal import expected_costs
from marchops.surface.request import Request


def register(commands: Any) -> None:
    usual = "--output --multiples --horizon --spreading --quality --dry-run"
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
    add("--hold", type=float, help="how firmly the matching filters are held; default: 1 to 30")
    add("--no-matching", action="store_true", help="subtract the prediction as it is")
    records.add_arguments(parser)


def demultiple(arguments: argparse.Namespace) -> None:
    """Remove the multiples from shot records, and write the same traces with the same headers."""
    paths = expand(arguments.records)
    if paths[0].suffix in records.STORES:
        raise mo.InputError(
            f"{paths[0]} has no trace headers to keep: give SU or SEG-Y, which marchops convert "
            "writes, or use marchops.demultiple in Python."
        )
    request = records.request(arguments, arguments.records, arguments.signature)
    horizon = records.horizon(arguments.horizon, request.data)
    picture, costs = _checked_outputs(arguments, request.data), expected_costs(request, horizon)
    if arguments.dry_run:
        files = sum(path.stat().st_size for path in paths)
        return jobs.print_forecast(arguments, costs, files * (2 if arguments.multiples else 1))
    with jobs.running(arguments, arguments.output, request.data.origin, costs):
        _remove(arguments, request, horizon, picture)


def _remove(arguments: argparse.Namespace, request: Request, horizon: Any, picture: Path) -> None:
    data, matching = request.data, not arguments.no_matching and common.given(arguments, "hold")
    result = mo.demultiple(data, horizon, subtraction=matching, **request.keywords)
    for edit in result.edits or ():
        common.say(f"For the prediction only: {edit}")
    common.say(_findings(result))
    with ExitStack() as unfinished:
        write_within(unfinished, arguments.output, data, result.data, "kept")
        if arguments.multiples:
            write_within(unfinished, arguments.multiples, data, result.multiples, "zero")
    for path in filter(None, (arguments.output, arguments.multiples)):
        common.say(f"Wrote {path}")
    figure = Figure((15, 11), layout="constrained")
    common.save_figure(mo.plotting.demultiple(result, figure=figure), picture)


def _checked_outputs(arguments: argparse.Namespace, data: mo.Records | mo.Survey) -> Path:
    """The figure's path, once it is known that no output replaces an input or another output."""
    picture = records.figure_path(arguments, "demultiple")
    targets = [picture]
    for path in filter(None, (arguments.output, arguments.multiples)):
        targets += destinations(path, data)
    inputs = [*data.origin, *common.given(arguments, "horizon", "signature", "edits").values()]
    if len({require_writable(each, inputs).resolve() for each in targets}) < len(targets):
        raise mo.InputError("The primaries and the multiples have one name: give each its own.")
    return picture


def _findings(result: mo.Demultipled) -> str:
    settings = result.settings
    stages = {True: "Processed records. ", False: "Raw records. ", None: ""}
    stage, quality = stages[settings.get("processed")], settings["quality"]
    if result.removed == "nothing":
        return f"{stage}Nothing was removed, and the output equals the input."
    losses = "no losses found" if quality == float("inf") else f"Q = {quality:.0f}"
    offset = float(f"{settings['window_offset']:.2g}")
    return (
        f"{stage}Removed the {result.removed}, with {losses}. Reflectors less than "
        f"{duration(offset)} apart count as one."
    )
