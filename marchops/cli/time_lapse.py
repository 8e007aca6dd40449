"""``marchops time-lapse``."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import jobs, records
from marchops.cli.isolate import TargetOptions, isolated
from marchops.cli.options import (
    PICKS,
    InputFile,
    OutputFolder,
    Role,
    count,
)
from marchops.cli.outputs import Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    RecordsPath,
)
from marchops.core.errors import holding_warnings, naming, warn
from marchops.surface.horizon import checked_horizon, on_stations
from marchops.surface.isolation import checked_target, expected_costs
from marchops.surface.repeats import below_monitor
from marchops.surface.request import Request
from marchops.surface.shifts import require_apart, require_recorded

OUTPUTS = "base.sgy", "monitor.sgy", "shifts.csv", "time-lapse.png"
MARGIN = 2.0  # Window offsets from a reflection, where its wavelet and the window's edge both end.


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class TimeLapseOptions(TargetOptions):
    above: Annotated[str, PICKS, Role.INPUT, Role.TABLE]
    """Picks in the base, or a time in seconds, of a reflection above the change. By default the
    target's top lies a wavelet's length above it."""
    below: Annotated[str, PICKS, Role.INPUT, Role.TABLE]
    """The same for a reflection below the change, and for the target's bottom."""
    output: OutputFolder
    """It gets base.sgy, monitor.sgy, shifts.csv and time-lapse.png."""
    use_multiples: Annotated[int, count(0, 100)] = 0
    """Also use so many of the target's own multiples."""
    no_matching: bool = False
    """Leave the monitor its own wavelet and scale."""
    monitor_signature: InputFile = None
    """Default: that of --signature."""


def time_lapse(
    first: Annotated[RecordsPath, Parameter(name="BASE")],
    second: Annotated[str, Parameter(name="MONITOR", help="The repeated survey.")],
    /,
    *,
    options: TimeLapseOptions,
) -> None:
    """Isolate a target in two surveys, and measure how the time across it has changed."""
    outputs = Outputs(options, first, second)
    *targets, table, picture = (outputs.name(options.output / name) for name in OUTPUTS)
    well = records.well(options)
    base = records.request(options, first, options.signature)
    signature = options.monitor_signature or options.signature
    monitor = records.request(options, second, signature)
    above, below, top, bottom = _horizons(options, base, min(base.data.t[-1], monitor.data.t[-1]))
    bounds: Any = checked_target(base, top, bottom)
    monitor_bounds = [below_monitor(each, base.data, monitor.data) for each in bounds]
    outputs.require_sampling(targets[0], base.data)
    outputs.require_sampling(targets[1], monitor.data)
    costs = expected_costs(base) + expected_costs(monitor)
    if options.dry_run:
        return jobs.print_forecast(options, costs, 2 * costs[-1].disk)
    with jobs.running(options, outputs.inputs, table, costs):
        both = (
            _isolated(options, "base", base, well, bounds),
            _isolated(options, "monitor", monitor, well, monitor_bounds),
        )
        picks: Any = (on_stations(each, base.data, both[0]) for each in (above, below))
        keywords: Any = {"multiples": options.use_multiples, "match": not options.no_matching}
        shifts = mo.time_shifts(*both, *picks, **keywords)
        with outputs.writing():
            for target, path in zip(both, targets, strict=True):
                outputs.write(target, path, dead=False)
            shifts.write_table(table)
            outputs.note(table, shifts)
            figure = Figure((13, 9), layout="constrained")
            outputs.write_figure(mo.plotting.time_lapse(shifts, *both, figure=figure), picture)


def _isolated(
    options: TimeLapseOptions, name: str, request: Request, well: Any, bounds: Any
) -> mo.Survey:
    """What is said meanwhile names the survey."""
    say(f"Isolating the target in the {name}")
    with naming(f"In the {name}"), holding_warnings() as warnings:
        target = isolated(options, request, well, *bounds)
    for message in dict.fromkeys(warnings):
        warn(f"In the {name}: {message}")
    return target


def _horizons(options: TimeLapseOptions, base: Request, end: float) -> list[np.ndarray]:
    """The two reflections, and then the target's top and bottom, at the base's stations."""
    data, offset = base.data, base.expected()[2]

    def picked(name: str) -> Any:
        called = f"reflection {name}" if name in ("above", "below") else name
        times = records.horizon(options, getattr(options, name), data)
        return None if times is None else checked_horizon(times, data, called)

    above, below, top, bottom = map(picked, ("above", "below", "top", "bottom"))
    require_apart(above, below, 2 * offset, data.x)
    require_recorded(above, below, options.use_multiples, end - MARGIN * offset)
    top = above - MARGIN * offset if top is None else top
    bottom = below + MARGIN * offset if bottom is None else bottom
    if np.any(top >= above) or np.any(bottom <= below):
        raise mo.InputError(
            "The target does not hold both reflections: give a --top earlier than --above, and a "
            "--bottom later than --below."
        )
    return [above, below, top, bottom]
