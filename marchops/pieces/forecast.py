"""The time, memory and disk that a job is expected to take on this machine."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import psutil

from marchops.core.cluster import current_cluster
from marchops.core.memory import allowed_memory
from marchops.kernels.blocks import fill
from marchops.kernels.threads import thread_count
from marchops.pieces.costs import MULTIPLY_ADDS
from marchops.pieces.plan import Cost, Plan, choose

# The shape of the matrices that time the machine, in under a tenth of a second.
TRIAL = 40, 201, 201


@dataclass(frozen=True)
class Forecast:
    """Each stage's plan, the seconds of a unit of work here, and the bytes of the job's results."""

    plans: list[Plan]
    unit: float
    results: float

    @classmethod
    def of(cls, costs: Sequence[Cost], results: float) -> "Forecast":
        return cls([choose(cost) for cost in costs], _unit_seconds(), results)

    def seconds(self, plan: Plan) -> float:
        """Each of Dask's threads is taken to be as fast as one of this machine's."""
        shared = plan.count > 1 and bool(current_cluster().threads)
        pace = thread_count() / plan.workers if shared else 1
        return self.unit * (plan.cost.once + pace * plan.work)

    def lines(self) -> list[str]:
        own = psutil.Process().memory_info().rss
        needs = [own + plan.peak for plan in self.plans]
        lines = [
            f"{plan.cost.name.capitalize()}: {_roughly(self.seconds(plan))}, {_bytes(memory)}"
            + (f", in {plan.count} pieces" if plan.count > 1 else "")
            for plan, memory in zip(self.plans, needs, strict=True)
        ]
        meanwhile = sum(plan.disk for plan in self.plans)
        lines += [
            f"Expected time: {_roughly(sum(map(self.seconds, self.plans)))}",
            f"Expected memory: {_bytes(max(needs))} at the peak",
            f"Expected disk: {_bytes(self.results)} for the results"
            + (f", and {_bytes(meanwhile)} more while it runs" if meanwhile else ""),
        ]
        if (most := max(plan.memory for plan in self.plans)) > (allowed := allowed_memory()):
            lines.append(
                f"That is likely to be refused, since a stage needs {_bytes(most)} and may take "
                f"{_bytes(allowed)}: narrow the band, or shorten the records or the model."
            )
        return lines


def _unit_seconds() -> float:
    matrices, seconds = np.ones(TRIAL, np.complex64), []
    for _ in range(5):
        start = time.perf_counter()
        fill(lambda out, a: np.matmul(a, a, out=out), matrices, shape=TRIAL, dtype=matrices.dtype)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)) * MULTIPLY_ADDS / (matrices.size * TRIAL[2])


def _roughly(seconds: float) -> str:
    unit, size = next(
        each for each in (("h", 3600), ("min", 60), ("s", 0)) if seconds >= 2 * each[1]
    )
    return f"{max(float(f'{seconds / (size or 1):.2g}'), 1):g} {unit}"


def _bytes(size: float) -> str:
    unit, factor = ("GB", 1e9) if size >= 1e8 else ("MB", 1e6)
    return f"{float(f'{size / factor:.2g}'):g} {unit}"
