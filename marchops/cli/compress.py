"""``marchops compress``."""

import argparse
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.cli import common, mending
from marchops.cli.outputs import Outputs
from marchops.core.temporary import temporary_folder
from marchops.io.writing import SUFFIXES


def register(commands: Any) -> None:
    parser = common.add_command(commands, "compress", compress)
    common.add_survey(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=".npz, or .zarr for Dask")
    add("--tolerance", type=float, help="the relative error of R; default: 0.01")
    add("--latest", type=float, metavar="SECONDS", help="the longest travel time to a focal point")
    add("--checkpoint", type=Path, metavar="FOLDER", help="save now and then, and resume")
    add("--memory-limit", metavar="SIZE", help="such as 18GB; default: what is free")
    mending.add_arguments(parser)


def compress(arguments: argparse.Namespace) -> None:
    """Store R as tiles of low rank, with --scale applied. Traces are sorted beside FILE."""
    outputs = Outputs(arguments)
    if arguments.output.suffix.lower() in SUFFIXES:
        raise mo.InputError(
            f"{arguments.output} is the name of a file of traces, which cannot hold a compressed "
            "survey: end it in .npz or .zarr."
        )
    target = outputs.name(arguments.output)
    edits = outputs.name_edits(target.with_suffix(".edits.json"))
    options = common.given(arguments, "tolerance", "latest", "checkpoint", "memory_limit")
    with temporary_folder(target.parent) as folder:
        survey = common.read_survey(arguments, scratch=folder / "sorted.npy")
        common.say(survey)
        survey = mending.compensated(arguments, mending.conditioned(arguments, survey))
        small = mo.compress(survey, **options)
        with outputs.writing():
            outputs.write(small, target)
            outputs.write_edits(small, edits)
