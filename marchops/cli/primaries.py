"""``marchops primaries``."""

import argparse
from typing import Any

import numpy as np

import marchops as mo
from marchops.cli import common, schemes
from marchops.cli.outputs import Outputs, add_folder
from marchops.io.killing import numbering


def register(commands: Any) -> None:
    parser = common.add_command(commands, "primaries", primaries)
    common.add_survey(parser)
    add_folder(parser)
    parser.add_argument("--shots", type=int, nargs="+", help="station numbers from 1; default: all")
    parser.add_argument("--compensate", action="store_true", help="undo the transmission losses")
    schemes.add_settings(parser)


def primaries(arguments: argparse.Namespace) -> None:
    """Eliminate the internal multiples without a model, into FOLDER/primaries.npz."""
    outputs = Outputs(arguments)
    target = outputs.name_result("primaries")
    edits = outputs.name_edits(arguments.output / "edits.json")
    survey = common.read_survey(arguments)
    outputs.require_sampling(target, survey)
    shots = arguments.shots and [number - 1 for number in arguments.shots]
    if shots and not 0 <= min(shots) <= max(shots) < len(survey.x):
        raise mo.InputError(f"--shots lie off the line: give stations from 1 to {len(survey.x)}.")
    shots = shots and np.argsort(numbering(survey.x, survey.y))[shots]  # As --kill counts them.
    survey = schemes.prepared(arguments, survey)
    options = schemes.settings(arguments) | {"compensate": arguments.compensate}
    result = mo.eliminate_multiples(survey, shots, **options)
    with outputs.writing():
        outputs.write(result, target)
        outputs.write_edits(survey, edits)
