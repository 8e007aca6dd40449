"""``marchops reconstruct``."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from cyclopts import Parameter

import marchops as mo
from marchops.cli import cluster, mending
from marchops.cli.options import (
    DeviceOptions,
    Iterations,
)
from marchops.cli.outputs import Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    SurveyPath,
)
from marchops.cli.schemes import on_chosen_device
from marchops.reconstruction.complete import METHODS


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ReconstructOptions(mending.SurveyMendingOptions, cluster.SessionOptions, DeviceOptions):
    method: Annotated[str | None, Parameter(metavar="NAME", choices=list(METHODS))] = None
    """Default: wavenumber."""
    iterations: Iterations = None
    """Default: the method's own."""
    estimate_error: bool = False
    """Say how well it works, from live shots that are held out."""


def reconstruct(reflection: SurveyPath, /, *, options: ReconstructOptions) -> None:
    """Fill the dead traces, into FOLDER/survey.npz. The result has --scale applied."""
    outputs = Outputs(options, reflection)
    target = outputs.name_result("survey", options.on_dask)
    edits = outputs.name_edits(options.output / "edits.json")
    keywords = options.given("method", "iterations", "memory_limit")
    fill = on_chosen_device(options, partial(mo.reconstruct, **keywords))
    with cluster.session(options, reflection) as opened:
        survey = opened(options.read_survey, reflection)
        outputs.require_sampling(target, survey)
        say(survey)
        survey = mending.conditioned(options, survey)
        if options.estimate_error:
            found = mo.estimate_error(survey, **keywords)
            say(
                f"Expected relative error of the reconstructed R: {found.error:.2g}, within "
                "{:.2g} to {:.2g}".format(*found.bounds)
            )
        result = fill(survey)
        with outputs.writing():
            outputs.write(result, target)
            outputs.write_edits(survey, edits)
