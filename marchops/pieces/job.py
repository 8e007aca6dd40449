"""What the stages of one job share: a folder, a progress bar, and a limit on the memory."""

import atexit
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from marchops.core.checkpoints import claimed
from marchops.core.digest import digest
from marchops.core.files import PathLike, local
from marchops.core.memory import ROOMY, Bytes, allowed_memory, limited_to
from marchops.core.progress import progress_bar
from marchops.core.temporary import lock_of, temporary_folder
from marchops.pieces.plan import Cost, Plan, choose

PREFIX = "pieces-"  # Of a job's folder. The digest of its input follows.
LAYOUT: dict[str, Any] = {
    "bar_format": "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left",
    "smoothing": 0,
}

_current: ContextVar["Job | None"] = ContextVar("job", default=None)


class Job:
    """One command or call. Without a ``folder``, its results stay in memory if they fit there."""

    def __init__(self, parent: Path | None = None, inputs: Any = None, cuts: bool = True) -> None:
        self.parent, self.inputs, self.cuts = parent, inputs, cuts
        self.bar: Any = None
        self.expected: dict[str, float] = {}
        self.depth = 0  # How many calls, one within the other, have joined it.
        self._folder: Path | None = None
        self._seen: Counter[str] = Counter()
        self._claim: ExitStack | None = None

    @property
    def is_outermost(self) -> bool:
        """If not, a later stage will read the result from its files."""
        return self.depth == 1

    def name_for(self, cost: Cost) -> str:
        """That of the next stage of this kind, which is the same in every run of the job."""
        self._seen[cost.name] += 1
        return f"{cost.name}-{self._seen[cost.name]}"

    def plan_for(self, cost: Cost) -> Plan:
        return choose(cost) if self.cuts else Plan(cost, (1,) * len(cost.steps))

    def pieces_done(self) -> int:
        """By earlier runs."""
        return len(list(self._own_folder().glob("*.npz"))) if self.parent else 0

    def folder_for(self, plan: Plan) -> Path | None:
        """Where a stage's results go, once it is known that there is room for them."""
        if self.parent is None:
            if plan.disk < ROOMY * allowed_memory():
                return None
            atexit.register((until_exit := ExitStack()).close)  # The results are read from there.
            temporary = until_exit.enter_context(temporary_folder(Path(tempfile.gettempdir())))
            self.parent, self.inputs = temporary, None
        folder = self._own_folder()
        if self._claim is None:
            self._claim = ExitStack()
            self._claim.enter_context(claimed(folder))
            for stale in folder.glob(".*.partial"):  # What a killed run was writing, anywhere.
                shutil.rmtree(stale, ignore_errors=True)
        return folder

    def release(self) -> None:
        """Let another run have its folder."""
        if self._claim is not None:
            self._claim.close()
        self._claim = None

    def clear(self, others: bool) -> None:
        """Remove the results of its pieces, and perhaps those of ``others`` in the same place."""
        if self.parent is not None:
            self.release()
            every = self.parent.glob(f"{PREFIX}{'[0-9a-f]' * 16}")
            for folder in every if others else [self._own_folder()]:
                with suppress(OSError):  # One that is in use stays.
                    with lock_of(folder):
                        pass  # Windows removes no file that is open.
                    shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # It may hold files of the user's.
                self.parent.rmdir()

    def _own_folder(self) -> Path:
        assert self.parent is not None
        self._folder = self._folder or self.parent / f"{PREFIX}{digest(self.inputs)}"
        return self._folder


def reach(bar: Any, work: float, label: str) -> None:
    """Move a job's bar on to so much of the work that it is expected to take."""
    if not bar.disable:
        bar.n = min(max(bar.n, work), bar.total)
        bar.set_description_str(label)


@contextmanager
def job(
    folder: PathLike | None = None,
    inputs: Any = None,
    *,
    progress: bool | None = None,
    memory_limit: Bytes = None,
    costs: Sequence[Cost] = (),
) -> Iterator[Job]:
    """A new job, or the one that is running. ``inputs`` are all that its results depend on.

    With the ``costs`` of its stages, one bar shows them all.
    """
    with ExitStack() as stack:
        stack.enter_context(limited_to(memory_limit))
        if (running := _current.get()) is None:
            running = Job(None if folder is None else local(folder).absolute(), inputs)
            stack.callback(_current.reset, _current.set(running))
            stack.callback(running.release)
        plans = [choose(cost) for cost in costs] if running.cuts and not running.expected else []
        if any(plan.count > 1 for plan in plans):
            total, names = 0.0, Job()
            for plan in plans:
                plan.require_memory()
                total += plan.cost.once + plan.work
                running.expected[names.name_for(plan.cost)] = total
            running.bar = stack.enter_context(progress_bar("", progress, total=total, **LAYOUT))
            stack.callback(vars(running).update, bar=None, expected={})
        running.depth += 1
        try:
            yield running
        finally:
            running.depth -= 1


def pieces_due(cost: Cost) -> int:
    """How many the next stage of this kind will have."""
    return (_current.get() or Job()).plan_for(cost).count


@contextmanager
def uncut() -> Iterator[None]:
    """Within a piece, nothing is cut again."""
    token = _current.set(Job(cuts=False))
    try:
        yield
    finally:
        _current.reset(token)
