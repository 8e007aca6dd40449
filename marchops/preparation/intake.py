"""What all recordings go through first: their faults are mended, and their headers tested."""

from collections.abc import Mapping
from typing import Any

from marchops.core.errors import InputError
from marchops.data import Records
from marchops.preparation.conditioning.run import Data, condition
from marchops.preparation.first_arrivals import checked_geometry
from marchops.preparation.settings import Settings, settings_for


def take_in(records: Records, **options: Any) -> tuple[Records, Settings]:
    """The records to go on with, and the resolved :class:`Settings` for ``options``."""
    if not isinstance(records, Records):
        raise InputError(f"Got a {type(records).__name__}: give Records, from read_records.")
    records = conditioned(records, Settings(**options).condition)
    return checked_geometry(records, settings_for(records, **options))


def conditioned(data: Data, asked: Any, **usual: Any) -> Data:
    """By default it is not run again on what it made. ``usual`` are other defaults."""
    if not isinstance(asked, bool | Mapping):
        raise InputError(f"condition is {asked!r}: give True, False, or a dict of its keywords.")
    if isinstance(asked, Mapping):
        return condition(data, **{**usual, **asked})
    return condition(data, **usual) if asked and data.edits is None else data
