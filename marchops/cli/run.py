"""``marchops run``."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

import marchops as mo
from marchops.checks.matching import require_matching
from marchops.cli import cluster, schemes
from marchops.cli.options import (
    finite,
    positive,
)
from marchops.cli.outputs import Outputs
from marchops.cli.printing import say
from marchops.cli.reading import (
    SurveyPath,
)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class RunOptions(schemes.SchemeOptions, cluster.SessionOptions):
    depth: Annotated[float | None, positive("METRES")] = None
    """The focal depth, instead of that in the direct arrival's file."""
    direct_delay: Annotated[float | None, finite("SECONDS")] = None
    """When the wavelet of the direct arrival peaks."""


def run(
    reflection: SurveyPath,
    arrivals: Annotated[str, Parameter(name="DIRECT", help="A gather for each focal point.")],
    /,
    *,
    options: RunOptions,
) -> None:
    """Retrieve the Green's and focusing functions, into FOLDER/wavefields.npz, or .zarr on Dask."""
    outputs = Outputs(options, reflection, arrivals)
    target = outputs.name_result("wavefields", options.on_dask)
    edits = outputs.name_edits(options.output / "edits.json")
    keywords = options.given("depth", "dx", "x0") | options.file_keywords()
    keywords.pop("positions", None)  # Those are of the shots.
    with cluster.session(options, reflection) as opened:
        survey = opened(options.read_survey, reflection)
        outputs.require_sampling(target, survey)
        direct = opened(mo.read_direct_arrival, arrivals, **keywords)
        require_matching(survey, direct)
        scheme = schemes.on_chosen_device(options, schemes.choose(options, survey))
        say(direct)
        if options.direct_delay:
            direct = direct.shifted(-options.direct_delay)
        survey = schemes.prepared(options, survey, schemes.fills_by_default(options))
        result = scheme(survey, direct)
        with outputs.writing():
            outputs.write(result, target)
            outputs.write_edits(survey, edits)
