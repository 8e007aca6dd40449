"""``marchops reconstruct``."""

import argparse
from typing import Any

import marchops as mo
from marchops.cli import cluster, common, mending
from marchops.cli.outputs import Outputs, add_folder
from marchops.reconstruction.complete import METHODS


def register(commands: Any) -> None:
    parser = common.add_command(commands, "reconstruct", reconstruct)
    common.add_survey(parser)
    add_folder(parser)
    parser.add_argument("--method", choices=METHODS, help="default: wavenumber")
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--memory-limit", metavar="SIZE", help="such as 18GB")
    parser.add_argument("--estimate-error", action="store_true", help="from held-out live shots")
    mending.add_arguments(parser, losses=False)
    cluster.add_arguments(parser, "Dask (the result is then a .zarr store)")


def reconstruct(arguments: argparse.Namespace) -> None:
    """Fill the dead traces, into FOLDER/survey.npz. The result has --scale applied."""
    outputs = Outputs(arguments)
    target = outputs.name_result("survey", cluster.wanted(arguments))
    edits = outputs.name_edits(arguments.output / "edits.json")
    options = common.given(arguments, "method", "iterations", "memory_limit")
    with cluster.session(arguments) as opened:
        survey = opened(common.read_survey, arguments)
        outputs.require_sampling(target, survey)
        common.say(survey)
        survey = mending.conditioned(arguments, survey)
        if arguments.estimate_error:
            found = mo.estimate_error(survey, **options)
            common.say(
                f"Expected relative error of the reconstructed R: {found.error:.2g}, within "
                "{:.2g} to {:.2g}".format(*found.bounds)
            )
        result = mo.reconstruct(survey, **options)
        with outputs.writing():
            outputs.write(result, target)
            outputs.write_edits(survey, edits)
