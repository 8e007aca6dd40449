"""Seeded patterns of live and dead stations."""

import numpy as np

from marchops.core.errors import InputError, require_choice, require_count

PATTERNS = ("random", "regular", "gaps", "clusters")


def live_pattern(
    count: int, dead: float = 0.5, kind: str = "random", *, seed: int = 0, size: int = 4
) -> np.ndarray:
    """A mask that is True for the live stations.

    Parameters
    ----------
    count : int
        Number of stations.
    dead : float
        The share of them that is dead.
    kind : {"random", "regular", "gaps", "clusters"}
        Dead at random; evenly spread; dead in runs of ``size``; or live in runs of ``size``.
    seed : int
        The same seed gives the same pattern.
    size : int
        Length of a gap or a cluster, in stations.

    Returns
    -------
    array of bool, (count,)
        True for a live station.

    Examples
    --------
    >>> live_pattern(6, 0.5, "regular")
    array([ True, False,  True, False,  True, False])
    """
    killed = int(require_count("count", count) * dead + 1e-9) if 0 <= dead < 1 else count
    if killed >= count:
        raise InputError(f"dead is {dead}: give a share from 0 up to, but not including, 1.")
    rng = np.random.default_rng(seed)
    if require_choice("kind", kind, PATTERNS) == "regular":
        return np.diff(np.floor(np.arange(-1, count) * (1 - dead) + 1e-9)) > 0
    if kind == "clusters":
        return _runs(count, count - killed, size, rng)
    return ~_runs(count, killed, size if kind == "gaps" else 1, rng)


def _runs(count: int, chosen: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """True on ``chosen`` stations, in runs that are shuffled among the other stations."""
    whole, rest = divmod(chosen, require_count("size", size))
    lengths = np.array([size] * whole + [rest] + [1] * (count - chosen))
    order = rng.permutation(len(lengths))
    return np.repeat(order <= whole, lengths[order])
