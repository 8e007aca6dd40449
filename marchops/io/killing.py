"""The stations that a kill list names."""

import os
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from marchops.core.errors import LARGEST_COUNT, InputError
from marchops.core.files import PathLike
from marchops.io.kill_list import read_kill_list
from marchops.io.text.columns import Columns

Kill: TypeAlias = PathLike | Iterable[int] | None


def kill_columns(options: Mapping[str, Any]) -> Columns:
    """Among a reader's options, ``columns`` are those of the positions if there are any."""
    return options.get("columns") if options.get("positions") is None else None


def numbering(x: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
    """What stations are numbered by: their position, or on an area their order in the data."""
    return x if y is None else np.arange(len(x))


def station_numbers(x: np.ndarray) -> np.ndarray:
    """From 1, in order of rising position."""
    return np.argsort(np.argsort(x)) + 1


def spared_sources(kill: Kill, columns: Columns, x: np.ndarray) -> np.ndarray:
    """The mask of the stations at ``x`` that a file, or a list of numbers, does not name."""
    if isinstance(kill, str | os.PathLike):
        kill = read_kill_list(kill, len(x), columns)
    killed, numbers = (
        np.array([] if kill is None else list(islice(kill, LARGEST_COUNT))),
        station_numbers(x),
    )
    if killed.dtype.kind not in "iuf" or killed.ndim > 1 or not np.isin(killed, numbers).all():
        raise InputError(f"kill must list station numbers from 1 to {len(x)}.")
    return ~np.isin(numbers, killed)


def killed_stations(kill: Kill, columns: Columns, x: np.ndarray, y: np.ndarray | None) -> list[int]:
    """The numbers that a kill list names among these stations, rising."""
    order = numbering(x, y)
    return sorted(station_numbers(order)[~spared_sources(kill, columns, order)].tolist())
