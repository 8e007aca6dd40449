"""``marchops prepare``."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from marchops.cli import jobs, mending, recordings
from marchops.cli.options import (
    Band,
    OutputFile,
    not_negative,
)
from marchops.cli.outputs import STORES, Outputs
from marchops.cli.reading import (
    RecordsPath,
)
from marchops.io.writing import SUFFIXES


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PrepareOptions(jobs.JobOptions, recordings.RecordingsOptions):
    output: OutputFile
    """.npz, .zarr, .su or .sgy."""
    band: Band = None
    """In hertz."""
    damping: Annotated[float | None, not_negative("SHARE")] = None
    """Of the nodes' deconvolution."""


def prepare(
    path: Annotated[RecordsPath, Parameter(name="RECORDS")], /, *, options: PrepareOptions
) -> None:
    """Make a reflection response of marine recordings, with a figure beside it to check it by."""
    outputs = Outputs(options, path)
    target = outputs.name(options.output, (*STORES, *SUFFIXES))
    picture = outputs.name(target.with_suffix(".png"))
    edits = outputs.name_edits(target.with_suffix(".edits.json"))
    records, keywords = recordings.read(options, path), options.given("band", "damping")
    outputs.require_sampling(target, records)
    costs, size = recordings.expected(options, records, **keywords)
    if options.dry_run:
        return jobs.print_forecast(options, costs, 4 * size.in_band(size.stations))
    with jobs.running(options, outputs.inputs, target, costs):
        records = recordings.conditioned(options, records)
        survey = mending.compensated(options, recordings.prepared(options, records, **keywords))
        with outputs.writing():
            outputs.write(survey, target)
            outputs.write_figure(recordings.check_figure(survey), picture)
            outputs.write_edits(records, edits)
