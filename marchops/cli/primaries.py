"""``marchops primaries``."""

import argparse
from typing import Any

import marchops as mo
from marchops.cli import common, mending, schemes


def register(commands: Any) -> None:
    parser = common.add_command(commands, "primaries", primaries)
    common.add_survey(parser)
    common.add_output(parser)
    parser.add_argument("--shots", type=int, nargs="+", help="station numbers from 1; default: all")
    parser.add_argument("--compensate", action="store_true", help="undo the transmission losses")
    schemes.add_settings(parser)


def primaries(arguments: argparse.Namespace) -> None:
    """Eliminate the internal multiples without a model, into FOLDER/primaries.npz."""
    target = common.target(arguments, "primaries")
    survey = schemes.prepared(arguments, common.read_survey(arguments))
    shots = arguments.shots and [number - 1 for number in arguments.shots]
    options = schemes.settings(arguments) | {"compensate": arguments.compensate}
    common.save(mo.eliminate_multiples(survey, shots, **options), target, arguments)
    mending.save_edits(arguments, survey, arguments.output / "edits.json")
