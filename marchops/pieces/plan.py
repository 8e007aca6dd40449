"""How many pieces a stage is cut into."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from marchops.core.cluster import current_cluster
from marchops.core.memory import Bytes, allowed_memory, memory_limit, require_memory
from marchops.geometry.pieces import Piece, cut
from marchops.kernels.threads import thread_count

# Units of work, and bytes, up to which a stage is not worth cutting. The first is about a minute.
SHORT, SMALL = 400, 2e9
LONG = 8  # Overlaps of two pieces. Such a line is cut sooner, since that adds little work.
OVERHEAD = 4  # Units of work that any piece takes, to be read, checked and written.
USABLE = 0.8  # Of the memory. The rest is for the program itself, and for the estimates' errors.
MODEST = 0.27  # Of the free memory. A job keeps to that, unless it would then take far longer.
FAR_LONGER = 1.5
# Plans are ranked by their work times this power of their memory. So one that takes twice the
# memory is chosen only if it saves a sixth of the time.
THRIFT = 0.25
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
            require_memory(self.memory, f"Even a small piece of the {self.cost.name}", ways_out)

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


def choose(cost: Cost, limit: Bytes = None) -> Plan:
    """The pieces of a stage, and how many run at once."""
    uncut, *cuts = _counts(cost)
    whole = Plan(cost, uncut)
    is_long = np.ptp(cost.ends, axis=0).max() > LONG * sum(cost.halo)
    if is_long and cuts and current_cluster().threads:
        return best_of(cost, cuts, limit)  # A whole stage's result would have to be sent to them.
    room = min(SMALL / 4 if is_long else SMALL, USABLE * allowed_memory(limit))
    if whole.work < SHORT and whole.memory < room:
        return whole
    return best_of(cost, [uncut, *cuts], limit)


def best_of(cost: Cost, cuts: list[tuple[int, ...]], limit: Bytes = None) -> Plan:
    """The plan that best trades time for memory. If none fits at all, the leanest."""
    plans = [plan for counts in cuts for plan in _ways_to_run(cost, counts)]
    stated, free = memory_limit(limit) is not None, allowed_memory(limit)
    of_a_worker = current_cluster().least_memory

    def fits(plan: Plan, share: float) -> bool:
        if plan.count == 1 or not np.isfinite(of_a_worker):
            return plan.peak <= share * free
        return plan.memory <= share * of_a_worker and (not stated or plan.peak <= share * free)

    def cheapest(share: float) -> Plan | None:
        fitting = (plan for plan in plans if fits(plan, share))
        return min(fitting, key=lambda plan: plan.work * plan.peak**THRIFT, default=None)

    best, modest = cheapest(USABLE), cheapest(USABLE if stated else MODEST)
    if best and modest and modest.work <= FAR_LONGER * best.work:
        return modest
    return best or min(plans, key=lambda plan: plan.peak)


def _ways_to_run(cost: Cost, counts: tuple[int, ...]) -> list[Plan]:
    """On all of Dask's threads; or here, with this machine's shared evenly among the pieces."""
    threads, remote = thread_count(), len(current_cluster().threads)
    if max(counts) == 1:
        return [Plan(cost, counts, 1, threads)]
    if remote:
        return [Plan(cost, counts, remote, 1)]
    at_once = [count for count in range(1, threads + 1) if threads % count == 0]
    return [Plan(cost, counts, count, threads // count) for count in at_once]


def _counts(cost: Cost) -> list[tuple[int, ...]]:
    """From one piece to the most that are worth it, with cores that are about square."""
    if not np.isfinite(overlap := sum(cost.halo)):
        return [(1,) * len(cost.steps)]
    free = (np.ptp(cost.ends, axis=0) - overlap).clip(0)
    shortest = max(LEAST_CORE * overlap, 2 * cost.blend, cost.steps.max())
    along_longest = np.arange(1, max(free.max() // shortest, 1) + 1)
    counts = np.rint(np.outer(along_longest, free / (free.max() or 1))).clip(1).astype(int)
    return [tuple(each) for each in counts.tolist()]
