"""The sparsity-promoting solver."""

from dataclasses import dataclass

import numpy as np
from pylops.optimization.sparsity import fista

from marchops.blocks import Array
from marchops.errors import require_count, require_number
from marchops.operators import Operator
from marchops.solvers.adapter import Adapter, OneByOne
from marchops.solvers.protocol import Solution
from marchops.solvers.scale import operator_norm, safe_norm


@dataclass(frozen=True)
class FISTA(OneByOne):
    """PyLops's FISTA, with its step and its threshold set from the problem. It ignores damping.

    Parameters
    ----------
    iterations : int
    sparsity : float
        The weight of the L1 norm, as a share of the largest value of Aᴴ b.

    Examples
    --------
    >>> from marchops.operators import MDC
    >>> A = MDC(np.eye(2, dtype="float32")[None])
    >>> FISTA(sparsity=0.2).solve(A, np.float32([[[1], [0.05]]])).value.round(2).ravel()
    array([0.9, 0. ], dtype=float32)
    """

    iterations: int = 100
    sparsity: float = 0.004

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_number("sparsity", self.sparsity, zero=True)

    def solve_operator(self, operator: Operator, data: Array, damping: float) -> Solution:
        # The adapter scales the data to unit norm.
        size = float(safe_norm(data)) or 1.0
        eps = self.sparsity * float(np.abs(operator.backward(data)).max()) / size
        step = 0.85 / (operator_norm(operator) or 1.0) ** 2
        adapter = Adapter(fista, niter=self.iterations, eps=eps, alpha=step)
        return adapter.solve_operator(operator, data, 0.0)
