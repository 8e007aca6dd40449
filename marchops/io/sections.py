"""Files that hold no line of shots: a stacked section, or one gather with nothing but offsets."""

from collections.abc import Callable

import numpy as np

from marchops.io.header_values import HeaderValues


def ends_of(joined: Callable[..., np.ndarray], live: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (trace, 2) sources and receivers, also where the headers only imply them.

    A stack has a CDP for each trace, and lies along x by the distance between those, or else by
    their order. A gather without coordinates has its source at 0. ``joined`` reads headers.
    """
    sources, receivers = (joined(HeaderValues.points, side) for side in "sg")
    if not live.any() or not np.array_equal(sources[live], receivers[live]):
        return sources, receivers
    offsets = joined(HeaderValues.metres, "offset")
    cdps, records = (joined(HeaderValues.number, word)[live] for word in ("cdp", "fldr"))
    if np.ptp(offsets[live]):
        is_gather = not sources[live].any() and not (np.ptp(cdps) and np.ptp(records))
        return (0 * sources, _on_axis(offsets)) if is_gather else (sources, receivers)
    for points in (sources, joined(HeaderValues.points, "cdp")):
        if _distinct(points[live]) and np.isfinite(points[live]).all():
            steps = np.hypot(*np.diff(points[live], axis=0).T)
            along = np.cumsum([0, *steps]) if points[live, 1].any() else points[live, 0]
            return (_on_axis(np.interp(np.arange(len(live)), np.flatnonzero(live), along)),) * 2
    if _distinct(cdps):
        return (_on_axis(np.arange(len(live), dtype=float)),) * 2
    return sources, receivers


def _distinct(values: np.ndarray) -> bool:
    return len(np.unique(values, axis=0)) == len(values)


def _on_axis(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.zeros(len(x))])
