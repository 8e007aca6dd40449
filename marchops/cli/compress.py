"""``marchops compress``."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

import marchops as mo
from marchops.cli import mending
from marchops.cli.options import (
    CheckpointOptions,
    OutputFile,
    positive,
    value,
)
from marchops.cli.outputs import Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    SurveyPath,
)
from marchops.core.temporary import temporary_folder
from marchops.io.writing import SUFFIXES


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CompressOptions(mending.SurveyMendingOptions, mending.LossOptions, CheckpointOptions):
    output: OutputFile
    """A .npz file, or a .zarr store for Dask."""
    tolerance: Annotated[
        float | None, value("SHARE", lambda share: 0 < share < 1, "a share between 0 and 1")
    ] = None
    """The relative error of R. Default: 0.01."""
    latest: Annotated[float | None, positive("SECONDS")] = None
    """The longest travel time to a focal point."""


def compress(reflection: SurveyPath, /, *, options: CompressOptions) -> None:
    """Store R as tiles of low rank, with --scale applied. Traces are sorted beside FILE."""
    outputs = Outputs(options, reflection)
    if options.output.suffix.lower() in SUFFIXES:
        raise mo.InputError(
            f"{options.output} is the name of a file of traces, which cannot hold a compressed "
            "survey: end it in .npz or .zarr."
        )
    target = outputs.name(options.output)
    edits = outputs.name_edits(target.with_suffix(".edits.json"))
    keywords = options.given("tolerance", "latest", "checkpoint", "memory_limit")
    with temporary_folder(target.parent) as folder:
        survey = options.read_survey(reflection, scratch=folder / "sorted.npy")
        say(survey)
        survey = mending.compensated(options, mending.conditioned(options, survey))
        small = mo.compress(survey, **keywords)
        with outputs.writing():
            outputs.write(small, target)
            outputs.write_edits(small, edits)
