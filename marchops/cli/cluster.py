"""Run a command on Dask."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import marchops as mo
from marchops.cli import common
from marchops.core.errors import optional, quietly
from marchops.core.files import local
from marchops.core.memory import parse_bytes
from marchops.core.temporary import temporary_folder
from marchops.imaging.arrival import MANY
from marchops.pieces.parts import can_be_cut

Opener = Callable[..., Any]


def add_arguments(parser: argparse.ArgumentParser, title: str = "Dask") -> None:
    group = parser.add_argument_group(title)
    either = group.add_mutually_exclusive_group()
    either.add_argument("--workers", type=int, metavar="N", help="start N local processes")
    either.add_argument("--scheduler", metavar="ADDRESS", help="its workers must see the files")
    group.add_argument("--worker-memory", metavar="SIZE", help="for each local worker, such as 4GB")


def wanted(arguments: argparse.Namespace) -> bool:
    return arguments.workers is not None or arguments.scheduler is not None


@contextmanager
def client(arguments: argparse.Namespace) -> Iterator[None]:
    """Dask's, if the arguments ask for one."""
    if not wanted(arguments):
        yield
        return
    distributed = optional("distributed", "dask")
    with ExitStack() as stack:
        address = arguments.scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=arguments.workers,
                threads_per_worker=1,
                memory_limit=int(parse_bytes(size))
                if (size := arguments.worker_memory)
                else "auto",
                host="127.0.0.1",
                dashboard_address=None,
            )
        )
        try:
            connected = stack.enter_context(distributed.Client(address))
        except (OSError, ValueError) as error:
            raise mo.InputError(f"No scheduler answers at {address}: check the address.") from error
        if not arguments.scheduler:  # They inherit OMP_NUM_THREADS, and would crowd the cores.
            connected.run(_on_one_thread)
        yield


def _on_one_thread() -> None:
    threadpool_limits(1)


@contextmanager
def session(arguments: argparse.Namespace) -> Iterator[Opener]:
    """Yields ``open(read, ...)``, which calls a reader and puts its result where the work runs.

    A long line stays where it is, since each of its pieces is a task.
    """
    with client(arguments), ExitStack() as stack:
        if not wanted(arguments) or _is_long(arguments):
            yield lambda read, *inputs, **options: read(*inputs, **options)
            return
        staging = stack.enter_context(temporary_folder(local(arguments.output)))

        def staged(read: Opener, *inputs: Any, **options: Any) -> Any:
            folder = Path(tempfile.mkdtemp(dir=staging))
            item = read(*inputs, scratch=folder / "sorted.npy", **options)
            if any(path.suffix == ".zarr" for path in item.origin):  # The workers read it as it is.
                return item
            item.save(folder / "input.zarr")
            stored = mo.load(folder / "input.zarr")
            stored.origin = item.origin
            return stored

        yield staged


def _is_long(arguments: argparse.Namespace) -> bool:
    with quietly():  # The command repeats them.
        options = common.survey_options(arguments)
        survey = mo.read_survey(arguments.reflection, in_memory=False, **options)
    reach = survey.largest_offset if can_be_cut(survey) else None
    return bool(reach and survey.stations.extents.max() > MANY * reach)
