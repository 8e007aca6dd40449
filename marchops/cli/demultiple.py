"""``marchops demultiple``."""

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
    not_negative,
)
from marchops.cli.outputs import FIGURES, Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    RecordsPath,
)
from marchops.core.text import duration
from marchops.io.paths import expand
from marchops.io.rewriting import destinations
from marchops.surface.removal import checked_removal, expected_costs
from marchops.surface.request import Request


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class DemultipleOptions(records.CalibratedOptions):
    output: OutputFile
    """The primaries, in the input's format; or a folder, for a file a shot."""
    multiples: OtherOutput = None
    """What was removed, in the same way."""
    horizon: FileOrTime = None
    """Picks, or a time in seconds. Only the multiples that bounce down above it are removed."""
    compensate: bool = False
    """Also undo the transmission losses, so that the primaries tie a well."""
    hold: Annotated[float | None, not_negative("VALUE")] = None
    """How firmly the matching filters are held. Default: 30."""
    no_matching: bool = False
    """Subtract the prediction as it is."""
    figure: OtherOutput = None
    """Default: the output's name, ending in .png."""


def demultiple(
    path: Annotated[RecordsPath, Parameter(name="RECORDS")], /, *, options: DemultipleOptions
) -> None:
    """Remove the multiples from shots, one gather or a stack, and write the same traces back."""
    paths = expand(path)
    if paths[0].suffix in records.STORES:
        raise mo.InputError(
            f"{paths[0]} has no trace headers to keep: give SU or SEG-Y, which marchops convert "
            "writes, or use marchops.demultiple in Python."
        )
    outputs = Outputs(options, path)
    picture = outputs.name(
        options.figure or records.figure_path(options.output, "demultiple"), FIGURES
    )
    well = records.well(options)
    request = records.request(options, path, options.signature)
    for target in filter(None, (options.output, options.multiples)):
        for each in destinations(target, request.data):
            outputs.name(each)
    horizon = records.horizon(options, options.horizon, request.data)
    costs = expected_costs(
        request, checked_removal(request, horizon, options.compensate), options.compensate
    )
    if options.dry_run:
        files = sum(each.stat().st_size for each in paths)
        return jobs.print_forecast(options, costs, files * (2 if options.multiples else 1))
    with jobs.running(options, outputs.inputs, options.output, costs):
        result = _removed(options, request, horizon, well)
        with outputs.writing():
            mo.write_like(options.output, request.data, result.data)
            outputs.note(options.output)
            if options.multiples:
                mo.write_like(options.multiples, request.data, result.multiples, "zero")
                outputs.note(options.multiples)
            figure = Figure((15, 11), layout="constrained")
            outputs.write_figure(mo.plotting.demultiple(result, figure=figure), picture)


def _removed(
    options: DemultipleOptions, request: Request, horizon: Any, well: Any
) -> mo.Demultipled:
    matching = not options.no_matching and options.given("hold")
    keywords = records.keywords(options, request, well) | options.given("compensate")
    result = mo.demultiple(request.data, horizon, subtraction=matching, **keywords)
    for edit in result.edits or ():
        say(f"For the prediction only: {edit}")
    if result.assumed:
        say(result.assumed)
    say(result.calibration)
    say(_findings(result))
    return result


def _findings(result: mo.Demultipled) -> str:
    settings = result.settings
    stages = {True: "Processed records. ", False: "Raw records. ", None: ""}
    offset = duration(float(f"{settings['window_offset']:.2g}"))
    return (
        f"{stages[settings.get('processed')]}Removed the {result.removed}. Reflectors less than "
        f"{offset} apart count as one."
    )
