"""``marchops primaries``."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter

import marchops as mo
from marchops.cli import schemes
from marchops.cli.options import (
    SEVERAL,
)
from marchops.cli.outputs import FolderOptions, Outputs
from marchops.cli.reading import (
    SurveyPath,
)
from marchops.io.killing import numbering


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PrimariesOptions(schemes.SettingsOptions, FolderOptions):
    shots: Annotated[list[int] | None, SEVERAL, Parameter(metavar="N")] = None
    """Station numbers, from 1. Default: all."""
    compensate: bool = False
    """Undo the transmission losses."""


def primaries(reflection: SurveyPath, /, *, options: PrimariesOptions) -> None:
    """Eliminate the internal multiples without a model, into FOLDER/primaries.npz."""
    outputs = Outputs(options, reflection)
    target = outputs.name_result("primaries")
    edits = outputs.name_edits(options.output / "edits.json")
    survey = options.read_survey(reflection)
    outputs.require_sampling(target, survey)
    shots: Any = options.shots and [number - 1 for number in options.shots]
    if shots and not 0 <= min(shots) <= max(shots) < len(survey.x):
        raise mo.InputError(f"--shots lie off the line: give stations from 1 to {len(survey.x)}.")
    shots = shots and np.argsort(numbering(survey.x, survey.y))[shots]  # As --kill counts them.
    survey = schemes.prepared(options, survey)
    keywords = schemes.settings(options) | options.given("compensate")
    result = mo.eliminate_multiples(survey, shots, **keywords)
    with outputs.writing():
        outputs.write(result, target)
        outputs.write_edits(survey, edits)
