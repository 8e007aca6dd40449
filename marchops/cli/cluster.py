"""Run a command on Dask."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter
from threadpoolctl import threadpool_limits

import marchops as mo
from marchops.cli.options import (
    Bytes,
    Options,
    Role,
    count,
    group,
    one_of,
)
from marchops.cli.outputs import FolderOptions
from marchops.cli.reading import (
    SurveyOptions,
)
from marchops.core.errors import optional, quietly
from marchops.core.files import local
from marchops.core.memory import parse_bytes
from marchops.core.temporary import temporary_folder
from marchops.imaging.arrival import MANY
from marchops.pieces.parts import can_be_cut

Opener = Callable[..., Any]


DASK = group("Dask", 10)
WHERE = one_of(DASK)
MOST_WORKERS = 1024


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(Options):
    workers: Annotated[int | None, WHERE, count(1, MOST_WORKERS), Role.OF_THE_RUN] = None
    """Start so many local processes."""
    scheduler: Annotated[str | None, WHERE, Parameter(metavar="ADDRESS"), Role.OF_THE_RUN] = None
    """Use this cluster, whose workers must see the files."""
    worker_memory: Annotated[Bytes, DASK] = None
    """For each local worker, such as 4GB."""

    @property
    def on_dask(self) -> bool:
        return self.workers is not None or self.scheduler is not None


@dataclass(frozen=True, kw_only=True)
class SessionOptions(ClusterOptions, SurveyOptions, FolderOptions):
    """Those of a command whose survey the workers may hold."""


@contextmanager
def client(options: ClusterOptions) -> Iterator[None]:
    """Dask's, if the options ask for one."""
    if not options.on_dask:
        yield
        return
    distributed = optional("distributed", "dask")
    with ExitStack() as stack:
        address = options.scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=options.workers,
                threads_per_worker=1,
                memory_limit=int(parse_bytes(size)) if (size := options.worker_memory) else "auto",
                host="127.0.0.1",
                dashboard_address=None,
            )
        )
        try:
            connected = stack.enter_context(distributed.Client(address))
        except (OSError, ValueError) as error:
            raise mo.InputError(f"No scheduler answers at {address}: check the address.") from error
        if not options.scheduler:  # They inherit OMP_NUM_THREADS, and would crowd the cores.
            connected.run(_on_one_thread)
        yield


def _on_one_thread() -> None:
    threadpool_limits(1)


@contextmanager
def session(options: SessionOptions, reflection: str) -> Iterator[Opener]:
    """Yields ``open(read, ...)``, which calls a reader and puts its result where the work runs.

    A long line stays where it is, since each of its pieces is a task.
    """
    with client(options), ExitStack() as stack:
        if not options.on_dask or _is_long(options, reflection):
            yield lambda read, *inputs, **keywords: read(*inputs, **keywords)
            return
        staging = stack.enter_context(temporary_folder(local(options.output)))

        def staged(read: Opener, *inputs: Any, **keywords: Any) -> Any:
            folder = Path(tempfile.mkdtemp(dir=staging))
            item = read(*inputs, scratch=folder / "sorted.npy", **keywords)
            if any(path.suffix == ".zarr" for path in item.origin):  # The workers read it as it is.
                return item
            item.save(folder / "input.zarr")
            stored = mo.load(folder / "input.zarr")
            stored.origin = item.origin
            return stored

        yield staged


def _is_long(options: SurveyOptions, reflection: str) -> bool:
    with quietly():  # The command repeats them.
        keywords = options.survey_keywords()
        survey = mo.read_survey(reflection, in_memory=False, **keywords)
    reach = survey.largest_offset if can_be_cut(survey) else None
    return bool(reach and survey.stations.extents.max() > MANY * reach)
