"""Files that hold no line of shots: a stacked section, or one gather with nothing but offsets."""

from collections.abc import Callable

import numpy as np

from marchops.io.header_values import HeaderValues


def ends_of(joined: Callable[..., np.ndarray], live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (trace, 2) sources and receivers, also where the headers only imply them.

    ``joined(read, word)`` gives a header value of every trace. A gather without coordinates has its
    source at 0. A stack has a CDP for each trace, and at most a few offsets that are left over. Its
    x is that of its CDPs, or on a map the distance along them, or else their numbers.
    """
    sources, receivers = (joined(HeaderValues.points, side) for side in "sg")
    if not live.any() or not np.array_equal(sources[live], receivers[live]):
        return sources, receivers
    offsets = joined(HeaderValues.metres, "offset")
    cdps, records = (joined(HeaderValues.number, word) for word in ("cdp", "fldr"))
    if len(np.unique(offsets[live])) > max(live.sum() / 2, 1):
        is_gather = not sources[live].any() and not (np.ptp(cdps[live]) and np.ptp(records[live]))
        return (0 * sources, _on_axis(offsets)) if is_gather else (sources, receivers)
    if np.ptp(offsets[live]) > np.median(np.abs(offsets[live])) / 2:  # Channels of several shots.
        return sources, receivers
    for points in (sources[live], joined(HeaderValues.points, "cdp")[live], _on_axis(cdps[live])):
        if _distinct(points) and np.isfinite(points).all():
            steps = np.hypot(*np.diff(points, axis=0).T)
            along = np.cumsum([0, *steps]) if points[:, 1].any() else points[:, 0]
            return (_on_axis(np.interp(np.arange(len(live)), np.flatnonzero(live), along)),) * 2
    return sources, receivers


def _distinct(values: np.ndarray) -> bool:
    return len(np.unique(values, axis=0)) == len(values)


def _on_axis(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.zeros(len(x))])
