"""``marchops calibrate``."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter
from matplotlib.figure import Figure

from marchops.cli import jobs, records
from marchops.cli.options import (
    OtherOutput,
    OutputFile,
)
from marchops.cli.outputs import FIGURES, Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    RecordsPath,
)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CalibrateOptions(records.RecordsOptions):
    output: OutputFile
    """A .npz file, which other commands take as --calibration."""
    figure: OtherOutput = None
    """Default: the output's name, ending in .png."""


def calibrate(
    path: Annotated[RecordsPath, Parameter(name="RECORDS")], /, *, options: CalibrateOptions
) -> None:
    """Find the wavelet, the scale and the losses, from the multiples or from a well."""
    outputs = Outputs(options, path)
    target = outputs.name(options.output, (".npz",))
    picture = outputs.name(
        options.figure or records.figure_path(options.output, "calibration"), FIGURES
    )
    well = records.well(options)
    request = records.request(options, path, options.signature)
    costs = request.expected()[0]
    if options.dry_run:
        return jobs.print_forecast(options, costs, 0)
    with jobs.running(options, outputs.inputs, target, costs):
        found = records.calibration(options, request, well)
        say(found)
        with outputs.writing():
            found.save(target)
            outputs.note(target)
            outputs.write_figure(found.plot(Figure((11, 6), layout="constrained")), picture)
