"""What all recordings go through first: their faults are mended, and their headers tested."""

from collections.abc import Mapping
from typing import Any

from marchops.core.errors import InputError
from marchops.data import Records
from marchops.preparation.conditioning import condition
from marchops.preparation.first_arrivals import checked_geometry
from marchops.preparation.settings import Settings, settings_for


def take_in(records: Records, **options: Any) -> tuple[Records, Settings]:
    """The records to go on with, and the resolved :class:`Settings` for ``options``."""
    if not isinstance(records, Records):
        raise InputError(f"Got a {type(records).__name__}: give Records, from read_records.")
    asked = Settings(**options).condition
    if not isinstance(asked, bool | Mapping):
        raise InputError(f"condition is {asked!r}: give True, False, or a dict of its keywords.")
    if isinstance(asked, Mapping):
        records = condition(records, **asked)
    elif asked and records.edits is None:
        records = condition(records)
    return checked_geometry(records, settings_for(records, **options))
