"""``marchops compress``."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import marchops as mo
from marchops.cli import common, mending
from marchops.core.files import require_writable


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
    inputs = common.given(arguments, "reflection", "kill").values()
    target = require_writable(arguments.output, inputs)
    options = common.given(arguments, "tolerance", "latest", "checkpoint", "memory_limit")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".staging", dir=target.parent) as folder:
        survey = common.read_survey(arguments, scratch=Path(folder, "sorted.npy"))
        common.say(survey)
        survey = mending.compensated(arguments, mending.conditioned(arguments, survey))
        small = mo.compress(survey, **options)
        small.save(target)
    common.say(f"Wrote {target}: {small}")
    mending.save_edits(arguments, small, target.with_suffix(".edits.json"))
