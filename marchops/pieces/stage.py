"""The pieces of one stage, run here or on Dask's workers."""

import re
import shutil
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np

from marchops.core.cluster import current_client
from marchops.core.errors import InputError, holding_warnings, warn
from marchops.core.memory import Bytes, limited_to, memory_limit
from marchops.core.progress import progress_bar
from marchops.core.store import is_intact, read_store, write_store
from marchops.geometry.pieces import Piece
from marchops.kernels.threads import side_by_side
from marchops.kernels.workers import reuse_temporaries
from marchops.pieces.job import LAYOUT, Job, job, reach, uncut
from marchops.pieces.plan import Cost, Plan

Result: TypeAlias = dict[str, Any]
"""Arrays, and values that JSON can hold."""

Task: TypeAlias = Callable[[], Result]
Submit: TypeAlias = Callable[[Callable[[], Any], str], Any]
"""From some work and its name to a future."""

REPEATS = 2  # Of warnings that differ only in their numbers, which may say where the fault is.
NUMBER = re.compile(r"-?\d[\d.e+]*")

_running = ContextVar("running", default=False)


@dataclass(frozen=True)
class Stage:
    """One kind of work within a job, with the plan of its pieces."""

    job: Job
    name: str
    plan: Plan
    progress: bool | None

    @property
    def is_cut(self) -> bool:
        return self.plan.count > 1

    def results(self, task_for: Callable[[Piece], Task | None]) -> Iterator[Result]:
        """Those of the pieces in their order. A piece that has no data gets no task.

        With a folder, each is written as it comes, and what an earlier run left there is not done
        again, unless it is damaged. Their arrays are then mapped from the files.
        """
        folder, said = self.job.folder_for(self.plan), Counter[str]()
        counts = "x".join(map(str, self.plan.counts))
        paths = [
            folder and folder / f"{self.name}-of-{counts}-{number}.npz"
            for number in range(1, self.plan.count + 1)
        ]
        for path in paths:
            if path and path.exists() and not is_intact(path):
                path.unlink()
        self._require_disk(paths)
        with ExitStack() as stack:
            if (bar := self.job.bar) is None:
                own = progress_bar("", self.progress, total=self.plan.work, **LAYOUT)
                bar = stack.enter_context(own)
            end, left = self.job.expected.get(self.name, bar.n + self.plan.work), len(paths)
            reach(bar, end - self.plan.work, self.plan.cost.name)
            tasks = (
                None if path and path.exists() else task_for(piece)
                for piece, path in zip(self.plan.pieces(), paths, strict=True)
            )
            done = stack.enter_context(closing(_in_order(tasks, paths, self.plan.workers)))
            for path, result in zip(paths, done, strict=True):
                left -= 1
                reach(bar, end - self.plan.work * left / len(paths), self.plan.cost.name)
                if path and result is not None and not path.exists():
                    raise InputError(
                        f"A worker has written {path}, which is not there: give a checkpoint "
                        "folder (--checkpoint) that all workers share under that name."
                    )
                if result := _stored(path) if path and path.exists() else result:
                    _repeat(result.pop("warnings"), said)
                    yield result

    def _require_disk(self, paths: list[Path | None]) -> None:
        if (first := paths[0]) is None:
            return
        needed = self.plan.disk * np.mean([not (path and path.exists()) for path in paths])
        if needed > (free := shutil.disk_usage(first.parent).free):
            raise InputError(
                f"The {self.plan.cost.name} needs about {needed / 1e9:.3g} GB in {first.parent}, "
                f"and {free / 1e9:.3g} GB is free: make room, or give a checkpoint folder "
                "(--checkpoint) on another disk."
            )


@contextmanager
def stage(
    cost: Cost, progress: bool | None = None, limit: Bytes = None, like: Stage | None = None
) -> Iterator[Stage]:
    """The next stage of the running job, or a job of its own. It may be cut ``like`` another."""
    with job(memory_limit=limit) as running:
        name = running.name_for(cost)
        plan = running.plan_for(cost) if like is None else replace(like.plan, cost=cost)
        current = Stage(running, name, plan, progress)
        if current.is_cut:
            plan.require_memory()
            yield current
            return
        if running.bar is not None:
            reach(running.bar, running.expected.get(name, 0) - current.plan.work, cost.name)
        with uncut():
            yield current


def within_piece() -> bool:
    return _running.get()


def _in_order(
    tasks: Iterator[Task | None], paths: list[Path | None], workers: int
) -> Generator[Result | None, None, None]:
    """Enough tasks are sent ahead to keep every worker busy."""
    client = current_client()
    run = partial(_run, memory_limit(), client is not None)
    if client is None and workers == 1:
        yield from (task and run(task, path) for task, path in zip(tasks, paths, strict=True))
        return
    sent: deque[Any] = deque()
    with _on_dask(client, sent) if client else _on_threads(workers) as submit:
        for task, path in zip(tasks, paths, strict=True):
            # A partial hides the task from Dask, which would search its data for keys.
            sent.append(task and submit(partial(run, task, path), path.stem if path else "piece"))
            if len(sent) > 2 * workers:
                yield _first_result(sent)
        while sent:
            yield _first_result(sent)


def _first_result(sent: deque[Any]) -> Result | None:
    future = sent.popleft()
    return future and future.result()


@contextmanager
def _on_threads(workers: int) -> Iterator[Submit]:
    with side_by_side(workers) as pool:
        yield lambda work, name: pool.submit(work)


@contextmanager
def _on_dask(client: Any, sent: deque[Any]) -> Iterator[Submit]:
    import dask
    from distributed import KilledWorker

    def submit(work: Callable[[], Any], name: str) -> Any:
        # The scheduler must hold a piece's input, however large, to run it again if a worker dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return client.submit(work, key=f"{name}-{uuid4().hex}")

    try:
        yield submit
    except KilledWorker as error:
        raise MemoryError(
            "Every worker that took one of the pieces died, most likely for lack of memory. Give "
            "each worker more memory, as by starting fewer"
        ) from error
    finally:
        client.cancel([future for future in sent if future])


def _run(limit: Bytes, on_worker: bool, task: Task, path: Path | None) -> Result:
    """The result, which is empty if it is written to ``path``."""
    if on_worker:
        reuse_temporaries()
    with uncut(), progress_bar("", False), limited_to(limit), holding_warnings() as warnings:
        token = _running.set(True)
        try:
            result = task() | {"warnings": warnings}
        finally:
            _running.reset(token)
    if path is None:
        return result
    arrays = {name: result.pop(name) for name in list(result) if hasattr(result[name], "ndim")}
    write_store(path, "piece", result, arrays)
    return {}


def _stored(path: Path) -> Result:
    header, arrays = read_store(path, mapped=True)
    return header | arrays


def _repeat(warnings: list[str], said: Counter[str]) -> None:
    for message in warnings:
        kind = f"Like {NUMBER.sub('', message)}"
        if not said[message] and said[kind] < REPEATS:
            said.update([message, kind])
            warn(message)
