"""``marchops time-lapse``."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import common, isolate, jobs, records
from marchops.cli.outputs import Outputs
from marchops.core.errors import holding_warnings, naming, warn
from marchops.surface.horizon import checked_horizon, on_stations
from marchops.surface.isolation import checked_target, expected_costs
from marchops.surface.repeats import below_monitor
from marchops.surface.request import Request
from marchops.surface.shifts import require_apart, require_recorded

OUTPUTS = "base.sgy", "monitor.sgy", "shifts.csv", "time-lapse.png"
MARGIN = 2.0  # Window offsets from a reflection, where its wavelet and the window's edge both end.


def register(commands: Any) -> None:
    needs = "BASE MONITOR --above FILE|TIME --below FILE|TIME -o FOLDER"
    usual = "--above --below --top --bottom --output --survey --spreading --dry-run"
    parser = common.add_command(commands, "time-lapse", time_lapse, needs, usual)
    add = parser.add_argument
    add("base", metavar="BASE", help=records.FILES)
    add("monitor", metavar="MONITOR", help="the repeated survey, in the same way")
    for name in ("above", "below"):
        picks = f"picks in the base, or a time in seconds, of a reflection {name} the change"
        add(f"--{name}", required=True, metavar="FILE|TIME", help=picks)
    isolate.add_horizons(parser, "; default: a wavelet's length from that reflection")
    folder = f"gets {', '.join(OUTPUTS)}"
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help=folder)
    own = "also use so many of the target's own multiples"
    add("--use-multiples", type=int, default=0, metavar="N", help=own)
    add("--no-matching", action="store_true", help="leave the monitor its own wavelet and scale")
    add("--monitor-signature", type=Path, metavar="FILE", help="default: that of --signature")
    records.add_arguments(parser)


def time_lapse(arguments: argparse.Namespace) -> None:
    """Isolate a target in two surveys, and measure how the time across it has changed."""
    outputs = Outputs(arguments)
    *targets, table, picture = (outputs.name(arguments.output / name) for name in OUTPUTS)
    well = records.well(arguments)
    base = records.request(arguments, arguments.base, arguments.signature)
    signature = arguments.monitor_signature or arguments.signature
    monitor = records.request(arguments, arguments.monitor, signature)
    above, below, top, bottom = _horizons(arguments, base, min(base.data.t[-1], monitor.data.t[-1]))
    bounds: Any = checked_target(base, top, bottom)
    monitor_bounds = [below_monitor(each, base.data, monitor.data) for each in bounds]
    outputs.require_sampling(targets[0], base.data)
    outputs.require_sampling(targets[1], monitor.data)
    costs = expected_costs(base) + expected_costs(monitor)
    if arguments.dry_run:
        return jobs.print_forecast(arguments, costs, 2 * costs[-1].disk)
    with jobs.running(arguments, table, costs):
        both = (
            _isolated(arguments, "base", base, well, bounds),
            _isolated(arguments, "monitor", monitor, well, monitor_bounds),
        )
        picks: Any = (on_stations(each, base.data, both[0]) for each in (above, below))
        options = {"multiples": arguments.use_multiples, "match": not arguments.no_matching}
        shifts = mo.time_shifts(*both, *picks, **options)
        with outputs.writing():
            for target, path in zip(both, targets, strict=True):
                outputs.write(target, path, dead=False)
            shifts.write_table(table)
            outputs.note(table, shifts)
            figure = Figure((13, 9), layout="constrained")
            outputs.write_figure(mo.plotting.time_lapse(shifts, *both, figure=figure), picture)


def _isolated(
    arguments: argparse.Namespace, name: str, request: Request, well: Any, bounds: Any
) -> mo.Survey:
    """What is said meanwhile names the survey."""
    common.say(f"Isolating the target in the {name}")
    with naming(f"In the {name}"), holding_warnings() as warnings:
        target = isolate.isolated(arguments, request, well, *bounds)
    for message in dict.fromkeys(warnings):
        warn(f"In the {name}: {message}")
    return target


def _horizons(arguments: argparse.Namespace, base: Request, end: float) -> list[np.ndarray]:
    """The two reflections, and then the target's top and bottom, at the base's stations."""
    data, offset = base.data, base.expected()[2]

    def picked(name: str) -> Any:
        called = f"reflection {name}" if name in ("above", "below") else name
        times = records.horizon(vars(arguments)[name], data, called)
        return None if times is None else checked_horizon(times, data, called)

    above, below, top, bottom = map(picked, ("above", "below", "top", "bottom"))
    require_apart(above, below, 2 * offset, data.x)
    require_recorded(above, below, arguments.use_multiples, end - MARGIN * offset)
    top = above - MARGIN * offset if top is None else top
    bottom = below + MARGIN * offset if bottom is None else bottom
    if np.any(top >= above) or np.any(bottom <= below):
        raise mo.InputError(
            "The target does not hold both reflections: give a --top earlier than --above, and a "
            "--bottom later than --below."
        )
    return [above, below, top, bottom]
