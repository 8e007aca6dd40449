"""``marchops isolate``."""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Parameter
from matplotlib.figure import Figure

import marchops as mo
from marchops.cli import jobs, records
from marchops.cli.options import (
    FileOrTime,
    OtherOutput,
    OutputFile,
)
from marchops.cli.outputs import FIGURES, Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    RecordsPath,
)
from marchops.io.writing import SUFFIXES
from marchops.surface.horizon import on_stations
from marchops.surface.isolation import checked_target, expected_costs
from marchops.surface.request import Request


@dataclass(frozen=True, kw_only=True)
class TargetOptions(records.CalibratedOptions):
    top: FileOrTime = None
    """Picks, or a time in seconds, in a quiet interval above the target."""
    bottom: FileOrTime = None
    """The same below it."""
    true_scale: bool = False
    """The reflection response has no wavelet and its true scale, so do not calibrate it."""


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class IsolateOptions(TargetOptions):
    output: OutputFile
    """The target's response: .sgy, .su or .npz."""
    figure: OtherOutput = None
    """Default: the output's name, ending in .png."""


def isolate(
    path: Annotated[RecordsPath, Parameter(name="RECORDS")], /, *, options: IsolateOptions
) -> None:
    """Write the response of a target alone, without the overburden and the underburden."""
    if options.top is None and options.bottom is None:
        raise mo.InputError("The target has no bounds: give --top, --bottom or both.")
    outputs = Outputs(options, path)
    result = outputs.name(options.output, (*SUFFIXES, ".npz"))
    picture = outputs.name(options.figure or records.figure_path(options.output, "target"), FIGURES)
    well = records.well(options)
    request = records.request(options, path, options.signature)
    data = request.data
    outputs.require_sampling(result, data)
    picks = [records.horizon(options, each, data) for each in (options.top, options.bottom)]
    horizons, costs = checked_target(request, *picks), expected_costs(request)
    if options.dry_run:
        return jobs.print_forecast(options, costs, costs[-1].disk)
    with jobs.running(options, outputs.inputs, result, costs):
        target = isolated(options, request, well, *horizons)
        times = [on_stations(each, data, target) for each in horizons if each is not None]
        with outputs.writing():
            outputs.write(target, result, dead=False)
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
    options: TargetOptions, request: Request, well: Any, top: Any, bottom: Any
) -> mo.Survey:
    keywords = records.keywords(options, request, well)
    target = mo.isolate(request.data, top, bottom, true_scale=options.true_scale, **keywords)
    for edit in target.edits or ():
        say(edit)
    say(target.calibration)
    return target
