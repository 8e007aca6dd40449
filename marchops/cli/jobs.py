"""Long commands: where their pieces run and are kept, and what they are expected to take."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from marchops.cli import cluster
from marchops.cli.options import (
    JOBS,
    CheckpointOptions,
    MemoryOptions,
    Role,
)
from marchops.cli.printing import say
from marchops.core.files import local
from marchops.core.memory import limited_to
from marchops.data.in_files import stamp
from marchops.pieces.forecast import Forecast
from marchops.pieces.job import job
from marchops.pieces.plan import Cost


@dataclass(frozen=True, kw_only=True)
class JobOptions(cluster.ClusterOptions, MemoryOptions, CheckpointOptions):
    dry_run: Annotated[bool, JOBS, Role.OF_THE_RUN] = False
    """Only print the expected time, memory and disk."""


def print_forecast(options: JobOptions, costs: Sequence[Cost], results: float) -> None:
    """``results`` are the bytes of the outputs."""
    with cluster.client(options), limited_to(options.memory_limit):
        for line in Forecast.of(costs, results).lines():
            say(line)


@contextmanager
def running(
    options: JobOptions, inputs: list[Path], beside: Path, costs: Sequence[Cost]
) -> Iterator[None]:
    """The pieces are kept ``beside`` that output until the command has succeeded."""
    beside = local(beside).absolute()
    folder = options.checkpoint or beside.with_name(f".{beside.name[:100]}.unfinished")
    identity = _identity(options, inputs)
    with (
        cluster.client(options),
        job(folder, identity, memory_limit=options.memory_limit, costs=costs) as current,
    ):
        if done := current.pieces_done():
            say(f"Going on from {done} finished piece{'s' * (done > 1)} in {folder}")
        try:
            yield
        except KeyboardInterrupt:
            if done := current.pieces_done():
                say(f"The same command will go on from {done} of the pieces, in {folder}")
            raise
        current.clear(others=not options.checkpoint)  # Other jobs may share the user's folder.


def _identity(options: JobOptions, inputs: list[Path]) -> list[Any]:
    """The options, and the state of every file that is read."""
    names = sorted({*options.names()} - {*options.names(Role.OF_THE_RUN)})
    files = [each for path in inputs for each in (sorted(path.rglob("*")) or [path])]
    stamps = [(str(each.resolve()), stamp(each)) for each in files if each.is_file()]
    return [repr(options.given(*names)), stamps]
