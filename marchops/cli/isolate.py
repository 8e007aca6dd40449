"""``marchops isolate``."""

import argparse
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, jobs, records
from marchops.cli.outputs import FIGURES, Outputs
from marchops.io.writing import SUFFIXES
from marchops.surface.horizon import on_stations
from marchops.surface.isolation import checked_target, expected_costs
from marchops.surface.request import Request


def register(commands: Any) -> None:
    needs = "RECORDS --top FILE|TIME --bottom FILE|TIME -o FILE"
    usual = "--top --bottom --output --survey --spreading --dry-run"
    parser = common.add_command(commands, "isolate", isolate, needs, usual)
    add = parser.add_argument
    add("records", metavar="RECORDS", help=records.FILES)
    add_horizons(parser)
    target = "the target's response: .sgy, .su or .npz"
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=target)
    add("--figure", type=Path, metavar="FILE", help="default: the output's name, ending in .png")
    records.add_arguments(parser)


def add_horizons(parser: argparse.ArgumentParser, default: str = "") -> None:
    for name, side in (("top", "above"), ("bottom", "below")):
        quiet = f"picks, or a time in seconds, in a quiet interval {side} the target{default}"
        parser.add_argument(f"--{name}", metavar="FILE|TIME", help=quiet)
    known = "the reflection response has no wavelet and its true scale, so do not calibrate it"
    parser.add_argument("--true-scale", action="store_true", help=known)


def isolate(arguments: argparse.Namespace) -> None:
    """Write the response of a target alone, without the overburden and the underburden."""
    if arguments.top is None and arguments.bottom is None:
        raise mo.InputError("The target has no bounds: give --top, --bottom or both.")
    outputs = Outputs(arguments)
    path = outputs.name(arguments.output, (*SUFFIXES, ".npz"))
    picture = outputs.name(records.figure_path(arguments, "target"), FIGURES)
    well = records.well(arguments)
    request = records.request(arguments, arguments.records, arguments.signature)
    data = request.data
    outputs.require_sampling(path, data)
    picks = [records.horizon(vars(arguments)[name], data, name) for name in ("top", "bottom")]
    horizons, costs = checked_target(request, *picks), expected_costs(request)
    if arguments.dry_run:
        return jobs.print_forecast(arguments, costs, costs[-1].disk)
    with jobs.running(arguments, path, costs):
        target = isolated(arguments, request, well, *horizons)
        times = [on_stations(each, data, target) for each in horizons if each is not None]
        with outputs.writing():
            outputs.write(target, path, dead=False)
            outputs.write_figure(_figure(target, times), picture)


def _figure(target: mo.Survey, horizons: list[Any]) -> Figure:
    figure = Figure((12, 5), layout="constrained")
    section, gather = figure.subplots(1, 2, sharey=True)
    mo.plotting.zero_offset(target, *horizons, ax=section).set_title("The target at zero offset")
    mo.plotting.shot(target, ax=gather)
    if (reach := target.largest_offset) and target.y is None:
        middle = target.x[target.stations.middle]
        gather.set_xlim(middle - reach, middle + reach)
    return figure


def isolated(
    arguments: argparse.Namespace, request: Request, well: Any, top: Any, bottom: Any
) -> mo.Survey:
    options = records.keywords(arguments, request, well)
    target = mo.isolate(request.data, top, bottom, true_scale=arguments.true_scale, **options)
    for edit in target.edits or ():
        common.say(edit)
    common.say(target.calibration)
    return target
