"""How many pieces a stage is cut into."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from marchops.core.cluster import current_cluster
from marchops.core.memory import Bytes, allowed_memory, memory_limit, require_memory
from marchops.geometry.pieces import Piece, cut

# Products, and bytes, up to which a stage is not worth cutting. The first is about a minute.
SHORT, SMALL = 400, 2e9
LONG = 8  # Overlaps of two pieces. Such a line is cut sooner, since that adds little work.
OVERHEAD = 4  # Products that any piece takes, to be read, checked and written.
USABLE = 0.8  # Of the memory. The rest is for the program itself, and for the estimates' errors.
MODEST = 1 / 6  # Of the free memory. A job keeps to that, unless it would then take far longer.
ALIKE, FAR_LONGER = 1.1, 1.5  # Ratios of the work. Of plans that are alike, the leanest is taken.
LEAST_CORE = 0.2  # Of its two halos. A shorter core saves little memory, for much more work.


@dataclass(frozen=True)
class Cost:
    """What a stage takes. Work is counted in products, as ``docs/performance.md`` defines them.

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


@dataclass(frozen=True)
class Plan:
    """A stage in so many pieces along each axis, of which ``workers`` run at once."""

    cost: Cost
    counts: tuple[int, ...]
    workers: int = 1

    @property
    def count(self) -> int:
        return int(np.prod(self.counts))

    @property
    def memory(self) -> float:
        return self.cost.memory(*self._stations)

    @property
    def work(self) -> float:
        """Workers that wait for the last piece count as working."""
        rounds = -(-self.count // self.workers)
        one = self.cost.work(*self._stations)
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
        return cut(self.cost.ends, self.counts, self.cost.halo, self.cost.blend)

    @property
    def _stations(self) -> tuple[float, float]:
        extents, counts = np.ptp(self.cost.ends, axis=0), np.array(self.counts)
        lengths = (extents + (counts - 1) * min(sum(self.cost.halo), extents.max())) / counts
        held, own = (np.prod(each / self.cost.steps + 1) for each in (lengths, extents / counts))
        return float(held), float(own)


def choose(cost: Cost, limit: Bytes = None) -> Plan:
    """If none fits the memory, the leanest."""
    cluster, stated = current_cluster(), memory_limit(limit) is not None
    workers, here = max(len(cluster.threads), 1), USABLE * allowed_memory(limit)
    whole, *divided = (Plan(cost, counts, workers) for counts in _counts(cost))
    is_long = np.ptp(cost.ends, axis=0).max() > LONG * sum(cost.halo)
    if is_long and cluster.threads and divided:
        whole = divided[0]  # A whole stage would leave its result here, to be sent to the workers.
    elif whole.work < SHORT and whole.memory < min(SMALL / 4 if is_long else SMALL, here):
        return whole
    each = min(here / workers, USABLE * cluster.least_memory)
    if cluster.threads and not stated and np.isfinite(cluster.least_memory):
        each = USABLE * cluster.least_memory

    def quickest(share: float) -> Plan | None:
        plans = [whole] if whole.memory <= share * here else []
        plans += [plan for plan in divided if plan.memory <= share * each]
        least = min((plan.work for plan in plans), default=0.0)
        alike = (plan for plan in plans if plan.work <= ALIKE * least)
        return min(alike, key=lambda plan: plan.memory, default=None)

    best, modest = quickest(1), quickest(1 if stated else MODEST / USABLE)
    if best and modest and modest.work <= FAR_LONGER * best.work:
        return modest
    return best or [whole, *divided][-1]


def _counts(cost: Cost) -> list[tuple[int, ...]]:
    """From one piece to the most that are worth it, with cores that are about square."""
    if not np.isfinite(overlap := sum(cost.halo)):
        return [(1,) * len(cost.steps)]
    free = (np.ptp(cost.ends, axis=0) - overlap).clip(0)
    shortest = max(LEAST_CORE * overlap, 2 * cost.blend, cost.steps.max())
    along_longest = np.arange(1, max(free.max() // shortest, 1) + 1)
    counts = np.rint(np.outer(along_longest, free / (free.max() or 1))).clip(1).astype(int)
    return [tuple(each) for each in counts.tolist()]
