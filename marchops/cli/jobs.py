"""Long commands: where their pieces run and are kept, and what they are expected to take."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from marchops.cli import cluster, common
from marchops.cli.outputs import named_inputs
from marchops.core.files import local
from marchops.core.memory import limited_to
from marchops.data.in_files import stamp
from marchops.pieces.forecast import Forecast
from marchops.pieces.job import job
from marchops.pieces.plan import Cost

# The arguments that may change between a run and the one that goes on from it.
OF_THE_RUN = {"command", "workers", "scheduler", "worker_memory", "memory_limit", "dry_run"}
OUTPUTS = {"output", "multiples", "figure", "export", "checkpoint"}


def add_arguments(parser: argparse.ArgumentParser, checkpoint: bool = True) -> None:
    add = parser.add_argument_group(
        "long jobs, which run in pieces and go on if stopped"
    ).add_argument
    add("--dry-run", action="store_true", help="only print the expected time, memory and disk")
    if checkpoint:
        where = "where the pieces are kept meanwhile; default: beside the output"
        add("--checkpoint", type=Path, metavar="FOLDER", help=where)
    cluster.add_arguments(parser)


def print_forecast(arguments: argparse.Namespace, costs: Sequence[Cost], results: float) -> None:
    """``results`` are the bytes of the outputs."""
    with cluster.client(arguments), limited_to(arguments.memory_limit):
        for line in Forecast.of(costs, results).lines():
            common.say(line)


@contextmanager
def running(arguments: argparse.Namespace, beside: Path, costs: Sequence[Cost]) -> Iterator[None]:
    """The pieces are kept ``beside`` that output until the command has succeeded."""
    beside = local(beside).absolute()
    folder = arguments.checkpoint or beside.with_name(f".{beside.name[:100]}.unfinished")
    identity = _identity(arguments)
    with (
        cluster.client(arguments),
        job(
            local(folder).absolute(), identity, memory_limit=arguments.memory_limit, costs=costs
        ) as current,
    ):
        if done := current.pieces_done():
            common.say(f"Going on from {done} finished piece{'s' * (done > 1)} in {folder}")
        try:
            yield
        except KeyboardInterrupt:
            if done := current.pieces_done():
                common.say(f"The same command will go on from {done} of the pieces, in {folder}")
            raise
        current.clear(others=not arguments.checkpoint)  # Other jobs may share the user's folder.


def _identity(arguments: argparse.Namespace) -> list[Any]:
    """The options, and the state of every file that they name."""
    options = {
        name: vars(arguments)[name]
        for name in sorted(vars(arguments).keys() - OF_THE_RUN - OUTPUTS)
    }
    inputs = named_inputs(arguments)
    files = [each for path in inputs for each in (sorted(path.rglob("*")) or [path])]
    return [repr(options), [(str(each.resolve()), stamp(each)) for each in files if each.is_file()]]
