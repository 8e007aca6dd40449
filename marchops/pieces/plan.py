"""How many pieces a stage is cut into."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from marchops.core.cluster import current_cluster
from marchops.core.memory import allowed_memory, require_memory
from marchops.geometry.pieces import Piece, cut
from marchops.kernels.threads import thread_count

# Units of work, and bytes, up to which a stage is not worth cutting. The first is about a minute.
SHORT, SMALL = 400, 2e9
LONG = 4  # Overlaps of two pieces. Such a line is cut sooner, since that adds little work.
OVERHEAD = 4  # Units of work that any piece takes, to be read, checked and written.
USABLE = 0.8  # Of the memory. The rest is for the program itself, and for the estimates' errors.
# Cuts are ranked by their work times this power of their memory. So those that take twice the
# memory are chosen only if they save a fifth of the time.
THRIFT = 1 / 3
LARGE = 3e9  # Bytes of a piece, above which half the memory is worth twice the time.
SERIAL = 0.3  # The share of a piece's work that only one of its threads can do.
LEAST_CORE = 0.2  # Of its two halos. A shorter core saves little memory, for much more work.


@dataclass(frozen=True)
class Cost:
    """What a stage takes. Work is counted in units, as ``costs.py`` defines them.

    Attributes
    ----------
    ends : array, (2, axis)
        Of the line or the area, in metres.
    steps : array, (axis,)
        The spacings of its stations.
    halo, blend
        As in :class:`Piece`.
    memory, work : callable
        Of one piece, from the number of its stations and of those in its core.
    disk : float
        The bytes of all pieces' results.
    once : float
        Work that does not grow with the line.
    even_cores : bool
        Cut cores of one size, where the cost follows the core. By default whole pieces are of one
        size, so the first and the last, which need only one halo, get longer cores.
    """

    name: str
    ends: np.ndarray
    steps: np.ndarray
    halo: tuple[float, float]
    memory: Callable[[float, float], float]
    work: Callable[[float, float], float]
    blend: float = 0.0
    disk: float = 0.0
    once: float = 0.0
    even_cores: bool = False

    @property
    def is_long(self) -> bool:
        """Whether the line or the area is many times as long as its pieces overlap."""
        return bool(np.ptp(self.ends, axis=0).max() > LONG * sum(self.halo))


@dataclass(frozen=True)
class Plan:
    """A stage in so many pieces along each axis, of which ``workers`` run at once.

    Each of those has so many ``threads``. The costs are those of one worker with two.
    """

    cost: Cost
    counts: tuple[int, ...]
    workers: int = 1
    threads: int = 2

    @property
    def count(self) -> int:
        return int(np.prod(self.counts))

    @property
    def memory(self) -> float:
        """Of one piece."""
        return self.cost.memory(*self._stations)

    @property
    def peak(self) -> float:
        """The memory of all the pieces that run at once."""
        return self.memory * min(self.workers, self.count)

    @property
    def work(self) -> float:
        """Workers that wait for the last piece count as working."""
        rounds = -(-self.count // self.workers)
        one = self.cost.work(*self._stations) * (1 + SERIAL * (self.threads - 1)) / (1 + SERIAL)
        return (one + OVERHEAD) * rounds * self.workers if self.count > 1 else one

    @property
    def disk(self) -> float:
        return self.cost.disk * (self.count > 1)

    def require_memory(self) -> None:
        """Of a stage that is cut. The steps of a whole one know their needs better."""
        if self.count > 1:
            ways_out = "narrow the band, shorten the records or the model, or allow more memory"
            piece = f"Each piece of the {self.cost.name}"
            require_memory(self.memory, piece, ways_out)
            if np.isfinite(of_a_worker := current_cluster().least_memory):
                require_memory(self.memory, piece, "give each worker more memory", of_a_worker)

    def pieces(self) -> list[Piece]:
        (before, after), ends = self.cost.halo, self.cost.ends
        if self.cost.even_cores:
            ends = ends + np.array([[-before], [after]])
        return cut(ends, self.counts, self.cost.halo, self.cost.blend)

    @property
    def _stations(self) -> tuple[float, float]:
        extents, counts = np.ptp(self.cost.ends, axis=0), np.array(self.counts)
        overlap = min(sum(self.cost.halo), extents.max())
        lengths = (extents + (counts - 1) * overlap) / counts
        if self.cost.even_cores:
            lengths = np.minimum(extents / counts + overlap, extents)
        held, own = (np.prod(each / self.cost.steps + 1) for each in (lengths, extents / counts))
        return float(held), float(own)


def choose(cost: Cost) -> Plan:
    """The cuts of a stage, and how many of its pieces this machine runs at once."""
    return scheduled(Plan(cost, cuts_of(cost)))


def cuts_of(cost: Cost) -> tuple[int, ...]:
    """The number of pieces along each axis that best trades time for memory.

    A result depends a little on its cuts, so nothing here may depend on the machine.
    """
    whole, *_ = plans = [Plan(cost, counts) for counts in _counts(cost)]
    if not cost.is_long and whole.work < SHORT and whole.memory < SMALL:
        return whole.counts

    def rank(plan: Plan) -> float:
        size = plan.memory / LARGE
        return plan.work * max(size**THRIFT, size)

    return min(plans, key=rank).counts


def scheduled(plan: Plan) -> Plan:
    """The same cuts on all of Dask's threads, or on as many of ours as the memory allows."""
    threads, remote = thread_count(), len(current_cluster().threads)
    if remote and plan.count > 1:
        return replace(plan, workers=remote, threads=1)
    fitting = np.clip(USABLE * allowed_memory() / plan.memory, 1, plan.count)
    ways = (
        replace(plan, workers=workers, threads=threads // workers)
        for workers in range(1, int(fitting) + 1)
        if threads % workers == 0
    )
    return min(ways, key=lambda way: way.work)


def _counts(cost: Cost) -> list[tuple[int, ...]]:
    """From one piece to the most that are worth it, with cores that are about square."""
    if not np.isfinite(overlap := sum(cost.halo)):
        return [(1,) * len(cost.steps)]
    free = (np.ptp(cost.ends, axis=0) - overlap).clip(0)
    shortest = max(LEAST_CORE * overlap, 2 * cost.blend, cost.steps.max())
    along_longest = np.arange(1, max(free.max() // shortest, 1) + 1)
    counts = np.rint(np.outer(along_longest, free / (free.max() or 1))).clip(1).astype(int)
    return [tuple(each) for each in counts.tolist()]
